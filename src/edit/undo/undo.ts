// This folder undoes a past edit. It reads the edit from its commits, pairs each new note with the note that it
// replaced, and turns the pairs into actions. Changes that were made since the edit are kept.

import { compact } from 'es-toolkit';
import { Advice } from '../../base/advice.js';
import { distinct, flatMap, groupBy, sortedUnique } from '../../base/collections.js';
import { quote, shortId, show } from '../../base/text.js';
import { parseAccount } from '../../gerrit/account-config.js';
import { FINAL_MODES } from '../../gerrit/mode.js';
import { isReadable, type Note } from '../../gerrit/note.js';
import { isLive } from '../../gerrit/placement.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, userRef } from '../../gerrit/refs.js';
import { entryBodies, SERVICE_USER_DB, withoutCreator } from '../../gerrit/service-user-db.js';
import { gerritProcess } from '../../site/running.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../act/draft.js';
import type { Action, ActionList } from '../action.js';
import { onServiceUsers } from '../actions/register.js';
import { entriesIn } from '../load/service-users.js';
import type { Needs } from '../needs.js';
import { Refusal } from '../refusal.js';
import { reconcileEmailsAfterUndo } from './addresses.js';
import { undoNotes } from './notes.js';
import { type NotePair, pairsOf } from './pairs.js';
import type { FileEdit, PastEdit, PastNotes } from './read-edit.js';
import { keepRevokedSecretsOff, secretsOf } from './revoked.js';
import { undoSettings } from './settings.js';

const NO_FILE = Buffer.alloc(0);
const hasSameBytes = (left: Buffer = NO_FILE, right: Buffer = NO_FILE): boolean => left.equals(right);

/** Restores the account's preferred email address and active status, unless they were changed again since the edit. */
function undoAccount(draft: Draft, account: number, { original, edited }: FileEdit, survivor?: number): void {
  const { accounts } = draft;
  const [before, after] = [original, edited].map((bytes) => parseAccount(account, bytes ?? NO_FILE));
  const now = accounts.get(account);
  const isUntouched = hasSameBytes(accounts.bytesOf(account), edited);
  if (!before || !after || !now) {
    draft.addUndoConflict(
      `the edit changed account ${account}, but ${userRef(account)} is missing from this repository or cannot be read`,
    );
    return;
  }
  if (now.preferredEmail === after.preferredEmail) accounts.setPreferredEmail(account, before.preferredEmail);
  if (survivor !== undefined && before.isActive && !now.isActive && accounts.get(survivor)?.isActive === false) {
    draft.notice(`account ${account} stays inactive, because account ${survivor} has been deactivated since the merge`);
    return;
  }
  if (now.isActive === after.isActive) accounts.setActive(account, before.isActive);
  if (isUntouched) accounts.restoreBytes(account, original);
  if (survivor !== undefined) accounts.recordMerge(account, survivor);
}

/** Two versions of an entry count as the same if they only differ in their creator, which `undoHandOvers` restores. */
const hasBody = (entries: Map<string, string>, name: string, body: string | undefined): boolean =>
  body !== undefined && entries.has(name) && withoutCreator(entries.get(name) ?? '') === withoutCreator(body);

/** Returns the entries of `these` that are missing from `those`, or have a different body there. */
const differingEntries = (these: Map<string, string>, those: Map<string, string>): [string, string][] =>
  [...these].filter(([name, body]) => !hasBody(those, name, body));

const creatorsIn = (file: Buffer | undefined): Map<string, number | undefined> =>
  new Map(entriesIn(file).map(({ entry, creator }) => [entry, creator]));

/** Gives entries their old creators back, unless those were changed again. `renamed` has the entries' old names. */
function undoHandOvers({ serviceUsers }: Draft, file: FileEdit, renamed: Map<string, string | undefined>): void {
  const before = creatorsIn(file.original);
  const after = creatorsIn(file.edited);
  for (const owners of serviceUsers.storedOwners) {
    const creator = before.get(renamed.get(owners.entry) ?? owners.entry);
    if (creator !== undefined && owners.creator === after.get(owners.entry)) serviceUsers.handOver(owners, creator);
  }
}

function undoServiceUsers(draft: Draft, { serviceUsers: file, newUsernames }: PastEdit): void {
  const { serviceUsers, stored } = draft;
  if (!file) return;
  if (serviceUsers.unavailable || !stored.serviceUsers.isWritable)
    throw new Refusal(
      `the edit also changed ${SERVICE_USER_DB}, but ${serviceUsers.unavailable ?? 'one of the two repositories is a clone and the other is not'}`,
    );
  const before = entryBodies(file.original ?? NO_FILE);
  const after = entryBodies(file.edited ?? NO_FILE);
  const now = entryBodies(serviceUsers.stored);
  const oldNames = groupBy(differingEntries(before, after), ([, body]) => withoutCreator(body));
  const renames = differingEntries(after, before)
    .map(([name, body]): [string, string | undefined] => [name, oldNames.get(withoutCreator(body))?.shift()?.[0]])
    .filter(([name]) => now.has(name) && !hasBody(now, name, before.get(name)));
  const leaving = new Set(renames.map(([name]) => name));
  function isFree(name: string): boolean {
    if (!now.has(name) || leaving.has(name)) return true;
    if (!hasBody(now, name, before.get(name)))
      draft.addUndoConflict(
        `the service user ${quote(name)} cannot be restored, because there is a new entry with that name. To delete the new entry, run`,
        { kind: 'unregister', name },
      );
    return false;
  }
  serviceUsers.rename(renames.map(([name, old]) => [name, old !== undefined && isFree(old) ? old : undefined]));
  for (const [name, body] of [...oldNames.values()].flat()) if (isFree(name)) serviceUsers.restore(name, body);
  draft.usernamesSinceEdit = newUsernames;
  undoHandOvers(draft, file, new Map(renames));
  if (hasSameBytes(serviceUsers.stored, file.edited)) serviceUsers.restoreBytes(file.original);
  draft.treesToRestore.set(CONFIG_REF, { original: file.originalTree });
}

