#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { once } from 'es-toolkit';
import { Advice } from './base/advice.js';
import { CannotRun, hasCode, messageOf } from './base/errors.js';
import { failureLines, hookFailureLines } from './report/layout.js';
import { writeLines } from './report/output.js';
import { PROBE_VARIABLE, REPLICA_FLAG } from './site/hook-kinds.js';

const COULD_NOT_RUN = 2;

const isHook = ([command, kind = '--help']: string[]): boolean =>
  command === 'hook' && !['-h', '--help'].includes(kind);

function reportFailure(args: string[], error: unknown): void {
  const advice = new Advice(messageOf(error), ...(error instanceof CannotRun ? error.commands : []));
  const isForPusher = args[1] !== 'pre-push' && !process.env[PROBE_VARIABLE];
  const details = error instanceof CannotRun ? error.details : [];
  // A replica's launcher has the last word, and accepts.
  const isRejection = isHook(args) && args[1] !== REPLICA_FLAG;
  writeLines(process.stderr, isRejection ? hookFailureLines(advice, isForPusher) : failureLines(advice, details));
}

/** Comes after the imports: once a flag has changed, Node compiles each of its own modules anew. */
function tuneHeap(): void {
  // V8 takes the first batches of a scan for long-lived, and then puts all later ones in the old heap, at twice the cost.
  // Without this and the lower priority of git in cat-file.ts, an audit takes a fifth longer.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // Left alone, the heap of a large migration grows to more than twice what is in use.
  setFlagsFromString('--heap-growing-percent=20');
}

// Hooks go round the argument parser: it costs start-up time, and Gerrit's values may look like options.
async function start(args: string[]): Promise<number> {
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  if (major < 20 || (major === 20 && minor < 5))
    throw new CannotRun(`Node 20.5 or later is needed, and this is ${process.version}`);
  const run = isHook(args) ? (await import('./hook/run.js')).runHook : (await import('./cli/program.js')).runProgram;
  tuneHeap();
  return run(isHook(args) ? args.slice(1) : args);
}

/** Runs one command line, and returns its exit status. */
export async function runCommand(args: string[], onFailure = reportFailure): Promise<number> {
  try {
    return await start(args);
  } catch (error) {
    onFailure(args, error);
    return COULD_NOT_RUN;
  }
}

async function runAsProcess(args: string[]): Promise<void> {
  // Later failures only follow from the first.
  const reportFirstFailure = once(reportFailure);
  // Until there is a verdict, any way out is a failure. Node would exit with 0 on a promise that never settles.
  process.exitCode = COULD_NOT_RUN;
  process.on('uncaughtException', (error) => {
    try {
      if (!hasCode(error, 'EPIPE')) reportFirstFailure(args, error);
    } finally {
      process.exit(COULD_NOT_RUN);
    }
  });
  // A limit on file size is then an ordinary write error, like a full disk.
  process.on('SIGXFSZ', () => {});
  process.exitCode = await runCommand(args, reportFirstFailure);
}

if (require.main === module) runAsProcess(process.argv.slice(2));
