// This folder has the action for each kind of edit. An action declares what must be loaded, and then changes a draft.

import type { Edit } from '../../advice/edit.js';
import type { Action } from '../action.js';
import { addKey } from './add.js';
import { fix } from './fix.js';
import { mergeAccount } from './merge.js';
import { migrate } from './migrate.js';
import { moveKeys } from './move.js';
import { register, unregister } from './register.js';
import { removeAccounts, removeEmail, removeKeys, removePassword, removePath } from './remove.js';
import { rename, renameEntry } from './rename.js';

const ACTIONS: { [Kind in Edit['kind']]: (edit: Extract<Edit, { kind: Kind }>) => Action } = {
  fix,
  migrate: ({ to }) => migrate(to),
  add: ({ key, account, email }) => addKey(key, account, email),
  move: ({ keys, account }) => moveKeys(keys, account),
  merge: ({ account, into, withSettings = false }) => mergeAccount(account, into, withSettings),
  rename: ({ from, to, account }) => rename(from, to, account),
  'rename-entry': ({ from, to }) => renameEntry(from, to),
  remove: ({ keys, accounts }) => (keys.length > 0 ? removeKeys(keys, accounts) : removeAccounts(accounts)),
  'remove-email': ({ email, account }) => removeEmail(email, account),
  'remove-password': ({ account }) => removePassword(account),
  'remove-path': ({ path }) => removePath(path),
  register: ({ name, creator, owner }) => register(name, creator, owner),
  unregister: ({ name }) => unregister(name),
};

export const actionOf = (edit: Edit): Action => (ACTIONS[edit.kind] as (edit: Edit) => Action)(edit);
