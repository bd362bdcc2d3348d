#!/usr/bin/env node
import { setFlagsFromString } from 'node:v8';
import { hasCode, messageOf } from './errors.js';
import { writeError } from './report/output.js';

const COULD_NOT_RUN = 2;
const args = process.argv.slice(2);
const isHook = args[0] === 'hook' && !['-h', '--help'].includes(args[1] ?? '--help');

function fail(error: unknown): void {
  writeError(isHook ? `rejected, because the check could not run: ${messageOf(error)}` : messageOf(error));
  process.exitCode = COULD_NOT_RUN;
}

// Hooks go round the argument parser: it costs start-up time, and Gerrit's values may look like options.
async function run(): Promise<number> {
  if (isHook) return (await import('./hook/run.js')).runHook(args.slice(1));
  return (await import('./cli/program.js')).runProgram(args);
}

// V8 takes the first batches of a scan for long-lived, and then puts all later ones in the old heap, at twice the cost.
setFlagsFromString('--no-allocation-site-pretenuring');

// Until there is a verdict, any way out is a failure. Node would exit with 0 on a promise that never settles.
process.exitCode = COULD_NOT_RUN;
process.on('uncaughtException', (error) => {
  try {
    if (!hasCode(error, 'EPIPE')) fail(error);
  } finally {
    process.exit(COULD_NOT_RUN);
  }
});
// A limit on file size is then an ordinary write error, like a full disk.
process.on('SIGXFSZ', () => {});
run().then((status) => {
  process.exitCode = status;
}, fail);
