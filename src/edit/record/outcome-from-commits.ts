// Describes an edit that an earlier run began. Its commits show the changes and the next steps, but not the effects.

import { compact, differenceBy } from 'es-toolkit';
import { sortedUnique } from '../../base/collections.js';
import { Advice, displayPath, redact } from '../../base/messages.js';
import { parseAccount } from '../../gerrit/account.js';
import { SETTINGS_FILES, settingsIn } from '../../gerrit/account-settings.js';
import { isReadable, type Note } from '../../gerrit/note.js';
import { accountOfRef, CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { entryBodies, SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { groupsLeft } from '../../harm/restrictions.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { unpack } from '../../site/notes/in-memory.js';
import { findTip } from '../../site/tip.js';
import { type EditOutcome, emptyOutcome, type RepositoryEdit } from '../outcome.js';
import type { Change } from '../step.js';
import { readTrailers } from '../trailers.js';
import { type PastEdit, readCommitsOfEdit } from '../undo/read-edit.js';
import type { StoppedEdit, StoppedPart } from './stopped.js';

function* changesOf({ notes, accounts, settings, serviceUsers }: PastEdit): Generator<Change> {
  for (const [side, action] of [
    ['removed', 'remove'],
    ['added', 'add'],
  ] as const) {
    const changeOf = (note: Note): Change => {
      const { key = null, account = null } = isReadable(note) ? note.content : {};
      const path = displayPath(note.entry.path);
      return {
        action,
        key: key && redact(key),
        account,
        from: side === 'removed' ? path : null,
        to: side === 'added' ? path : null,
      };
    };
    for (const packed of notes?.[side].values() ?? []) yield* packed.map(unpack).map(changeOf);
  }
  for (const [account, { original, edited }] of accounts) {
    const [before, after] = [original, edited].map((bytes) => parseAccount(account, bytes?.toString('latin1')));
    const base = { key: null, account, from: null, to: null };
    const files = settings.get(account);
    for (const file of SETTINGS_FILES) {
      const [old = [], now = []] = compact([files?.original, files?.edited]).map((each) => settingsIn(each, file));
      for (const [action, these, those] of [
        ['copy-setting', now, old],
        ['remove-setting', old, now],
      ] as const)
        for (const { name } of differenceBy(these, those, ({ identity }) => identity))
          yield { ...base, action, key: redact(name), to: file };
    }
    const [key, newKey] = [before, after].map((each) => each?.preferredEmail && redact(each.preferredEmail));
    if (key !== newKey) yield { ...base, action: 'preferred-email', key: key ?? '', newKey };
    if (before?.isActive !== after?.isActive) yield { ...base, action: after?.isActive ? 'activate' : 'deactivate' };
  }
  const [before = [], after = []] = [serviceUsers?.original, serviceUsers?.edited].map((bytes) => [
    ...entryBodies(bytes ?? Buffer.alloc(0)),
  ]);
  for (const [action, these, those] of [
    ['unregister', before, after],
    ['register', after, before],
  ] as const)
    for (const [key] of differenceBy(these, those, String))
      yield { action, key: redact(key), account: null, from: SERVICE_USER_DB, to: SERVICE_USER_DB };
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

export async function outcomeFromCommits({ record, parts }: StoppedEdit): Promise<EditOutcome> {
  const edits = await Promise.all(parts.toReversed().map(editOf));
  const [{ site }] = edits as [RepositoryEdit];
  const edit = await readCommitsOfEdit(
    site,
    new Map(edits.flatMap(({ moves }) => moves.map(({ serverRef, to }) => [serverRef, to]))),
  );
  const changes = [...changesOf(edit)];
  const merges = changes.flatMap(({ action, account: from }) => {
    const to = action === 'deactivate' && edit.survivors.get(from as number);
    return to ? { from: from as number, to } : [];
  });
  const groupsOf = await groupsIn(site).of(merges.flatMap(({ from, to }) => [from, to]));
  return {
    ...(await emptyOutcome(site)),
    edits,
    changes,
    memberships: merges.flatMap((merge) => groupsLeft(merge, groupsOf).map((group) => ({ group, account: merge.to }))),
    settingsFiles: SETTINGS_FILES.filter((file) => changes.some(({ to }) => to === file)),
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
