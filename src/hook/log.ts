import { accessSync, closeSync, constants, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Advice } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { statIfPresent } from '../base/files.js';
import type { Findings } from '../check/findings.js';
import { factsOf } from '../report/findings.js';
import { safeJson } from '../report/output.js';
import type { HookKind } from '../site/settings/hook-kinds.js';
import type { Site } from '../site/site.js';

export type LoggedVerdict = 'accepted' | 'rejected' | 'not enforced' | 'recorded';

export const LOG_FAILED = new Advice('the log file (setting idguard.log) could not be written');

/** Throws unless the log file can be written. A hook that only logs problems is useless without it. */
export function requireLog({ settings }: Site): void {
  const path = settings.log.value;
  if (!path) throw new CannotRun('idguard.log is not set, so nothing can be logged');
  try {
    const stats = statIfPresent(path);
    accessSync(stats ? path : dirname(path), constants.W_OK);
    if (!stats?.isDirectory()) return;
  } catch {
    // The message is the same for every cause.
  }
  throw new CannotRun(`${path} cannot be written, so nothing can be logged`);
}

/**
 * Appends a line of JSON for each finding. If the log cannot be written, this adds a notice, and the result of the
 * check stays the same.
 */
export function logFindings(
  findings: Findings,
  hook: HookKind,
  uploader: string | undefined,
  verdict: LoggedVerdict,
): void {
  const path = findings.site.settings.log.value;
  if (!path || findings.listed.length === 0) return;
  const common = { time: new Date().toISOString(), hook, uploader: uploader ?? null, verdict };
  const lines = findings.listed.map((found) => `${safeJson({ ...common, ...factsOf(found) })}\n`);
  try {
    const descriptor = openSync(
      path,
      constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK,
      0o640,
    );
    writeFileSync(descriptor, lines.join(''));
    closeSync(descriptor);
  } catch {
    findings.notices.push(LOG_FAILED);
  }
}