/** The accounts and notes that one batch of an undo restores. */
interface UndoBatch {
  accounts: number[];
  pairs: NotePair[];
  /** True for the one batch that also restores serviceuser.db and the files that are not readable notes. */
  includesOtherFiles: boolean;
  merges: [closed: number, survivor: number][];
}

function undoBatchOf({ notes, survivors }: PastEdit, accounts: number[], includesOtherFiles: boolean): UndoBatch {
  const notesOn = ({ readable, unreadable }: PastNotes['added']): Note[] => [
    ...flatMap(accounts, (account) => readable.of(account)),
    ...(includesOtherFiles ? unreadable : []),
  ];
  const pairs = notes ? pairsOf(notesOn(notes.removed), notesOn(notes.added)) : [];
  const merges = flatMap(accounts, (account): UndoBatch['merges'] => {
    const survivor = survivors.get(account);
    return survivor === undefined ? [] : [[account, survivor]];
  });
  return { accounts, includesOtherFiles, pairs, merges };
}

function changedEntries({ serviceUsers }: PastEdit): string[] {
  const before = entryBodies(serviceUsers?.original ?? NO_FILE);
  const after = entryBodies(serviceUsers?.edited ?? NO_FILE);
  return [...differingEntries(before, after), ...differingEntries(after, before)].map(([name]) => name);
}

function needsOf(edit: PastEdit, { accounts, pairs, includesOtherFiles, merges }: UndoBatch): Needs {
  const notes = compact(flatMap(pairs, ({ original, edited }) => [original, edited]));
  const entries = includesOtherFiles ? changedEntries(edit) : [];
  return {
    keys: distinct([...notes.map(({ content }) => content.key), ...entries.map((name) => `username:${name}`)]),
    emails: distinct(notes.filter(isReadable).map(({ content }) => content.email)),
    // A note that Gerrit can find is loaded by its key, so only the other files need their paths.
    paths: notes.filter((note) => !isReadable(note) || !isLive(note, 'migration')).map(({ entry }) => entry.path),
    accounts: accounts.concat(merges.flat()),
    accountsWithSettings: accounts.filter((account) => edit.settings.has(account)).concat(merges.flat()),
    serviceUsers: includesOtherFiles && edit.serviceUsers !== undefined,
  };
}

/** A clone's commit is assumed to go to a running Gerrit. */
const mayBeRunning = ({ gerrit, isClone, isServed }: Site): boolean =>
  gerrit && isServed ? gerritProcess(gerrit.dir).mayBeRunning : isClone;

function undoBatch(
  draft: Draft,
  edit: PastEdit,
  { accounts, pairs, includesOtherFiles, merges }: UndoBatch,
  isGerritRunning: boolean,
): void {
  const before = secretsOf(draft, merges.flat());
  const steps = undoNotes(draft, pairs, isGerritRunning);
  for (const account of accounts) {
    const file = edit.accounts.get(account);
    if (file) undoAccount(draft, account, file, edit.survivors.get(account));
    const settings = edit.settings.get(account);
    if (settings) undoSettings(draft, account, settings);
  }
  reconcileEmailsAfterUndo(draft, steps);
  keepRevokedSecretsOff(draft, edit, merges, { before, pairs });
  if (includesOtherFiles) undoServiceUsers(draft, edit);
  const activated = draft.accounts.changes.filter(({ action }) => action === 'activate');
  draft.joinNotice(
    'groups',
    activated,
    () => new Advice('if you added the account that was kept to any groups after the merge, it stays in those groups'),
  );
}

/** Does the part of an undo that applies to all its batches. */
function undoCommonPart(draft: Draft, { notes }: PastEdit, isGerritRunning: boolean): void {
  if (!notes) return;
  const isExact = !isGerritRunning || !notes.removesHarmfulFile;
  draft.treesToRestore.set(EXTERNAL_IDS_REF, { edited: isExact ? notes.edited : undefined, original: notes.original });
}

/** Each account that the edit changed is one item of the undo. A last item covers everything else. */
export function undoActions(site: Site, edit: PastEdit): ActionList {
  const { notes } = edit;
  const backTo = edit.migratedTo && FINAL_MODES.find((mode) => mode !== edit.migratedTo);
  const isGerritRunning = mayBeRunning(site);
  const summary = `Undo ${shortId(edit.commit)}: ${show(edit.subject)}`;
  const accounts = sortedUnique([
    ...(notes?.removed.readable.accounts ?? []),
    ...(notes?.added.readable.accounts ?? []),
    ...edit.accounts.keys(),
  ]);

  function actionWith(needs: Needs, apply: Action['apply']): Action {
    const action = { summary, needs, undoes: { commit: edit.commit, backTo }, apply };
    return notes || accounts.length > 0 ? action : onServiceUsers(action);
  }
  const whole = actionWith({}, (draft) => undoCommonPart(draft, edit, isGerritRunning));
  return {
    length: 1,
    common: [whole],
    itemCount: accounts.length + 1,
    ofItems(indexes) {
      const batch = undoBatchOf(
        edit,
        distinct(indexes.map((index) => accounts[index])),
        indexes.at(-1) === accounts.length,
      );
      return [actionWith(needsOf(edit, batch), (draft) => undoBatch(draft, edit, batch, isGerritRunning))];
    },
    [Symbol.iterator]: () => [whole].values(),
  };
}
