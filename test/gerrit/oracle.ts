import { join } from 'node:path';
import { beforeAll } from 'vitest';
import { mustRun } from '../support/run.js';
import { release } from './release.mjs';

/** Returns a function that puts a list of questions of one kind to the libraries in a Gerrit release. */
export function useOracle(version) {
  let command: string[];
  beforeAll(async () => {
    command = await (await release(version)).program(join(import.meta.dirname, 'Oracle.java'));
  });
  return (kind, questions, ...args) => {
    const input = questions.map((question) => `${Buffer.from(question).toString('hex')}\n`).join('');
    return mustRun(command[0], [...command.slice(1), kind, ...args], { input })
      .split('\n')
      .map((line) => JSON.parse(line));
  };
}
