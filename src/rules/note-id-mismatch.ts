import type { ExternalId } from '../gerrit/external-id.js';
import { nameOf, nameSchemeOf, noteId, validNoteIds } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { hasValidId, type ReadableNote } from '../notes/note.js';
import { sha1 } from '../sha1.js';
import { quote } from '../text.js';
import { about, describeNote, type Fault, idguard, type RuleContext } from './fault.js';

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

function causeOf(id: string, { key, keyDoubt }: ExternalId, context: RuleContext): string {
  if (keyDoubt) return DOUBTS[keyDoubt.cause].cause;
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
  const previous = context.previousKey?.(id);
  return previous !== undefined && previous !== key
    ? `the key was edited without moving the file; it was ${quote(previous)}`
    : 'perhaps the key was edited without moving the file';
}

export function noteIdMismatch(note: ReadableNote, context: RuleContext): Fault | undefined {
  if (hasValidId(note, context.mode)) return undefined;
  const { key, keyDoubt } = note.content;
  const id = note.entry.id ?? '';
  const expected = validNoteIds(key, context.mode).join(' or ');
  const refile = idguard('fix', context.mode);
  return {
    rule: 'note-id-mismatch',
    ...about([note]),
    message: `${describeNote(note)} is filed under ${id}, but Gerrit looks for it under ${expected}: ${causeOf(id, note.content, context)}`,
    fix: keyDoubt
      ? `${DOUBTS[keyDoubt.cause].fix}, then: ${refile}`
      : `refile the note under ${noteId(key, context.mode)}: ${refile}`,
    identity: `${id} ${key}`,
  };
}
