// Describes the changes of an edit, one by one or as totals.

import { type Listing, memoizeByObject } from '../base/collections.js';
import { count, quote, show } from '../base/messages.js';
import type { Change } from '../edit/step.js';
import { SETTING_NOUNS, type SettingsFile, SSH_KEYS, TOKENS, WATCHES } from '../gerrit/account-settings.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import { isOid } from '../git/objects.js';

type SettingAction = 'copy-setting' | 'remove-setting';
type ChangeKind =
  Exclude<Change['action'], SettingAction> | 'rename-entry' | 'restore-entry' | `${SettingAction} ${SettingsFile}`;

function kindOf({ action, from, to }: Change): ChangeKind {
  if (action === 'copy-setting' || action === 'remove-setting') return `${action} ${to as SettingsFile}`;
  const isEntry = (from ?? to) === SERVICE_USER_DB;
  return isEntry && (action === 'rename' || action === 'restore') ? `${action}-entry` : action;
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
  register: ['add', ENTRY],
  unregister: ['delete', ENTRY],
  'hand-over': ['change the creator of', ENTRY],
  'set-owner': ['change the owner of', ENTRY],
  'rename-entry': ['rename', ENTRY],
  'restore-entry': ['restore', ENTRY],
  'preferred-email': ['change the preferred email address of', ACCOUNT],
  deactivate: ['deactivate', ACCOUNT],
  activate: ['activate', ACCOUNT],
  'copy-password': ['copy an HTTP password to', EXTERNAL_ID],
  'copy-setting authorized_keys': ['copy', [SETTING_NOUNS[SSH_KEYS]]],
  'copy-setting tokens.config': ['copy', [SETTING_NOUNS[TOKENS]]],
  'copy-setting watch.config': ['copy', [SETTING_NOUNS[WATCHES]]],
  'remove-setting authorized_keys': ['remove', [SETTING_NOUNS[SSH_KEYS]]],
  'remove-setting tokens.config': ['remove', [SETTING_NOUNS[TOKENS]]],
  'remove-setting watch.config': ['remove', [SETTING_NOUNS[WATCHES]]],
};

export const changeTotals = memoizeByObject((changes: Listing<Change>): string[] => {
  const amounts = new Map<ChangeKind, number>();
  for (const change of changes) {
    const kind = kindOf(change);
    amounts.set(kind, (amounts.get(kind) ?? 0) + 1);
  }
  return [...amounts].map(([kind, amount]) => {
    const [verb, noun, rest = ''] = WORDINGS[kind];
    return `${verb} ${count(amount, ...noun)}${rest}`;
  });
});

export function changeText(change: Change): string {
  const { key, newKey, account, newAccount, from, to } = change;
  const kind = kindOf(change);
  const [verb, noun, rest = ''] = WORDINGS[kind];
  const renaming = newKey ? ` to ${quote(newKey)}` : '';
  if (change.action.endsWith('-setting'))
    return `${verb} the ${noun[0]} ${quote(key ?? '')} ${verb === 'copy' ? 'to' : 'from'} account ${account}`;
  if (kind === 'hand-over')
    return `hand the service user ${quote(key ?? '')} over${account === null ? '' : ` from account ${account}`} to account ${newAccount}`;
  if (noun === ENTRY) return `${verb} the service user entry ${quote(key ?? '')}${renaming}`;
  if (kind === 'preferred-email' && !newKey)
    return `clear the preferred email address of account ${account}, which was ${quote(key ?? '')}`;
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
