// Makes the remaining moves of a stopped edit, and describes it from its commits. No action runs again.

import { compact, difference, intersection, xorBy } from 'es-toolkit';
import { sortedUnique } from '../../base/collections.js';
import { Advice, show } from '../../base/messages.js';
import { refusedHarms } from '../../check/findings.js';
import { accountOfRef, CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { readCommit, readCommittedTrees } from '../../git/commit.js';
import type { Move } from '../../git/refs.js';
import type { Allowed } from '../../harm/harm.js';
import { groupsLeft } from '../../harm/restrictions.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { Site } from '../../site/site.js';
import { findTip } from '../../site/tip.js';
import { harmsOfWriting } from '../../site/write-harms.js';
import { membershipsToChange } from '../effects/effects.js';
import { type EditOutcome, emptyOutcome, type RepositoryEdit } from '../outcome.js';
import { Conflict, Refusal } from '../refusal.js';
import { readTrailers } from '../trailers.js';
import { changesOf } from '../undo/changes.js';
import { readCommitsOfEdit } from '../undo/read-edit.js';
import { readNoteChange, unrelatedChanges } from '../write/carry-over.js';
import { type RefUpdates, withCurrentCommits } from '../write/move-refs.js';
import { writeRefs } from '../write/write.js';
import { adviceOn, type StoppedEdit, type StoppedPart } from './stopped.js';

/** True if a later commit has changed what this move wrote. */
async function isChangedSince(site: Site, { name, to }: Move, now: string): Promise<boolean> {
  if (accountOfRef(name) === undefined && (await findTip(site, EXTERNAL_IDS_REF)))
    return (await unrelatedChanges(await readNoteChange(site, to), to, now)) === undefined;
  const [parent = to] = (await readCommit(site.repository.objects, to)).parents;
  const [before = [], written = [], latest = []] = await readCommittedTrees(site.repository, [parent, to, now]);
  const [ours = [], theirs = []] = [before, latest].map((other) =>
    xorBy(other, written, (entry) => `${entry.name} ${entry.oid}`).map((entry) => entry.name),
  );
  return intersection(ours, theirs).length > 0;
}

async function requireInEffect({ parts }: StoppedEdit): Promise<void> {
  for (const { site, moves, missing } of parts) {
    for (const [move, now] of await withCurrentCommits(site, difference(moves, missing)))
      if (now !== move.to && (await isChangedSince(site, move, now))) throw new Conflict(move.name);
    if (missing[0] && !(await site.repository.resolve(`${missing[0].to}^{commit}`)))
      throw new Refusal('git has deleted its remaining commits');
  }
}

async function editOf({ site, moves, needsCheckout }: StoppedPart): Promise<RepositoryEdit> {
  const guarded = (await findTip(site, EXTERNAL_IDS_REF)) ? EXTERNAL_IDS_REF : CONFIG_REF;
  const [{ name, to }] = moves;
  const checkedOut = needsCheckout && { name: 'HEAD', branch: /^refs\/heads\/(.*)/.exec(name)?.[1] };
  return {
    site,
    moves: moves.map((move, place) => ({
      ...move,
      ...(place === 0 && checkedOut),
      serverRef: accountOfRef(move.name) === undefined ? guarded : move.name,
    })),
    outlook: { gerritFaults: 0 },
    hasTrailers: (await readTrailers(site.repository.objects, to)).ref !== undefined,
  };
}

/** The commits of an edit that an earlier run began show the changes and the next steps, but not the effects. */
async function outcomeFromCommits({ record, parts }: StoppedEdit): Promise<EditOutcome> {
  const edits = await Promise.all(parts.toReversed().map(editOf));
  const [{ site }] = edits as [RepositoryEdit];
  const commits = new Map(edits.flatMap(({ moves }) => moves.map(({ serverRef, to }) => [serverRef, to])));
  const edit = await readCommitsOfEdit(site, commits);
  const recorded = [...edit.accounts.values()].flatMap(({ memberships }) => memberships);
  const changes = changesOf(edit);
  const merges = changes.flatMap(({ action, account: from }) => {
    const to = action === 'deactivate' && edit.survivors.get(from as number);
    return to ? { from: from as number, to } : [];
  });
  const groupsOf = await groupsIn(site).of(merges.flatMap(({ from, to }) => [from, to]));
  // The commits of a merge by an earlier release do not list its groups.
  const ofMerges = merges.flatMap(({ from, to }) =>
    groupsLeft({ from, to }, groupsOf).map((group) => ({ group, account: to, isRemoval: false, recordedOn: from })),
  );
  return {
    ...(await emptyOutcome(site)),
    edits,
    changes,
    memberships: recorded.length > 0 ? await membershipsToChange(site, recorded) : ofMerges,
    reindex: sortedUnique(compact(changes.map(({ account }) => account))),
    migratedTo: edit.migratedTo,
    isUndo: record.undoes !== undefined,
    notices: compact([
      'an earlier run began this edit, and was stopped. The edit is complete now. This report is made from its commits, and does not list the effects on logins',
      !record.isFine && 'the earlier run found errors that remain. To list them, run "idguard check"',
    ]).map((text) => new Advice(text)),
    finishes: record,
    record,
  };
}

export async function finish(stopped: StoppedEdit, allowed: Allowed): Promise<EditOutcome> {
  const { record, parts } = stopped;
  const unwritten = parts.filter(({ missing }) => missing.length > 0);
  const harms = unwritten.flatMap(({ site }) => harmsOfWriting(site));
  const refused = await refusedHarms(record.site, harms, allowed);
  if (refused) return { ...(await emptyOutcome(record.site)), refusedHarms: refused };
  try {
    await requireInEffect(stopped);
    // What the edit has read only matters until it is committed.
    const remaining = ({ missing, moves, ...part }: StoppedPart): RefUpdates =>
      missing[0] === moves[0]
        ? { ...part, moves }
        : { site: part.site, moves: missing as RefUpdates['moves'], needsCheckout: false };
    await writeRefs(record, unwritten.map(remaining));
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const obstacle = error instanceof Conflict ? `somebody else has changed ${show(error.ref)} since` : error.message;
    const { text, commands } = adviceOn(stopped, obstacle);
    throw new Refusal(text, ...commands);
  }
  return outcomeFromCommits(stopped);
}
