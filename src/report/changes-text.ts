// Describes the changes of an edit, one by one or as totals.

import { type Listing, memoizeByObject } from '../base/collections.js';
import { capitalised, count, quote, show } from '../base/messages.js';
import { wrap } from '../base/wrap.js';
import type { Change } from '../edit/step.js';
import { ACCOUNT_CONFIG } from '../gerrit/account.js';
import { SETTING_NOUNS, type SettingsFile, SSH_KEYS, TOKENS, WATCHES } from '../gerrit/account-settings.js';
import { prefixOf } from '../gerrit/key.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { isOid } from '../git/objects.js';

type SettingAction = 'copy-setting' | 'remove-setting';
type EntryAction = 'rename' | 'restore' | 'erase';
type ChangeKind =
  Exclude<Change['action'], SettingAction> | `${EntryAction}-entry` | `${SettingAction} ${SettingsFile}`;

function kindOf({ action, from, to }: Change): ChangeKind {
  if (action === 'copy-setting' || action === 'remove-setting') return `${action} ${to as SettingsFile}`;
  const isEntry = (from ?? to) === SERVICE_USER_DB;
  return isEntry && (action === 'rename' || action === 'restore' || action === 'erase') ? `${action}-entry` : action;
}

const FILE = ['file'] as const;
const EXTERNAL_ID = ['external ID'] as const;
const EXTERNAL_ID_OR_FILE = ['external ID or other file', 'external IDs or other files'] as const;
const ENTRY = ['service user entry', 'service user entries'] as const;
const ACCOUNT = ['account'] as const;

/** For each kind of change: the words before the number, what is counted, and the words after it. */
const WORDINGS: Record<ChangeKind, [verb: string, noun: readonly [string, string?], rest?: string]> = {
  move: ['move', EXTERNAL_ID, ' to a different note ID or directory'],
  recode: ['convert', FILE, ' to plain UTF-8'],
  merge: ['delete', ['second copy of an external ID', 'second copies of external IDs']],
  remove: ['delete', EXTERNAL_ID_OR_FILE],
  rename: ['rename', EXTERNAL_ID],
  add: ['add', EXTERNAL_ID],
  reassign: ['move', EXTERNAL_ID, ' to another account'],
  restore: ['restore', EXTERNAL_ID_OR_FILE],
  'remove-email': ['remove the email address from', EXTERNAL_ID],
  'remove-password': ['remove the HTTP password from', EXTERNAL_ID],
  'set-email': ['change the email address of', EXTERNAL_ID],
  'set-password': ['change the HTTP password of', EXTERNAL_ID],
  'set-full-name': ['change the full name of', ACCOUNT],
  erase: ['erase the name, details, preferences and watched projects of', ACCOUNT],
  'erase-entry': ["erase the creator's username from", ENTRY],
  register: ['add', ENTRY],
  unregister: ['delete', ENTRY],
  'hand-over': ['change the creator of', ENTRY],
  'set-owner': ['change the owner of', ENTRY],
  'rename-entry': ['rename', ENTRY],
  'restore-entry': ['restore', ENTRY],
  'preferred-email': ['change the preferred email address of', ACCOUNT],
  deactivate: ['deactivate', ACCOUNT],
  close: ['record the closing of', ACCOUNT],
  activate: ['activate', ACCOUNT],
  'copy-password': ['copy an HTTP password to', EXTERNAL_ID],
  'copy-setting authorized_keys': ['add', [SETTING_NOUNS[SSH_KEYS]]],
  'copy-setting tokens.config': ['add', [SETTING_NOUNS[TOKENS]]],
  'copy-setting watch.config': ['add', [SETTING_NOUNS[WATCHES]]],
  'remove-setting authorized_keys': ['remove', [SETTING_NOUNS[SSH_KEYS]]],
  'remove-setting tokens.config': ['remove', [SETTING_NOUNS[TOKENS]]],
  'remove-setting watch.config': ['remove', [SETTING_NOUNS[WATCHES]]],
};

/** Gerrit caches SSH keys by username. A file that cannot be read may have been any username's. */
function outdatesSshKeys({ action, key, newKey, to }: Change): boolean {
  if (to === SSH_KEYS) return true;
  const isOnUsername = key === null || prefixOf(key) === 'username:' || prefixOf(newKey ?? '') === 'username:';
  return isOnUsername && to !== ACCOUNT_CONFIG && !/password|email/.test(action);
}

/** Reads the list only once, because it may have a million changes. */
export const changeSummary = memoizeByObject((changes: Listing<Change>) => {
  const amounts = new Map<ChangeKind, number>();
  const caches = { outdatesSshKeys: false, outdatesTokens: false };
  for (const change of changes) {
    const kind = kindOf(change);
    amounts.set(kind, (amounts.get(kind) ?? 0) + 1);
    caches.outdatesSshKeys ||= outdatesSshKeys(change);
    caches.outdatesTokens ||= change.to === TOKENS;
  }
  const totals = [...amounts].map(([kind, amount]) => {
    const [verb, noun, rest = ''] = WORDINGS[kind];
    return `${verb} ${count(amount, ...noun)}${rest}`;
  });
  return { totals, ...caches };
});

/** With more changes than this, a summary shows only totals, so that the effects on logins are easy to find. */
export const MOST_CHANGES_LISTED = 12;

export const changeLines = (text: string): string[] => wrap(capitalised(text), '  - ', '    ');

export const changeList = (changes: Listing<Change>, most = MOST_CHANGES_LISTED): string[] =>
  (changes.length > most ? changeSummary(changes).totals : Array.from(changes, changeText)).flatMap(changeLines);

export function changeText(change: Change): string {
  const { key, newKey, account, newAccount, from, to } = change;
  const kind = kindOf(change);
  const [verb, noun, rest = ''] = WORDINGS[kind];
  const renaming = newKey ? ` to ${quote(newKey)}` : '';
  if (change.action.endsWith('-setting'))
    return `${verb} the ${noun[0]} ${quote(key ?? '')} ${verb === 'add' ? 'to' : 'from'} account ${account}`;
  if (kind === 'hand-over')
    return `hand the service user ${quote(key ?? '')} over${account === null ? '' : ` from account ${account}`} to account ${newAccount}`;
  if (noun === ENTRY) return `${verb} the service user entry ${quote(key ?? '')}${renaming}`;
  if (kind === 'preferred-email' && !newKey)
    return `clear the preferred email address of account ${account}, which was ${quote(key ?? '')}`;
  if (kind === 'restore' && to === ACCOUNT_CONFIG) return `restore the details of account ${account}`;
  if (noun === ACCOUNT) return `${verb} account ${account}${renaming}`;

  const owner = account === null ? '' : ` (account ${account})`;
  // A backup file has the external ID of a note that stays.
  const isFile = key === null || (kind === 'remove' && !isOid((from ?? '').replaceAll('/', '').toLowerCase()));
  const subject = isFile ? `the file ${show(from ?? to ?? '')}` : `${quote(key)}${owner}`;
  if (kind === 'move') return `move ${subject} to the path ${show(to ?? '')}`;
  if (kind === 'merge') return `delete the second copy of ${subject}, at ${show(from ?? '')}`;
  const newOwner = newAccount === undefined ? '' : ` to account ${newAccount}`;
  return `${verb} ${subject}${renaming}${newOwner}${kind === 'recode' ? rest : ''}`;
}
