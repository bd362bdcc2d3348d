// A term is a 32-bit hash of something to search for. Terms may collide: every hit is checked against the note.
import type { ExternalId } from '../gerrit/external-id.js';
import { nameOf, nameSchemeOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';

/** FNV-1a, then mixed so that the high bits, which choose a bucket, depend on every character. */
function hash(text: string, seed: number): number {
  let value = seed;
  for (let index = 0; index < text.length; index++) value = Math.imul(value ^ text.charCodeAt(index), 0x01000193);
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  return value ^ (value >>> 13);
}

/** What all spellings of a key share. `username:` and `gerrit:` keys of one name share it too. */
export const foldedName = (key: string): string => (nameSchemeOf(key) ? nameOf(lowerCase(key)) : lowerCase(key));

export const keyTerm = (key: string): number => hash(foldedName(key), 0x1d9a7c35);
export const emailTerm = (email: string): number => hash(email, 0x5bd1e995);
export const accountTerm = (account: number): number => Math.imul(account, 0x9e3779b1);

export function termsOf({ key, account, email }: ExternalId): number[] {
  const terms = [keyTerm(key), accountTerm(account)];
  if (email !== undefined) terms.push(emailTerm(email));
  return terms;
}
