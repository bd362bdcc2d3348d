// Makes the remaining moves of a stopped edit. No action runs again.

import { difference, intersection, xorBy } from 'es-toolkit';
import { show } from '../../base/messages.js';
import { refusedHarms } from '../../check/findings.js';
import { accountOfRef, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { readCommit, readCommittedTrees } from '../../git/commit.js';
import type { Move } from '../../git/refs.js';
import type { Allowed } from '../../harm/harm.js';
import type { Site } from '../../site/site.js';
import { findTip } from '../../site/tip.js';
import { harmsOfWriting } from '../../site/write-harms.js';
import { type EditOutcome, emptyOutcome } from '../outcome.js';
import { Conflict, Refusal } from '../refusal.js';
import { NoteChange } from '../write/carry-over.js';
import { type RefUpdates, withCurrentCommits } from '../write/move-refs.js';
import { writeRefs } from '../write/write.js';
import { outcomeFromCommits } from './outcome-from-commits.js';
import { adviceOn, type StoppedEdit, type StoppedPart } from './stopped.js';

/** True if a later commit has changed what this move wrote. */
async function isChangedSince(site: Site, { name, to }: Move, now: string): Promise<boolean> {
  const { objects } = site.repository;
  if (accountOfRef(name) === undefined && (await findTip(site, EXTERNAL_IDS_REF)))
    return (await NoteChange.of(site, to)).isTouchedBetween(to, now);
  const { parents } = await readCommit(objects, to);
  const [before = [], written = [], latest = []] = await readCommittedTrees(site.repository, [
    parents[0] ?? to,
    to,
    now,
  ]);
  const [ours = [], theirs = []] = [before, latest].map((other) =>
    xorBy(other, written, (entry) => `${entry.name} ${entry.oid}`).map((entry) => entry.name),
  );
  return intersection(ours, theirs).length > 0;
}

async function requireInEffect({ parts }: StoppedEdit): Promise<void> {
  for (const { site, moves, missing } of parts) {
    for (const [move, now] of await withCurrentCommits(site, difference(moves, missing), ({ name }) => name))
      if (now !== move.to && (await isChangedSince(site, move, now))) throw new Conflict(move.name);
    if (missing[0] && !(await site.repository.resolve(`${missing[0].to}^{commit}`)))
      throw new Refusal('git has deleted its remaining commits');
  }
}

export async function finish(stopped: StoppedEdit, allowed: Allowed): Promise<EditOutcome> {
  const { record, parts } = stopped;
  const unwritten = parts.filter(({ missing }) => missing.length > 0);
  const harms = unwritten.flatMap(({ site }) => harmsOfWriting(site));
  const refused = await refusedHarms(stopped.site, harms, allowed);
  if (refused) return { ...(await emptyOutcome(stopped.site)), refusedHarms: refused };
  try {
    await requireInEffect(stopped);
    // What the edit has read only matters until it is committed.
    const remaining = ({ missing, moves, ...part }: StoppedPart): RefUpdates =>
      missing[0] === moves[0]
        ? { ...part, moves }
        : { site: part.site, moves: missing as RefUpdates['moves'], needsCheckout: false };
    await writeRefs(stopped.site, record, unwritten.map(remaining));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const obstacle = error instanceof Conflict ? `somebody else has changed ${show(error.ref)} since` : error.message;
    const { text, commands } = adviceOn(stopped, obstacle);
    throw new Refusal(text, ...commands);
  }
  return outcomeFromCommits(stopped);
}
