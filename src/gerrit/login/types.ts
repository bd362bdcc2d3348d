import type { Note, ReadableNote } from '../note.js';

export type LoginMethod = 'web' | 'http' | 'ssh';

/** The values that the directory, the proxy or the provider sends for a person. */
export interface Supplied {
  username?: string;
  email?: string;
  /** The value of `auth.httpExternalIdHeader`. If it is absent, the name and the email address are tried instead. */
  externalId?: string;
  /** False if these values are guesses. A result that depends on them then states that condition in `provided`. */
  isSure: boolean;
}

export interface Attempt {
  way: LoginMethod;
  /** The name as the person types it. */
  name: string;
  /** The whole external ID, for a web login through a provider. */
  key?: string;
  supplied?: Supplied;
  /** Whether the directory has this name. Undefined if that is not known. */
  isInDirectory?: boolean;
  /** True for a login over HTTP that sends the directory's password instead of an HTTP password. */
  hasDirectoryPassword?: boolean;
  /** The SSH keys or HTTP passwords that the person has. If absent, the person has those of the account. */
  secrets?: string[];
}

export type Cause =
  | 'no-key'
  | 'no-account'
  | 'inactive'
  | 'unreadable-account'
  | 'sequence'
  | 'email-taken'
  | 'username-taken'
  | 'username-invalid'
  | 'place-taken'
  | 'external-id-taken'
  | 'accounts-disagree'
  | 'secret'
  | 'policy'
  | 'not-in-directory';

interface LoginBase {
  /** The key that is looked up last. */
  key: string;
  /** An unverified condition on which this result depends, worded to follow "if". */
  provided?: string;
  /** The values that the login stores on the account. */
  writes?: { username?: string; email?: string };
  /** A note that differs only in case from one that the login writes. */
  duplicates?: ReadableNote;
}

export interface Reached extends LoginBase {
  outcome: 'reaches';
  account: number;
  note: ReadableNote;
}

export interface Refused extends LoginBase {
  outcome: 'refused';
  cause: Cause;
  /** Most refusals are never printed, so the text is only made when it is needed. */
  reason(): string;
  /** The account that the key leads to, if it is found. */
  account?: number;
  /** The note that is in the way. */
  obstacle?: Note;
  /** What happens if `provided` does not hold. */
  otherwise?: Login;
}

export type Login = Reached | Refused | (LoginBase & { outcome: 'new-account' });

export function refusedLogin(key: string, cause: Cause, reason: () => string, more: Partial<Refused> = {}): Refused {
  const { account, obstacle, provided, otherwise } = more;
  return { outcome: 'refused', key, cause, reason, account, obstacle, provided, otherwise };
}

export const accountReached = (login: Login): number | undefined =>
  login.outcome === 'reaches' ? login.account : undefined;
