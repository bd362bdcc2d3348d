// The index stores names, email addresses and accounts as 32-bit hashes. Hashes can collide, so every hit is checked
// against the note.
import { foldedName, nameSchemeOf } from '../../gerrit/key.js';
import { isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { GROUPINGS, type Grouping } from '../../rules/rule.js';

const NAME_SEED = 0x1d9a7c35;
const EMAIL_SEED = 0x5bd1e995;
const CASE_BIT = 0x20;

/** The index has this hash for each note that is hidden or hides others, and for each file that is not a note. */
export const HIDDEN_HASH = 0x68696464;

/**
 * Calculates FNV-1a of the UTF-8 bytes, ignoring the case of ASCII letters. The result is then mixed to spread its high
 * bits, which choose the bucket.
 */
function hashOfText(seed: number, text: string, start: number, isBytes = false): number {
  let value = seed;
  for (let place = start; place < text.length; place++) {
    const code = text.charCodeAt(place);
    if (code > 0x7f && !isBytes) {
      const folded = seed === NAME_SEED ? foldedName(text) : text;
      return hashOfText(seed, Buffer.from(folded).toString('latin1'), 0, true);
    }
    value = Math.imul(value ^ (code | CASE_BIT), 0x01000193);
  }
  value = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  return value ^ (value >>> 13);
}

/** The hash is the same for a key in any case, and for the `username:` and `gerrit:` keys of one name. */
export const keyHash = (key: string, scheme = nameSchemeOf(key)): number =>
  hashOfText(NAME_SEED, key, scheme ? scheme.length + 1 : 0);
export const emailHash = (email: string): number => hashOfText(EMAIL_SEED, email, 0);
export const accountHash = (account: number): number => Math.imul(account, 0x9e3779b1);

export function groupHash({ content: { key, email, account } }: ReadableNote, by: Grouping): number | undefined {
  if (by === 'email') return email === undefined ? undefined : emailHash(email);
  return by === 'name' ? keyHash(key) : accountHash(account);
}

/** Returns the hashes that find all notes which share a name, an email address or an account with `notes`. */
export function groupHashes(notes: readonly Note[]): Set<number> {
  return new Set(notes.filter(isReadable).flatMap((note) => GROUPINGS.flatMap((by) => groupHash(note, by) ?? [])));
}
