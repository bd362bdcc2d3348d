import { groupBy } from '../collections.js';
import { nameSchemeOf } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { emailTerm, foldedName, keyTerm } from '../name-index/terms.js';
import { hasValidId, isInPlace, type ReadableNote } from '../notes/note.js';
import { duplicateEmail } from './duplicate-email.js';
import { duplicateUsername } from './duplicate-username.js';
import type { Fault } from './fault.js';
import { splitUsername } from './split-username.js';

/** A name counts under any id, since a mixed-case duplicate is usually misfiled as well. */
export const claimsName = (note: ReadableNote): boolean =>
  isInPlace(note) && nameSchemeOf(note.content.key) !== undefined;

/** As in Gerrit's check, the email of a note with a wrong id does not count. */
export const claimedEmail = (note: ReadableNote, mode: Mode): string | undefined =>
  note.content.email !== undefined && isInPlace(note) && hasValidId(note, mode) ? note.content.email : undefined;

export const byScheme = (notes: ReadableNote[]): ReadableNote[][] => [
  ...groupBy(notes, ({ content }) => nameSchemeOf(content.key)).values(),
];

export const byName = (notes: ReadableNote[]): ReadableNote[][] => [
  ...groupBy(notes.filter(claimsName), ({ content }) => foldedName(content.key)).values(),
];

/**
 * The faults that notes have between them, for the names and emails with these terms. `notes` must hold every note
 * of those. A fault is placed at whichever of its notes comes first.
 */
export function clashFaults(notes: ReadableNote[], terms: Pick<Set<number>, 'has'>, mode: Mode): Fault[] {
  const ofNames = byName(notes.filter(({ content }) => terms.has(keyTerm(content.key)))).flatMap((named) => [
    ...byScheme(named).map((variants) => duplicateUsername(variants, mode)),
    splitUsername(named),
  ]);
  const ofEmails = [...groupBy(notes, (note) => claimedEmail(note, mode))].map(([email, holders]) =>
    email !== undefined && terms.has(emailTerm(email)) ? duplicateEmail(email, holders) : undefined,
  );
  return [...ofNames, ...ofEmails].filter((fault) => fault !== undefined);
}
