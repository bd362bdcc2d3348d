import { distinct } from '../collections.js';
import { nameSchemeOf } from '../gerrit/key.js';
import { foldedName } from '../name-index/terms.js';
import type { ReadableNote } from '../notes/note.js';
import { about, describeNote, type Fault } from './fault.js';

/** `notes` are the `username:` and `gerrit:` notes of one name. */
export function splitUsername(notes: ReadableNote[]): Fault | undefined {
  const [first] = notes;
  if (!first) return undefined;
  const schemeOf = (note: ReadableNote): string | undefined => nameSchemeOf(note.content.key);
  const partnerOf = (note: ReadableNote | undefined): ReadableNote | undefined =>
    note && notes.find((other) => schemeOf(other) !== schemeOf(note) && other.content.account !== note.content.account);
  // If the first note has no partner, the other scheme is all on its account, and any one of those will do.
  const one = partnerOf(first) ? first : notes.find((note) => schemeOf(note) !== schemeOf(first));
  const other = partnerOf(one);
  if (!one || !other) return undefined;
  return {
    rule: 'split-username',
    ...about([one, other]),
    message: `${describeNote(one)} and ${describeNote(other)} belong to different accounts, so the web and SSH logins of this name part ways`,
    fix: 'give both notes the same accountId, or rename one of them',
    identity: foldedName(first.content.key),
    members: distinct(notes.map((note) => `${schemeOf(note)} ${note.content.account}`)),
  };
}
