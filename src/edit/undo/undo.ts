// This folder undoes a past edit. It reads the edit from its commits, pairs each new note with the note that it
// replaced, and restores the pairs on a draft. Changes that were made since the edit are kept.

import { isEqual } from 'es-toolkit';
import { distinct, flatMap, groupBy } from '../../base/collections.js';
import { quote } from '../../base/messages.js';
import { parseAccount } from '../../gerrit/account.js';
import { ACCOUNT_FILES, PREFERENCES, parseSettings, settingsOnlyIn } from '../../gerrit/account-settings.js';
import type { Note, NoteChanges } from '../../gerrit/note.js';
import { userRef } from '../../gerrit/refs.js';
import { entryBodies, SERVICE_USER_DB, ServiceUsers, withoutCreator } from '../../gerrit/service-user-db.js';
import { unpack } from '../../site/notes/in-memory.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import type { Change } from '../step.js';
import { undoNotes } from './notes.js';
import { pairsOf, reconcileEmailsAfterUndo } from './pairs.js';
import type { FileEdit, SettingsEdit, Undo } from './read-edit.js';
import { keepRevokedSecretsOff, type Merge } from './revoked.js';

const NO_FILE = Buffer.alloc(0);

/** Restores the account's preferred email address and active status, unless they were changed again since the edit. */
function undoAccount(draft: Draft, account: number, { original, edited }: FileEdit, survivor?: number): void {
  const { accounts } = draft;
  const [oldText, editedText] = [original, edited].map((bytes) => bytes?.toString('latin1'));
  const [before, after] = [oldText, editedText].map((text) => parseAccount(account, text));
  const now = draft.configOf(account);
  const isUntouched = (draft.account(account)?.text ?? '') === (editedText ?? '');
  if (!before || !after || !now) {
    draft.undoConflicts.push({
      text: `the edit changed account ${account}, but ${userRef(account)} is missing from this repository or cannot be read`,
    });
    return;
  }
  if (now.preferredEmail === after.preferredEmail) accounts.setPreferredEmail(account, before.preferredEmail);
  if (survivor !== undefined && before.isActive && !now.isActive && draft.isInactive(survivor)) {
    draft.notice(`account ${account} stays inactive, because account ${survivor} has been deactivated since the merge`);
    return;
  }
  if (before.fullName && !after.fullName && !now.fullName) accounts.setFullName(account, before.fullName);
  if (now.isActive === after.isActive) accounts.setActive(account, before.isActive);
  if (isUntouched && accounts.edited.has(account)) accounts.amend(account, { text: oldText });
  else if (isUntouched && oldText !== editedText) accounts.setText(account, oldText, { action: 'restore', key: null });
  accounts.amend(account, { mergedInto: survivor });
}

/** Removes the settings that the edit added, and adds back those that it removed. Later changes are kept. */
function undoSettings(draft: Draft, account: number, { original, edited }: SettingsEdit): void {
  const files = draft.accounts.settingsOf(account);
  // If the account's ref is missing, `undoAccount` has already recorded a conflict.
  if (!files) return;
  for (const file of ACCOUNT_FILES.filter((each) => each in original || each in edited)) {
    const { problem } = parseSettings(files, file);
    if (problem) {
      draft.undoConflicts.push({
        text: `the edit changed ${file} on ${userRef(account)}, but the file cannot be parsed now (${problem}). Correct it`,
      });
      continue;
    }
    if (file !== PREFERENCES) {
      const added = new Set(settingsOnlyIn(edited, original, file).map(({ identity }) => identity));
      draft.accounts.removeSettings(account, file, ({ identity }) => added.has(identity));
      draft.accounts.addSettings(account, file, settingsOnlyIn(original, edited, file));
    }
    const old = original[file];
    const isUntouched = isEqual(files[file], edited[file]);
    if (isUntouched && (old === undefined || Buffer.isBuffer(old))) draft.accounts.setFile(account, file, old);
  }
}

/** Two versions of an entry count as the same if they only differ in their creator, which `undoHandOvers` restores. */
const hasBody = (entries: Map<string, string>, name: string, body: string | undefined): boolean =>
  body !== undefined && entries.has(name) && withoutCreator(entries.get(name) ?? '') === withoutCreator(body);

/** Returns the entries of `these` that are missing from `those`, or have a different body there. */
const differingEntries = (these: Map<string, string>, those: Map<string, string>): [string, string][] =>
  [...these].filter(([name, body]) => !hasBody(those, name, body));

const creatorsIn = (file: Buffer | undefined): Map<string, number | undefined> =>
  new Map(new ServiceUsers(file).entries.map(({ entry, creator }) => [entry, creator]));

/** Gives entries their old creators back, unless those were changed again. */
function undoHandOvers({ serviceUsers }: Draft, file: FileEdit): void {
  const before = creatorsIn(file.original);
  const after = creatorsIn(file.edited);
  for (const entry of serviceUsers.entries.values()) {
    const creator = before.get(entry.entry);
    if (creator !== undefined && entry.stored && entry.creator === after.get(entry.stored.entry))
      serviceUsers.handOver(entry, creator);
  }
}

