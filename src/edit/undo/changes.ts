// Works out from the files of past commits what they changed, for `log` and for an edit that is finished later.

import { compact } from 'es-toolkit';
import { flatMap, groupBy, withoutCommon } from '../../base/collections.js';
import { displayPath, redact } from '../../base/messages.js';
import { ACCOUNT_CONFIG, parseAccount } from '../../gerrit/account.js';
import { SETTINGS_FILES, settingsOnlyIn } from '../../gerrit/account-settings.js';
import { accountsOf, isReadable, type Note, type NoteChanges } from '../../gerrit/note.js';
import { entryBodies, SERVICE_USER_DB, ServiceUsers } from '../../gerrit/service-user-db.js';
import { unpack } from '../../site/notes/in-memory.js';
import type { Change } from '../step.js';
import { type NotePair, pairsOf } from './pairs.js';
import type { PastEdit } from './read-edit.js';

function changesOfPair({ original, edited }: NotePair): Change[] {
  const [old, now] = [original, edited].map((note) => (note && isReadable(note) ? note.content : undefined));
  const [from = null, to = null] = [original, edited].map((note) => note && displayPath(note.entry.path));
  const key = (old ?? now)?.key;
  const base = { key: key === undefined ? null : redact(key), account: (old ?? now)?.account ?? null, from, to };
  if (!original || !edited) return [{ action: original ? 'remove' : 'add', ...base }];
  // If only one of the two is readable, as after a conversion to UTF-8, report a removal and an addition.
  if (!old !== !now) return [...changesOfPair({ original }), ...changesOfPair({ edited })];
  if (!old || !now) return original.entry.id === edited.entry.id ? [] : [{ action: 'move', ...base }];
  const newAccount = old.account === now.account ? undefined : now.account;
  const isRenamed = old.key !== now.key;
  return compact<Change | false | undefined>([
    isRenamed && { action: 'rename', ...base, newKey: redact(now.key), newAccount },
    !isRenamed && newAccount !== undefined && { action: 'reassign', ...base, newAccount },
    !isRenamed && original.entry.id !== edited.entry.id && { action: 'move', ...base },
    old.email !== now.email && {
      action: now.email ? 'set-email' : 'remove-email',
      ...base,
      newKey: now.email && redact(now.email),
    },
    old.password !== now.password && { action: now.password ? 'set-password' : 'remove-password', ...base },
  ]);
}

/** `isWanted` selects notes. The other notes of their accounts and keys are only read to find what they became. */
function noteChanges({ notes }: PastEdit, isWanted: (note: Note) => boolean): Change[] {
  function select(side: keyof NoteChanges, passes: (note: Note) => boolean): Note[] {
    return flatMap(notes?.[side].values() ?? [], (packed) => packed.map(unpack).filter(passes));
  }
  const subjectsOf = (note: Note): unknown[] => [note.entry.oid, note.content.key, ...accountsOf([note])];
  const subjects = new Set(flatMap([...select('removed', isWanted), ...select('added', isWanted)], subjectsOf));
  const isNear = (note: Note): boolean => subjectsOf(note).some((each) => subjects.has(each));
  const pairs = pairsOf(select('removed', isNear), select('added', isNear));
  return flatMap(pairs, (pair) => (compact([pair.original, pair.edited]).some(isWanted) ? changesOfPair(pair) : []));
}

function* accountChanges({ accounts }: PastEdit): Generator<Change> {
  for (const [account, { config, settings }] of accounts) {
    const [before, after] = [config.original, config.edited].map((bytes) =>
      parseAccount(account, bytes?.toString('latin1')),
    );
    const base = { key: null, account, from: null, to: ACCOUNT_CONFIG };
    const { original = {}, edited = {} } = settings ?? {};
    for (const file of SETTINGS_FILES) {
      for (const { name } of settingsOnlyIn(edited, original, file))
        yield { ...base, action: 'copy-setting', key: redact(name), to: file };
      for (const { name } of settingsOnlyIn(original, edited, file))
        yield { ...base, action: 'remove-setting', key: redact(name), to: file };
    }
    if (!before || !after) continue;
    const [key, newKey] = [before, after].map(({ preferredEmail }) => preferredEmail && redact(preferredEmail));
    if (key !== newKey) yield { ...base, action: 'preferred-email', key: key ?? '', newKey };
    if (before.fullName !== after.fullName)
      yield { ...base, action: 'set-full-name', newKey: after.fullName && redact(after.fullName) };
    if (before.isActive !== after.isActive) yield { ...base, action: after.isActive ? 'activate' : 'deactivate' };
  }
}

/** An entry counts as renamed if a new one has the same lines. */
function* entryChanges({ serviceUsers }: PastEdit): Generator<Change> {
  const files = [serviceUsers?.original, serviceUsers?.edited];
  const [before = [], after = []] = files.map((file) => new ServiceUsers(file).entries);
  const base = { account: null, from: SERVICE_USER_DB, to: SERVICE_USER_DB };
  const [gone, arrived] = withoutCommon(before, after, ({ entry }) => entry);
  const [oldBodies, newBodies] = gone.length > 0 && arrived.length > 0 ? compact(files).map(entryBodies) : [];
  const byBody = groupBy(arrived, ({ entry }) => newBodies?.get(entry));
  for (const { entry } of gone) {
    const newKey = byBody.get(oldBodies?.get(entry))?.shift()?.entry;
    const action = newKey === undefined ? 'unregister' : 'rename';
    yield { action, key: redact(entry), newKey: newKey && redact(newKey), ...base };
  }
  for (const { entry } of [...byBody.values()].flat()) yield { action: 'register', key: redact(entry), ...base };
  const old = new Map(before.map((owners) => [owners.entry, owners]));
  for (const { entry, creator, owner } of after) {
    const was = old.get(entry) ?? { creator, owner };
    if (was.creator !== creator)
      yield { action: 'hand-over', key: redact(entry), ...base, account: was.creator ?? null, newAccount: creator };
    if (was.owner !== owner) yield { action: 'set-owner', key: redact(entry), newKey: owner && redact(owner), ...base };
  }
}

/** A note that only moves into a directory, or out of one, is no change. */
export const changesOf = (edit: PastEdit, isWanted = (_: Note): boolean => true): Change[] => [
  ...noteChanges(edit, isWanted),
  ...accountChanges(edit),
  ...entryChanges(edit),
];
