import { FIX } from '../advice/edit.js';
import { sha1 } from '../base/sha1.js';
import { quote } from '../base/text.js';
import { nameOf, nameSchemeOf, validNoteIds } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { describeNote, type ExternalId, type ReadableNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { FaultDetails, RuleContext } from './rule.js';

const DOUBTS = {
  'latin-1': {
    cause: 'the key has bytes that are not UTF-8, probably Latin-1, which Gerrit replaces',
    fix: 'save the note as UTF-8',
  },
  backslash: {
    cause: 'the key has an unescaped backslash, which Gerrit drops',
    fix: 'write each backslash in the section header twice',
  },
} as const;

function causeOf(id: string, { key, keyDoubt }: ExternalId, previousKey: string | undefined): string {
  if (keyDoubt) return DOUBTS[keyDoubt].cause;
  const lowerCased = lowerCase(key);
  const isHashOf = (...texts: string[]): boolean => texts.some((text) => sha1(text) === id);
  if (isHashOf(key)) return 'the key was hashed as written, but a case-insensitive site lower-cases it first';
  if (isHashOf(lowerCased)) {
    return nameSchemeOf(key)
      ? 'the key was lower-cased, but a case-sensitive site hashes it as written'
      : 'the key was lower-cased, but Gerrit does that only to username: and gerrit: keys';
  }
  if (isHashOf(`${key}\n`, `${lowerCased}\n`, `${key}\r\n`, `${lowerCased}\r\n`)) {
    return 'the key was hashed with a trailing newline (echo without -n)';
  }
  if (isHashOf(nameOf(key), nameOf(lowerCased))) return 'the key was hashed without its scheme';
  return previousKey !== undefined && previousKey !== key
    ? `the key was edited without moving the file; it was ${quote(previousKey)}`
    : 'perhaps the key was edited without moving the file';
}

export function noteIdMismatch(
  note: ReadableNote,
  context: Pick<RuleContext, 'mode' | 'previousKey'>,
): FaultDetails | undefined {
  if (hasValidId(note, context.mode)) return undefined;
  const { key, keyDoubt } = note.content;
  const id = note.entry.id ?? '';
  const expected = validNoteIds(key, context.mode).join(' or ');
  const cause = causeOf(id, note.content, context.previousKey?.(id));
  return {
    notes: [note],
    message: `${describeNote(note)} has the wrong note id. Gerrit looks for it under ${expected}: ${cause}`,
    fix: keyDoubt ? { text: DOUBTS[keyDoubt].fix } : { text: 'refile the note', run: FIX },
    identity: `${id} ${key}`,
  };
}