function undoServiceUsers(draft: Draft, file: FileEdit): void {
  const { serviceUsers, context } = draft;
  const { whyUnread, bytes } = serviceUsers.stored;
  if (whyUnread || !context.allProjects.isWritable)
    throw new Refusal(
      `the edit also changed ${SERVICE_USER_DB}, but ${whyUnread ?? 'one of the two repositories is a clone and the other is not'}`,
    );
  const before = entryBodies(file.original ?? NO_FILE);
  const after = entryBodies(file.edited ?? NO_FILE);
  const now = entryBodies(bytes);
  const oldNames = groupBy(differingEntries(before, after), ([, body]) => withoutCreator(body));
  const renames = differingEntries(after, before)
    .map(([name, body]): [string, string | undefined] => [name, oldNames.get(withoutCreator(body))?.shift()?.[0]])
    .filter(([name]) => now.has(name) && !hasBody(now, name, before.get(name)));
  const leaving = new Set(renames.map(([name]) => name));
  function isFree(name: string): boolean {
    if (!now.has(name) || leaving.has(name)) return true;
    if (!hasBody(now, name, before.get(name)))
      draft.undoConflicts.push({
        text: `the service user ${quote(name)} cannot be restored, because there is a new entry with that name. To delete the new entry, run`,
        fix: { kind: 'unregister', name },
      });
    return false;
  }
  serviceUsers.rename(renames.map(([name, old]) => [name, old !== undefined && isFree(old) ? old : undefined]));
  for (const [name, body] of [...oldNames.values()].flat()) if (isFree(name)) serviceUsers.add(name, body);
  undoHandOvers(draft, file);
  if (bytes.equals(file.edited ?? NO_FILE)) serviceUsers.exact = { bytes: file.original };
}

const notesOf = ({ notes }: Undo, side: keyof NoteChanges, ids: (number | undefined)[]): Note[] =>
  flatMap(ids, (id) => notes?.[side].get(id)?.map(unpack) ?? []);

/** The notes and the other accounts that restoring this account involves. Undefined stands for all other files. */
export const involvedIn = (undo: Undo, id: number | undefined): { notes: Note[]; accounts: number[] } => ({
  notes: [...notesOf(undo, 'removed', [id]), ...notesOf(undo, 'added', [id])],
  accounts: distinct([id, undo.survivors.get(id as number)]),
});

const mergesAmong = ({ survivors }: Undo, ids: number[]): Merge[] =>
  ids.filter((id) => survivors.has(id)).map((id) => [id, survivors.get(id) as number]);

/** The accounts whose settings are needed to restore `ids`. */
export const accountsWithSettings = (undo: Undo, ids: (number | undefined)[]): number[] => [
  ...distinct(ids).filter((id) => undo.accounts.get(id)?.settings),
  ...mergesAmong(undo, distinct(ids)).flat(),
];

/** Restores the notes and the files of these accounts. */
export function runUndo(draft: Draft, undo: Undo, ids: (number | undefined)[]): void {
  const { accounts, survivors, serviceUsers } = undo;
  const own = distinct(ids);
  const merges = mergesAmong(undo, own);
  const closedSince = distinct([...own, ...merges.flat()]).filter((each) => undo.closedSince.has(each));
  for (const account of closedSince)
    draft.undoConflicts.push({
      text: `account ${account} has been closed since the edit. First undo that, with the command that "idguard log ${account}" shows`,
    });
  if (closedSince.length > 0) return;
  const pairs = pairsOf(notesOf(undo, 'removed', ids), notesOf(undo, 'added', ids));
  const steps = undoNotes(draft, pairs, undo.isGerritRunning);
  for (const account of own) {
    const { config, settings, isClosed, otherFiles } = accounts.get(account) ?? {};
    if (config) undoAccount(draft, account, config, survivors.get(account));
    if (settings) undoSettings(draft, account, settings);
    if (isClosed !== undefined && draft.account(account)) {
      draft.accounts.touch(account, 'restore');
      draft.accounts.amend(account, { isClosed: !isClosed });
    }
    if (otherFiles) draft.accounts.amend(account, { otherFiles });
  }
  reconcileEmailsAfterUndo(draft, steps);
  keepRevokedSecretsOff(draft, undo, merges, pairs);
  if (serviceUsers && ids.includes(undefined)) undoServiceUsers(draft, serviceUsers);
  const mayHaveJoined = ({ action, account }: Change): boolean =>
    action === 'activate' && survivors.has(account as number) && !accounts.get(account as number)?.memberships.length;
  if (draft.accounts.changes.some(mayHaveJoined))
    draft.notice('if you added the account that was kept to any groups after the merge, it stays in those groups');
}
