// This folder undoes a past edit. It reads the edit from its commits, pairs each new note with the note that it
// replaced, and restores the pairs on a draft. Changes that were made since the edit are kept.

import { distinct, flatMap, groupBy, sortedUnique } from '../../base/collections.js';
import { quote, shortId, show } from '../../base/messages.js';
import { parseAccount } from '../../gerrit/account.js';
import { FINAL_MODES } from '../../gerrit/key.js';
import type { Note, NoteChanges } from '../../gerrit/note.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, userRef } from '../../gerrit/refs.js';
import { entriesIn, entryBodies, SERVICE_USER_DB, withoutCreator } from '../../gerrit/service-user-db.js';
import { unpack } from '../../site/notes/in-memory.js';
import { gerritProcess } from '../../site/running.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import type { Undo } from '../request.js';
import type { Change } from '../step.js';
import { undoNotes } from './notes.js';
import { pairsOf, reconcileEmailsAfterUndo } from './pairs.js';
import type { FileEdit, PastEdit } from './read-edit.js';
import { keepRevokedSecretsOff, secretsOf } from './revoked.js';
import { undoSettings } from './settings.js';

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

/** Two versions of an entry count as the same if they only differ in their creator, which `undoHandOvers` restores. */
const hasBody = (entries: Map<string, string>, name: string, body: string | undefined): boolean =>
  body !== undefined && entries.has(name) && withoutCreator(entries.get(name) ?? '') === withoutCreator(body);

/** Returns the entries of `these` that are missing from `those`, or have a different body there. */
const differingEntries = (these: Map<string, string>, those: Map<string, string>): [string, string][] =>
  [...these].filter(([name, body]) => !hasBody(those, name, body));

const creatorsIn = (file: Buffer | undefined): Map<string, number | undefined> =>
  new Map(entriesIn(file).map(({ entry, creator }) => [entry, creator]));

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
  if (serviceUsers.unavailable || !context.serviceUsers.isWritable)
    throw new Refusal(
      `the edit also changed ${SERVICE_USER_DB}, but ${serviceUsers.unavailable ?? 'one of the two repositories is a clone and the other is not'}`,
    );
  const before = entryBodies(file.original ?? NO_FILE);
  const after = entryBodies(file.edited ?? NO_FILE);
  const now = entryBodies(serviceUsers.storedBytes);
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
  if (serviceUsers.storedBytes.equals(file.edited ?? NO_FILE)) serviceUsers.exact = { bytes: file.original };
}

/** A clone's commit is assumed to go to a running Gerrit. */
const mayBeRunning = ({ gerrit, isClone, isServed }: Site): boolean =>
  gerrit && isServed ? gerritProcess(gerrit.dir).mayBeRunning : isClone;

export function undoOf(
  site: Site,
  edit: PastEdit & Pick<Undo, 'newUsernames'> & { closedSince: ReadonlySet<number> },
): Undo {
  const { notes, serviceUsers } = edit;
  const isGerritRunning = mayBeRunning(site);
  const notesOf = (side: keyof NoteChanges, ids: (number | undefined)[]): Note[] =>
    flatMap(ids, (id) => notes?.[side].get(id)?.map(unpack) ?? []);
  const accounts = sortedUnique(
    distinct([...(notes?.removed.keys() ?? []), ...(notes?.added.keys() ?? []), ...edit.accounts.keys()]),
  );

  const closed = new Set(edit.closed);
  const withMemberships = new Set(edit.memberships.map(({ recordedOn }) => recordedOn));

  function prepare(ids: (number | undefined)[]): ReturnType<Undo['prepare']> {
    const own = distinct(ids);
    const merges = flatMap(own, (merged) =>
      distinct([edit.survivors.get(merged)]).map((kept): [number, number] => [merged, kept]),
    );
    const pairs = pairsOf(notesOf('removed', ids), notesOf('added', ids));
    function apply(draft: Draft): void {
      const closedSince = distinct([...own, ...merges.flat()]).filter((each) => edit.closedSince.has(each));
      for (const account of closedSince)
        draft.undoConflicts.push({
          text: `account ${account} has been closed since the edit. First undo that, with the command that "idguard log ${account}" shows`,
        });
      if (closedSince.length > 0) return;
      const before = secretsOf(draft, merges.flat());
      const steps = undoNotes(draft, pairs, isGerritRunning);
      for (const account of own) {
        const [file, settings] = [edit.accounts.get(account), edit.settings.get(account)];
        if (file) undoAccount(draft, account, file, edit.survivors.get(account));
        if (settings) undoSettings(draft, account, settings);
        if (closed.has(account) && draft.account(account)) draft.accounts.touch(account, 'restore');
        if (edit.otherFiles.has(account)) draft.accounts.amend(account, { otherFiles: edit.otherFiles.get(account) });
      }

      reconcileEmailsAfterUndo(draft, steps);
      keepRevokedSecretsOff(draft, edit, merges, { before, pairs });
      if (serviceUsers && ids.includes(undefined)) undoServiceUsers(draft, serviceUsers);
      const mayHaveJoined = ({ action, account }: Change): boolean =>
        action === 'activate' && edit.survivors.has(account as number) && !withMemberships.has(account as number);
      if (draft.accounts.changes.some(mayHaveJoined))
        draft.notice('if you added the account that was kept to any groups after the merge, it stays in those groups');
    }
    return { settingsOf: [...own.filter((id) => edit.settings.has(id)), ...merges.flat()], apply };
  }

  return {
    commit: edit.commit,
    summary: `Undo ${shortId(edit.commit)}: ${show(edit.subject)}`,
    backTo: edit.migratedTo && FINAL_MODES.find((mode) => mode !== edit.migratedTo),
    accounts,
    oldTrees: { [EXTERNAL_IDS_REF]: notes?.original, [CONFIG_REF]: serviceUsers?.originalTree },
    oldEntries: entriesIn(serviceUsers?.original),
    editedTree: isGerritRunning && notes?.removesHarmfulFile ? undefined : notes?.edited,
    newUsernames: edit.newUsernames,
    memberships: edit.memberships.map((each) => ({ ...each, isRemoval: !each.isRemoval })),
    involvedIn: (id) => ({
      notes: [...notesOf('removed', [id]), ...notesOf('added', [id])],
      accounts: distinct([id, edit.survivors.get(id as number)]),
    }),
    prepare,
  };
}
