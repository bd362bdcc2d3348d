// A term is a 32-bit hash of something to search for. Terms may collide: every hit is checked against the note.
import type { ExternalId } from '../gerrit/external-id.js';
import { type NameScheme, nameOf, nameSchemeOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';

const SEEDS = { key: 0x1d9a7c35, email: 0x5bd1e995 } as const;
const CASE_BIT = 0x20;

/** FNV-1a, blind to the case of ASCII letters, then mixed so that the high bits, which choose a bucket, spread well. */
export function termOfBytes(kind: keyof typeof SEEDS, bytes: Uint8Array, start: number, end: number): number {
  let value: number = kind === 'key' ? SEEDS.key : SEEDS.email;
  for (let place = start; place < end; place++)
    value = Math.imul(value ^ ((bytes[place] as number) | CASE_BIT), 0x01000193);
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  return value ^ (value >>> 13);
}

function termOfText(kind: keyof typeof SEEDS, text: string): number {
  const bytes = Buffer.from(text);
  return termOfBytes(kind, bytes, 0, bytes.length);
}

/** What all spellings of a key share. `username:` and `gerrit:` keys of one name share it too. */
export const foldedName = (key: string): string => (nameSchemeOf(key) ? nameOf(lowerCase(key)) : lowerCase(key));

export const keyTerm = (key: string): number => termOfText('key', foldedName(key));
export const emailTerm = (email: string): number => termOfText('email', email);
export const accountTerm = (account: number): number => Math.imul(account, 0x9e3779b1);

/** What a scan remembers of a note. */
export interface Claims {
  scheme: NameScheme | undefined;
  account: number;
  keyTerm: number;
  emailTerm: number | undefined;
}

export function claimsOf({ key, account, email }: ExternalId): Claims {
  return {
    scheme: nameSchemeOf(key),
    account,
    keyTerm: keyTerm(key),
    emailTerm: email === undefined ? undefined : emailTerm(email),
  };
}

/** Visits the terms under which the index records a note. */
export function forEachTerm(claims: Claims, visit: (term: number) => void): void {
  visit(claims.keyTerm);
  visit(accountTerm(claims.account));
  if (claims.emailTerm !== undefined) visit(claims.emailTerm);
}
