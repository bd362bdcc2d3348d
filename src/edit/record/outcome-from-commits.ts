// Describes an edit that an earlier run began. Its commits show the changes and the next steps, but not the effects.

import { compact } from 'es-toolkit';
import { sortedUnique } from '../../base/collections.js';
import { Advice } from '../../base/messages.js';
import { accountOfRef, CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { groupsLeft } from '../../harm/restrictions.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { findTip } from '../../site/tip.js';
import { membershipsToChange } from '../effects/losses.js';
import { type EditOutcome, emptyOutcome, type RepositoryEdit } from '../outcome.js';
import { readTrailers } from '../trailers.js';
import { changesOf } from '../undo/changes.js';
import { readCommitsOfEdit } from '../undo/read-edit.js';
import type { StoppedEdit, StoppedPart } from './stopped.js';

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

export async function outcomeFromCommits({ record, parts }: StoppedEdit): Promise<EditOutcome> {
  const edits = await Promise.all(parts.toReversed().map(editOf));
  const [{ site }] = edits as [RepositoryEdit];
  const edit = await readCommitsOfEdit(
    site,
    new Map(edits.flatMap(({ moves }) => moves.map(({ serverRef, to }) => [serverRef, to]))),
  );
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
    memberships: edit.memberships.length > 0 ? await membershipsToChange(site, edit.memberships) : ofMerges,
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
