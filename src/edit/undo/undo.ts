import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { compact } from 'es-toolkit';
import { distinct, flatMap, groupBy } from '../../base/collections.js';
import { quote, shortId, show } from '../../base/text.js';
import { parseAccount } from '../../gerrit/account-config.js';
import { FINAL_MODES, type FinalMode } from '../../gerrit/mode.js';
import { accountsOf, isReadable } from '../../gerrit/note.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, userRef } from '../../gerrit/refs.js';
import { entryBodies, SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { gerritState } from '../../site/running.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { onServiceUsers } from '../actions/register.js';
import { FEWEST_EDITED_ALONE } from '../alone/by-account.js';
import type { Needs } from '../needs.js';
import { Refusal } from '../refusal.js';
import type { EditRequest } from '../request.js';
import { keepAddresses } from './addresses.js';
import { accountsIn, pairsAmong, undoByAccount } from './by-account.js';
import { harmsRunningGerrit, undoNotes } from './notes.js';
import type { Pair } from './pairs.js';
import type { FileEdit, PastEdit } from './read-edit.js';

const NO_FILE = Buffer.alloc(0);
const isSame = (left: Buffer = NO_FILE, right: Buffer = NO_FILE): boolean => left.equals(right);

/** A value that has changed again since the edit stays. */
function undoAccount(draft: Draft, account: number, { original, edited }: FileEdit): void {
  const { accounts } = draft;
  const [was, set] = [original, edited].map((bytes) => parseAccount(account, bytes ?? NO_FILE));
  const [now, isUntouched] = [accounts.get(account), isSame(accounts.bytesOf(account), edited)];
  if (!was || !set || !now) {
    draft.object(`the edit changed account ${account}, and ${userRef(account)} is not here or cannot be read`);
    return;
  }
  if (now.preferredEmail === set.preferredEmail) accounts.setPreferredEmail(account, was.preferredEmail);
  if (now.isActive === set.isActive) accounts.setActive(account, was.isActive);
  if (isUntouched) accounts.restoreBytes(account, original);
}

/** The entries that one file has, and the other lacks or has otherwise. */
const differing = (these: Map<string, string>, those: Map<string, string>): [string, string][] =>
  [...these].filter(([name, body]) => those.get(name) !== body);

function undoServiceUsers(draft: Draft, { serviceUsers: file }: PastEdit): void {
  const { serviceUsers, stored } = draft;
  // A run that was stopped has done this half already.
  if (!file || stored.serviceUsers.isResumed) return;
  if (serviceUsers.unavailable || !stored.serviceUsers.isWritable)
    throw new Refusal(
      `the edit also changed ${SERVICE_USER_DB}: ${serviceUsers.unavailable ?? 'only one of the two repositories is a clone'}`,
    );
  const [was, set, now] = [
    entryBodies(file.original ?? NO_FILE),
    entryBodies(file.edited ?? NO_FILE),
    entryBodies(serviceUsers.stored),
  ];
  const oldNames = groupBy(differing(was, set), ([, body]) => body);
  const renames = differing(set, was)
    .map(([name, body]): [string, string | undefined] => [name, oldNames.get(body)?.shift()?.[0]])
    .filter(([name]) => now.has(name) && now.get(name) !== was.get(name));
  const leaving = new Set(renames.map(([name]) => name));
  function isFree(name: string): boolean {
    if (!now.has(name) || leaving.has(name)) return true;
    if (now.get(name) !== was.get(name))
      draft.object(
        `the service user ${quote(name)} cannot come back, as there is a new entry of that name. To make room`,
        { kind: 'unregister', name },
      );
    return false;
  }
  serviceUsers.rename(renames.map(([name, old]) => [name, old !== undefined && isFree(old) ? old : undefined]));
  for (const [name, body] of [...oldNames.values()].flat()) if (isFree(name)) serviceUsers.restore(name, body);
  if (isSame(serviceUsers.stored, file.edited)) serviceUsers.restoreBytes(file.original);
  draft.undone.set(CONFIG_REF, { original: file.originalTree });
}

function needsOf({ accounts, serviceUsers }: PastEdit, pairs: Pair[]): Needs {
  const all = compact(flatMap(pairs, ({ was, set }) => [was, set]));
  const [was, set] = [serviceUsers?.original, serviceUsers?.edited].map((bytes) => entryBodies(bytes ?? NO_FILE));
  const entries = was && set ? [...differing(was, set), ...differing(set, was)] : [];
  return {
    keys: distinct([...all.map(({ content }) => content.key), ...entries.map(([name]) => `username:${name}`)]),
    emails: distinct(all.filter(isReadable).map(({ content }) => content.email)),
    paths: all.map(({ entry }) => entry.path),
    accounts: [...accounts.keys(), ...accountsOf(all)],
  };
}

/** A clone's commit is for a running Gerrit. A site without indexes has never been started. */
function mayBeRunning({ gerrit, isClone, isServed }: Site): boolean {
  if (!gerrit || !isServed) return isClone;
  const state = gerritState(gerrit.dir);
  return state === 'running' || (state === 'unknown' && existsSync(join(gerrit.dir, 'index')));
}

function noticeWhatStays(draft: Draft, backTo: FinalMode | undefined): void {
  if (draft.accounts.changes.some(({ action }) => action === 'activate'))
    draft.notice("the groups that a merge's survivor was added to afterwards stay with it");
  if (!backTo) return;
  const text = 'the notes of first logins since the migration are not refiled. Before the mode changes, run';
  draft.notice(text, draft.stored.command({ kind: 'migrate', to: backTo }));
}

/** Of the notes it takes back only those of these accounts, and the files that are nobody's. */
function undo(site: Site, edit: PastEdit, ofAccounts: number[]): Action {
  const backTo = edit.migratedTo && FINAL_MODES.find((mode) => mode !== edit.migratedTo);
  const isGerritRunning = mayBeRunning(site);
  const pairs = edit.notes ? pairsAmong(edit.notes, ofAccounts) : [];
  const apply = (draft: Draft): void => {
    const turns = undoNotes(draft, pairs, isGerritRunning);
    if (edit.notes) {
      const isExact = !isGerritRunning || !pairs.some(({ was }) => was && harmsRunningGerrit(was));
      const { original, edited } = edit.notes;
      draft.undone.set(EXTERNAL_IDS_REF, { edited: isExact ? edited : undefined, original });
    }
    for (const [account, file] of edit.accounts) undoAccount(draft, account, file);
    keepAddresses(draft, turns);
    undoServiceUsers(draft, edit);
    const { noteEdits, accounts, serviceUsers, objections, notices } = draft;
    const isWhole = !edit.notes || ofAccounts.length === accountsIn(edit.notes).length;
    if (
      isWhole &&
      [noteEdits, accounts.changes, serviceUsers.changes, objections, notices].every(({ length }) => length === 0)
    )
      throw new Refusal('the edit is undone already, or all that it did has changed again since');
    noticeWhatStays(draft, backTo);
  };
  const action = {
    summary: `Undo ${shortId(edit.commit)}: ${show(edit.subject)}`,
    needs: needsOf(edit, pairs),
    undoes: { backTo },
    apply,
  };
  return edit.notes || edit.accounts.size > 0 ? action : onServiceUsers(action);
}

export function undoRequest(site: Site, edit: PastEdit): EditRequest {
  const undoOf = (accounts: number[]): Action => undo(site, edit, accounts);
  const byAccount = edit.notes && undoByAccount(edit.notes, undoOf);
  if (byAccount && byAccount.accounts.length >= FEWEST_EDITED_ALONE) return { actions: [undoOf([])], byAccount };
  return { actions: [undoOf(byAccount?.accounts ?? [])] };
}
