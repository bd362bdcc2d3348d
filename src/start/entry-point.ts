import { once } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { CannotRun, hasCode, messageOf } from '../base/errors.js';
import { failureLines, hookFailureLines } from '../report/layout.js';
import { writeLines } from '../report/output.js';
import { PROBE_VARIABLE, REPLICA_FLAG } from '../site/settings/hook-kinds.js';
import { isHook } from './arguments.js';

const COULD_NOT_RUN = 2;

export interface EntryPoint {
  /** Returns the exit status. */
  runCommand(args: string[]): Promise<number>;
  runAsProcess(args: string[]): Promise<void>;
}

function reportFailure(args: string[], error: unknown): void {
  const advice = new Advice(messageOf(error), ...(error instanceof CannotRun ? error.commands : []));
  const isForPusher = args[1] !== 'pre-push' && !process.env[PROBE_VARIABLE];
  const further = error instanceof CannotRun ? error.furtherAdvice : [];
  // A replica's launcher has the last word, and accepts.
  const isRejection = isHook(args) && args[1] !== REPLICA_FLAG;
  writeLines(process.stderr, isRejection ? hookFailureLines(advice, isForPusher) : failureLines([advice, ...further]));
}

export function entryPoint(run: (args: string[]) => Promise<number>): EntryPoint {
  async function runCommand(args: string[], onFailure = reportFailure): Promise<number> {
    try {
      return await run(args);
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

  return { runCommand, runAsProcess };
}
