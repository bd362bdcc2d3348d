// An undo takes back values, so it has to know which note an edit made of which.

import { groupBy } from '../../base/collections.js';
import type { NoteValues } from '../../gerrit/external-id.js';
import { prefixOf } from '../../gerrit/key.js';
import { isReadable, isWebLogin, type Note, type ReadableNote } from '../../gerrit/note.js';

/** A note before an edit, and as the edit left it. One that was added or deleted has one side only. */
export interface NotePair {
  was?: Note;
  set?: Note;
}

/** A pair with its note as it is today, and as it is to be. */
export interface UndoStep extends NotePair {
  now?: Note;
  back?: Note;
}

const ofReadable =
  (textOf: (note: ReadableNote) => string | false) =>
  (note: Note): string | false =>
    isReadable(note) && textOf(note);

/** What makes two notes one, from the surest sign to the weakest. */
const SAME_BY: ((note: Note) => string | false)[] = [
  ({ entry }) => entry.oid,
  ofReadable(({ content }) => `${content.account} ${content.key}`),
  ofReadable(({ content: { key, email } }) => email !== undefined && `${prefixOf(key)} ${email}`),
  ofReadable(({ content }) => `${content.account} ${prefixOf(content.key)}`),
  ofReadable(({ content }) => content.key),
  ofReadable((note) => isWebLogin(note) && String(note.content.account)),
];

export function pairsOf(removed: Note[], added: Note[]): NotePair[] {
  const pairs: NotePair[] = removed.map((was) => ({ was }));
  let unpaired = added;
  for (const sameBy of SAME_BY) {
    const open = pairs.filter(({ set }) => !set);
    if (open.length === 0 || unpaired.length === 0) break;
    const waiting = groupBy(open, ({ was }) => sameBy(was as Note));
    waiting.delete(false);
    unpaired = unpaired.filter((set) => {
      const pair = waiting.get(sameBy(set))?.pop();
      if (pair) pair.set = set;
      return !pair;
    });
  }
  return pairs.concat(unpaired.map((set) => ({ set })));
}

/** True if `now` is still that note: under its id, with its key and its account, whatever a login has written into it. */
export function isStill(now: Note, note: Note): boolean {
  if (now.entry.id !== note.entry.id || now.entry.visibility.kind === 'repeated') return false;
  if (now.entry.oid === note.entry.oid) return true;
  return (
    isReadable(now) &&
    isReadable(note) &&
    now.content.key === note.content.key &&
    now.content.account === note.content.account
  );
}

/**
 * The note as it was, with the email address and the password that have come since. `rewrite` gives `now` these values.
 * An email address is not kept if `goesToAnother` says that another account gets it back.
 */
export function takenBack(
  was: Note,
  set: Note,
  now: Note,
  rewrite: (now: ReadableNote, values: NoteValues) => Note,
  goesToAnother: (email: string | undefined, account: number) => boolean,
): Note {
  const inOldPlace = ({ entry, content }: Note): Note => ({ entry: { ...was.entry, oid: entry.oid }, content });
  const losesEmail = isReadable(now) && goesToAnother(now.content.email, now.content.account);
  if (was.entry.oid === set.entry.oid && !losesEmail) return inOldPlace(now);
  if (now.entry.oid === set.entry.oid || !isReadable(was) || !isReadable(set) || !isReadable(now))
    return inOldPlace(was);
  const newest = (field: 'email' | 'password'): string | undefined =>
    (now.content[field] === set.content[field] ? was : now).content[field];
  const { key, account } = was.content;
  const email = goesToAnother(newest('email'), account) ? was.content.email : newest('email');
  return inOldPlace(rewrite(now, { key, account, email, password: newest('password') }));
}

/** The address that a login has written into a note since the edit. */
export const addressBrought = (set: Note, now: Note): string | undefined =>
  isReadable(set) && isReadable(now) && now.content.email !== set.content.email ? now.content.email : undefined;
