// An edit may be killed, or lose its terminal, after its commit and before its output. So that is saved first.

import { appendFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellLine } from '../advice/shell.js';
import { Advice } from '../base/advice.js';
import { readIfPresent } from '../base/files.js';
import { shortId } from '../base/text.js';
import { hasReached } from '../git/history.js';
import type { Site } from '../site/site.js';
import { ensureStateDirectory, stateDirectory } from '../site/state-directory.js';
import type { RepositoryEdit } from './outcome.js';

/** An edit that is committed, and has not said so. */
export interface Untold {
  /** Tells the same command from any other. */
  digest: string;
  commit: string;
  isFine: boolean;
  /** The file that has its output. */
  output: string;
}

const RECORD = /^([0-9a-f]{40}) ([0-9a-f]{40}) (\S+) (here|beside) (fine|failed)$/;

const recordOf = (site: Site): string => join(stateDirectory(site.repository.location), 'untold');
const outputOf = (site: Site, commit: string): string => `${recordOf(site)}-${shortId(commit)}`;
const readRecord = (site: Site): string[] => RECORD.exec(String(readIfPresent(recordOf(site)))) ?? [];

export function recordUntold(
  site: Site,
  main: RepositoryEdit,
  digest: string,
  output: Iterable<string>,
  isFine: boolean,
): void {
  const { name = '', to = '' } = main.moves[0] ?? {};
  ensureStateDirectory(site.repository.location);
  writeFileSync(outputOf(site, to), '');
  for (const piece of output) appendFileSync(outputOf(site, to), piece);
  const words = [digest, to, name, main.site === site ? 'here' : 'beside', isFine ? 'fine' : 'failed'];
  writeFileSync(recordOf(site), words.join(' '));
}

export function recordTold(site: Site, commit: string): void {
  for (const path of [recordOf(site), outputOf(site, commit)]) rmSync(path, { force: true });
}

export async function untoldEdit(site: Site): Promise<Untold | undefined> {
  const [, digest, commit = '', ref = '', where, ending] = readRecord(site);
  if (!digest) return undefined;
  const edited = where === 'here' ? site : await site.sibling('allProjects');
  if ('unavailable' in edited || !(await hasReached(edited.repository, ref, commit))) return undefined;
  return { digest, commit, isFine: ending === 'fine', output: outputOf(site, commit) };
}

/** A run that was killed before its refs moved has left an output that is not true. */
export async function dropIfUncommitted(site: Site): Promise<void> {
  const commit = readRecord(site)[2];
  if (commit && !(await untoldEdit(site))) recordTold(site, commit);
}

export const untoldAdvice = ({ commit, output }: Untold): Advice =>
  new Advice(
    `an edit was committed as ${shortId(commit)}, and was stopped before it could say so. This shows what it did, how to undo it, and what remains to do`,
    shellLine(['cat', output]),
  );
