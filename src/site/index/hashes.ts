// The index stores names, email addresses and accounts as 32-bit hashes. Hashes can collide, so every hit is checked
// against the note.

import { distinct } from '../../base/collections.js';
import { hashOfText } from '../../base/number-map.js';
import { emailReservedBy, nameLink, nameSchemeOf } from '../../gerrit/key.js';
import { idPrefixOf, isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { isLive } from '../../gerrit/placement.js';
import { type Link, linksOf } from '../../gerrit/site-state.js';
import { isOid } from '../../git/objects.js';
import { GROUPINGS, type Grouping } from '../../rules/rule.js';

const NAME_SEED = 0x1d9a7c35;
const EMAIL_SEED = 0x5bd1e995;
const ASCII = /^[ -~]*$/;

/** The index has this hash for each note that is hidden or hides others, and for each file that is not a note. */
export const HIDDEN_HASH = 0x68696464;

/** The hash is the same for a key in any case, and for the `username:` and `gerrit:` keys of one name. */
export const keyHash = (key: string, scheme = nameSchemeOf(key)): number =>
  ASCII.test(key) ? hashOfText(NAME_SEED, key, scheme ? scheme.length + 1 : 0) : hashOfText(NAME_SEED, nameLink(key));

export const emailHash = (email: string): number =>
  hashOfText(EMAIL_SEED, ASCII.test(email) ? email : email.toLowerCase());

export const accountHash = (account: number): number => Math.imul(account, 0x9e3779b1);

export function groupHash({ content: { key, email, account } }: ReadableNote, by: Grouping): number | undefined {
  if (by === 'email') return email === undefined ? undefined : emailHash(email);
  return by === 'name' ? keyHash(key) : accountHash(account);
}

/** Returns the hashes that find all notes which share a name, an email address or an account with `notes`. */
export function groupHashes(notes: readonly Note[]): Set<number> {
  return new Set(notes.filter(isReadable).flatMap((note) => GROUPINGS.flatMap((by) => groupHash(note, by) ?? [])));
}

/** Returns the ID prefixes under which a note ID, or else a path, may be found. The first is that of its directory. */
export function idPrefixesOf(idOrPath: string): number[] {
  if (isOid(idOrPath)) return [idPrefixOf(idOrPath)];
  const directories = /^(?:[0-9a-f]{2}\/)*/i.exec(idOrPath)?.[0] ?? '';
  return [directories, idOrPath].map((text) => idPrefixOf(text.replaceAll('/', '').toLowerCase()));
}

export function hashOfLink([kind, value]: Link): number {
  if (kind === 'account' || kind === 'recodable') return accountHash(value as number);
  if (kind === 'id') return idPrefixesOf(value as string)[0] as number;
  return kind === 'email' ? emailHash(value as string) : hashOfText(NAME_SEED, value as string);
}

/** The same as the hashes of `linksOf`, as far as they can lead to another note. */
export function hashesOfNote(note: Note): number[] {
  if (!isReadable(note) || !isLive(note, 'migration')) return linksOf(note).map(hashOfLink);
  const { key, scheme, account, email, ids } = note.content;
  const hashes = [accountHash(account), keyHash(key, scheme), note.entry.idPrefix];
  for (const address of distinct([email, emailReservedBy(key)])) hashes.push(emailHash(address));
  return ids ? [...hashes, ...Object.values(ids).map((id) => idPrefixOf(id))] : hashes;
}
