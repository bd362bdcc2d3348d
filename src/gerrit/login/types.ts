import type { Note, ReadableNote } from '../note.js';

export const WAYS = ['web', 'http', 'ssh'] as const;
export type LoginMethod = (typeof WAYS)[number];

/** What the directory, the proxy or the provider says of a person. */
export interface Supplied {
  username?: string;
  email?: string;
  /** The value of `auth.httpExternalIdHeader`. Without it, the name and the address are tried as that. */
  externalId?: string;
  /** False if these are only what is likely. An answer that rests on them then says "if". */
  isSure: boolean;
}

export interface Attempt {
  way: LoginMethod;
  /** As it is typed. */
  name: string;
  /** The provider's whole key, for a web login through one. */
  key?: string;
  supplied?: Supplied;
  /** Undefined where that is not known. */
  isInDirectory?: boolean;
  /** Over HTTP: the password is the directory's, and no HTTP password. */
  hasDirectoryPassword?: boolean;
  /** The SSH keys or HTTP passwords at hand. Without this, it has whichever the account has. */
  secrets?: string[];
}

export type Cause =
  | 'no-key'
  | 'no-account'
  | 'inactive'
  | 'email-taken'
  | 'username-taken'
  | 'username-invalid'
  | 'place-taken'
  | 'external-id-taken'
  | 'accounts-disagree'
  | 'secret'
  | 'policy'
  | 'not-in-directory';

interface Answer {
  /** The key that is looked up last. */
  key: string;
  /** What is not known and has to hold, to follow the word "if". */
  provided?: string;
  /** What the login puts on the account. */
  writes?: { username?: string; email?: string };
  /** A note that differs only in case from one that the login writes. */
  duplicates?: ReadableNote;
}

export interface Reached extends Answer {
  outcome: 'reaches';
  account: number;
  note: ReadableNote;
}

export interface Refused extends Answer {
  outcome: 'refused';
  cause: Cause;
  reason: string;
  /** The account that the key leads to, if it is found. */
  account?: number;
  /** The note that is in the way. */
  obstacle?: Note;
  /** What happens if `provided` does not hold. */
  otherwise?: Login;
}

export type Login = Reached | Refused | (Answer & { outcome: 'new-account' });

export const refusedLogin = (key: string, cause: Cause, reason: string, more?: Partial<Refused>): Refused => ({
  outcome: 'refused',
  key,
  cause,
  reason,
  ...more,
});

export const accountReached = (login: Login): number | undefined =>
  login.outcome === 'reaches' ? login.account : undefined;
