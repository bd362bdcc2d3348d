import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

const median = (values) => values.toSorted((left, right) => left - right)[Math.floor(values.length / 2)];

/** Runs a command once under GNU time, whose peak memory is that of the largest process in the tree. */
export function measure(reportFile, [program, ...args], { expectOutput, expectStatus = 0, ...options } = {}) {
  const start = performance.now();
  const result = spawnSync('/usr/bin/time', ['-o', reportFile, '-f', '%M', program, ...args], {
    encoding: 'utf8',
    maxBuffer: 2 ** 29,
    ...options,
  });
  const seconds = (performance.now() - start) / 1000;
  if (result.error) throw new Error(`the benchmark needs GNU time (Debian's package "time"): ${result.error.message}`);
  const output = result.stdout + result.stderr;
  if (result.status !== expectStatus || !(expectOutput ?? /^$/).test(output)) {
    throw new Error(`${[program, ...args].join(' ')} ended with ${result.status}:\n${output.slice(0, 2000)}`);
  }
  const kilobytes = Number(readFileSync(reportFile, 'utf8').trim().split('\n').at(-1));
  return { seconds, megabytes: (kilobytes * 1024) / 1e6, output };
}

export const summarise = (runs) => ({
  seconds: median(runs.map(({ seconds }) => seconds)),
  megabytes: Math.max(...runs.map(({ megabytes }) => megabytes)),
});

/** Each run against the one of the same round, since the speed of a machine drifts. */
export const pairedRatio = (runs, floors) => median(runs.map(({ seconds }, round) => seconds / floors[round].seconds));
