// This folder has the entry points of the two bundles, cli.ts and hook.ts. Both use this file to turn a result or an
// error into a message and an exit status.

import { setFlagsFromString } from 'node:v8';
import { once } from 'es-toolkit';
import { limitHeapGrowth } from '../base/limits.js';
import { Advice, CannotRun, hasCode, messageOf } from '../base/messages.js';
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
  const furtherAdvice = error instanceof CannotRun ? error.furtherAdvice : [];
  // On a replica, the launcher script accepts the push even if the check fails, so the message must not say "rejected".
  const isRejection = isHook(args) && args[1] !== REPLICA_FLAG;
  writeLines(
    process.stderr,
    isRejection ? hookFailureLines(advice, isForPusher) : failureLines([advice, ...furtherAdvice]),
  );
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
    // Only the first failure is reported, because any later ones result from it.
    const reportFirstFailure = once(reportFailure);
    // The launcher script asks for this. The programs that idguard starts must not inherit it.
    const offset = Number(process.env.IDGUARD_ADD_TO_STATUS ?? 0);
    delete process.env.IDGUARD_ADD_TO_STATUS;
    // Any exit before the command has a result is a failure. Node would exit with 0 if a promise never settled.
    process.exitCode = offset + COULD_NOT_RUN;
    process.on('uncaughtException', (error) => {
      try {
        if (!hasCode(error, 'EPIPE')) reportFirstFailure(args, error);
      } finally {
        process.exit(offset + COULD_NOT_RUN);
      }
    });
    // With this signal ignored, exceeding the file size limit is an ordinary write error, like a full disk.
    process.on('SIGXFSZ', () => {});
    process.exitCode = offset + (await runCommand(args, reportFirstFailure));
  }

  return { runCommand, runAsProcess };
}

/**
 * Call this after Node's own modules are loaded. Once a V8 flag has changed, Node has to recompile each one that it
 * loads.
 */
export function tuneHeap(): void {
  // V8 concludes from the first batches of a scan that batches live long, and allocates all later ones in the old
  // generation, at twice the cost.
  // Without this flag and the lower priority of git in cat-file.ts, a full check takes 20% longer.
  setFlagsFromString('--no-allocation-site-pretenuring');
  limitHeapGrowth(0);
}
