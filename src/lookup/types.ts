import type { Advice } from '../base/advice.js';
import type { ResultHead } from '../check/result-head.js';
import type { Group } from '../gerrit/group.js';
import type { Login, LoginMethod } from '../gerrit/login/types.js';
import type { StarsAndDrafts } from '../site/accounts/change-refs.js';

export interface StoredId {
  key: string;
  account: number;
  email: string | null;
  hasPassword: boolean;
  path: string;
}

export interface Miss {
  cause: 'other-spelling' | 'wrong-id' | 'hidden' | 'unreadable';
  path: string;
  message: Advice;
  /** For a hidden note, the account that a running Gerrit may still find by it. */
  untilRestart?: number;
}

export interface KeyLookup {
  key: string;
  /** Where Gerrit looks, in its order. */
  noteIds: string[];
  match: StoredId | null;
  /** Notes that come close, and why Gerrit does not find them by this key. */
  misses: Miss[];
}

export interface AccountLookup extends StarsAndDrafts {
  account: number;
  /** These three are null where there is no user ref to read. */
  fullName: string | null;
  preferredEmail: string | null;
  active: boolean | null;
  /** False if it is known to have no user ref. */
  exists: boolean;
  /** The groups that list the account itself. Null where they cannot be read. */
  groups: Group[] | null;
  /** The day of its first commit, as YYYY-MM-DD in UTC. Null where the repository does not have that commit. */
  created: string | null;
  /** The comments of its SSH keys, the IDs of its HTTP tokens, and project names. Null where there is no user ref to read. */
  sshKeys: string[] | null;
  tokens: string[] | null;
  watchedProjects: string[] | null;
  /** Null where Gerrit's address is not known. */
  changesUrl: string | null;
  externalIds: StoredId[];
  /** Notes of the account that Gerrit ignores. */
  misses: Miss[];
}

/** What happens on one way in. */
export interface LoginLookup {
  way: LoginMethod;
  /** The name as typed, or the provider's key. */
  name: string;
  outcome: Login['outcome'];
  /** The account that it reaches. */
  account: number | null;
  message: string;
  /** How to mend it, if it does not reach an account and there is a way. */
  fix: Advice | null;
  commands: string[];
}

export interface LookupResult extends ResultHead {
  found: boolean;
  keys: KeyLookup[];
  /** The IDs that have the address asked for, in any case. */
  emails: StoredId[];
  logins: LoginLookup[];
  accounts: AccountLookup[];
  /** The accounts that share a name or an email address with those, or with the query, in any case. */
  otherAccounts: AccountLookup[];
  /** What to do if all these accounts are one person's. Null if there is nothing to merge. */
  merge: Advice | null;
  /** The commands in `merge`. */
  mergeCommands: string[];
}

export interface Query {
  /** A login name, an external ID, an email address, an account number or a full name. */
  text?: string;
  /** The email address that the login sends. */
  email?: string;
  accounts: number[];
}
