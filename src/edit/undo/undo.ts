import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { groupBy } from '../../base/collections.js';
import { quote, shortId, show } from '../../base/text.js';
import { parseAccount } from '../../gerrit/account-config.js';
import { FINAL_MODES, type FinalMode } from '../../gerrit/mode.js';
import { accountsOf } from '../../gerrit/note.js';
import { CONFIG_REF, userRef } from '../../gerrit/refs.js';
import { entryBodies, SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { gerritState } from '../../site/running.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { onServiceUsers } from '../actions/register.js';
import type { Needs } from '../needs.js';
import { changedAgain, Refusal } from '../refusal.js';
import { undoNotes } from './notes.js';
import type { FileEdit, PastEdit } from './read-edit.js';

const NO_FILE = Buffer.alloc(0);
const isSame = (left: Buffer = NO_FILE, right: Buffer = NO_FILE): boolean => left.equals(right);

function undoAccount({ accounts }: Draft, account: number, { original, edited }: FileEdit): void {
  const [was, set] = [original, edited].map((bytes) => parseAccount(account, bytes ?? NO_FILE));
  const [now, isUntouched] = [accounts.get(account), isSame(accounts.bytesOf(account), edited)];
  if (!was || !set || !now)
    throw new Refusal(`the edit changed account ${account}, and ${userRef(account)} is not here or cannot be read`);
  if (was.preferredEmail !== set.preferredEmail) {
    if (now.preferredEmail !== set.preferredEmail) throw changedAgain(`the preferred email of account ${account}`);
    accounts.setPreferredEmail(account, was.preferredEmail);
  }
  if (was.isActive !== set.isActive) {
    if (now.isActive !== set.isActive) throw changedAgain(`whether account ${account} is active`);
    accounts.setActive(account, was.isActive);
  }
  if (isUntouched) accounts.restoreBytes(account, original);
}

/** The entries that one file has, and the other lacks or has otherwise. */
const differing = (these: Map<string, string>, those: Map<string, string>): [string, string][] =>
  [...these].filter(([name, body]) => those.get(name) !== body);

function undoServiceUsers(draft: Draft, { serviceUsers: file }: PastEdit): void {
  if (!file) return;
  const { serviceUsers, stored } = draft;
  if (serviceUsers.unavailable || !stored.serviceUsers.isWritable)
    throw new Refusal(
      `the edit also changed ${SERVICE_USER_DB}: ${serviceUsers.unavailable ?? 'only one of the two repositories is a clone'}`,
    );
  const [was, set, now] = [
    entryBodies(file.original ?? NO_FILE),
    entryBodies(file.edited ?? NO_FILE),
    entryBodies(serviceUsers.stored),
  ];
  const [removed, added] = [differing(was, set), differing(set, was)];
  const [changed] = [...removed, ...added].find(([name]) => now.get(name) !== set.get(name)) ?? [];
  if (changed !== undefined) throw changedAgain(`the service user ${quote(changed)}`);

  const oldNames = groupBy(removed, ([, body]) => body);
  serviceUsers.rename(added.map(([name, body]) => [name, oldNames.get(body)?.shift()?.[0]]));
  for (const [name, body] of [...oldNames.values()].flat()) serviceUsers.restore(name, body);
  if (isSame(serviceUsers.stored, file.edited)) serviceUsers.restoreBytes(file.original);
  draft.undone.set(CONFIG_REF, { original: file.originalTree });
}

function needsOf({ notes, accounts, serviceUsers }: PastEdit): Needs {
  const all = [...(notes?.removed ?? []), ...(notes?.added ?? [])];
  const [was, set] = [serviceUsers?.original, serviceUsers?.edited].map((bytes) => entryBodies(bytes ?? NO_FILE));
  const entries = was && set ? [...differing(was, set), ...differing(set, was)] : [];
  return {
    keys: [...all.flatMap(({ content }) => content.key ?? []), ...entries.map(([name]) => `username:${name}`)],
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

export function undo(site: Site, edit: PastEdit): Action {
  const backTo = edit.migratedTo && FINAL_MODES.find((mode) => mode !== edit.migratedTo);
  const isGerritRunning = mayBeRunning(site);
  const apply = (draft: Draft): void => {
    undoNotes(draft, edit, isGerritRunning);
    for (const [account, file] of edit.accounts) undoAccount(draft, account, file);
    undoServiceUsers(draft, edit);
    noticeWhatStays(draft, backTo);
  };
  const action = {
    summary: `Undo ${shortId(edit.commit)}: ${show(edit.subject)}`,
    needs: needsOf(edit),
    undoes: { backTo },
    apply,
  };
  return edit.notes || edit.accounts.size > 0 ? action : onServiceUsers(action);
}
