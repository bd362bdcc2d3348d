import type { Advice } from '../base/advice.js';
import type { ResultHead } from '../check/result-head.js';
import type { Group } from '../gerrit/group.js';
import type { Login, Way } from '../gerrit/login/types.js';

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

export interface AccountLookup {
  account: number;
  /** These three are null where there is no user ref to read. */
  fullName: string | null;
  preferredEmail: string | null;
  active: boolean | null;
  /** False if it is known to have no user ref. */
  exists: boolean;
  /** The groups that list the account itself. Null where they cannot be read. */
  groups: Group[] | null;
  externalIds: StoredId[];
  /** Notes of the account that Gerrit ignores. */
  misses: Miss[];
}

/** What happens on one way in. */
export interface LoginLookup {
  way: Way;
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
}

export type Query = { text: string; email?: string } | { accounts: number[] };
