import type { Advice } from '../base/messages.js';
import type { ResultHead } from '../check/findings.js';
import type { Group } from '../gerrit/group.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import type { Login, LoginMethod } from '../gerrit/login/types.js';
import type { ReadableNote } from '../gerrit/note.js';
import type { ServiceUsers } from '../gerrit/service-user-db.js';
import type { StarsAndDrafts } from '../site/accounts/change-refs.js';
import type { Site } from '../site/site.js';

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
  /** The note IDs that Gerrit tries, in order. */
  noteIds: string[];
  match: StoredId | null;
  /** Notes that nearly match, each with the reason why Gerrit does not find it by this key. */
  misses: Miss[];
}

export interface AccountLookup extends StarsAndDrafts {
  account: number;
  /** These three are null where there is no user ref to read. */
  fullName: string | null;
  preferredEmail: string | null;
  active: boolean | null;
  /** False if the account is known to have no user ref. */
  exists: boolean;
  /** The groups that list the account itself. Null where they cannot be read. */
  groups: Group[] | null;
  /** The day of its first commit, as YYYY-MM-DD in UTC. Null where the repository does not have that commit. */
  created: string | null;
  /** The comments of the SSH keys, the IDs of the HTTP tokens, and project names. Null without a user ref to read. */
  sshKeys: string[] | null;
  tokens: string[] | null;
  watchedProjects: string[] | null;
  /** Null if Gerrit's URL is not known. */
  changesUrl: string | null;
  externalIds: StoredId[];
  /** What is wrong with each SSH key and token that Gerrit does not accept. */
  refusedSecrets: string[];
  /** Null unless the account has an entry in serviceuser.db. */
  serviceUser: { creator: number | null; owner: Group | null; problems: string[] } | null;
  /** The service users that the account has created, or that would stop working without it. Null if not known. */
  serviceUsers: string[] | null;
  /** Notes of the account that Gerrit ignores. */
  misses: Miss[];
}

/** The result of one login on the web, over HTTP or over SSH. */
export interface LoginLookup {
  way: LoginMethod;
  /** The name as typed, or the provider's key. */
  name: string;
  outcome: Login['outcome'];
  /** The account that the login leads to. */
  account: number | null;
  message: string;
  /** How to fix a login that leads to no account. Null if the login works, or if no fix is known. */
  fix: Advice | null;
  commands: string[];
}

export interface LookupResult extends ResultHead {
  found: boolean;
  keys: KeyLookup[];
  /** The external IDs that have the email address that was looked up, ignoring case. */
  emails: StoredId[];
  logins: LoginLookup[];
  accounts: AccountLookup[];
  /** The accounts that share a name, a full name or an email address with `accounts` or with the query. */
  otherAccounts: AccountLookup[];
  /** Whether the account has the address of --email. Null without that option, or without an account. */
  hasEmail: { account: number; has: boolean; message: string; fix: Advice | null } | null;
  /** Set if a login fails only because of the case of its name. */
  migration: Advice | null;
  /** What to do if all these accounts are one person's. Null if there is nothing to merge. */
  merge: Advice | null;
  /** The commands in `merge`. */
  mergeCommands: string[];
}

/** The part of a site that can affect the logins that are looked up. */
export interface RelatedNotes {
  site: Site;
  /** The site as Gerrit sees it after a restart, without hidden notes. */
  loginSite: LoginSite;
  /** Includes hidden notes, and notes that are stored under the wrong note ID. */
  notes: ReadableNote[];
  /** The schemes that providers' keys have on this site. */
  schemes: string[];
  /** Empty unless there are two accounts that could be merged, or an inactive one. */
  administrators: ReadonlySet<number>;
  serviceUsers: ServiceUsers | undefined;
}
