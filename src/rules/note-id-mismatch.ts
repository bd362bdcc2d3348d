import { FIX } from '../advice/idguard.js';
import { quote } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { lowerCase, nameOf, nameSchemeOf, validNoteIds } from '../gerrit/key.js';
import { describeNote, type ExternalId, type ReadableNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { FaultDetails, RuleContext } from './rule.js';

const KEY_DOUBT_TEXTS = {
  'latin-1': {
    cause: 'The external ID has bytes that are not UTF-8 (probably Latin-1), and Gerrit replaces those',
    fix: 'save the file as UTF-8',
  },
  backslash: {
    cause: 'The external ID has a single backslash, which Gerrit drops',
    fix: 'write each backslash in the section header twice',
  },
} as const;

function causeOf(id: string, { key, keyDoubt }: ExternalId, previousKey: string | undefined): string {
  if (keyDoubt) return KEY_DOUBT_TEXTS[keyDoubt].cause;
  const lowerCased = lowerCase(key);
  const isHashOf = (...texts: string[]): boolean => texts.some((text) => sha1(text) === id);
  if (isHashOf(key))
    return 'The external ID was hashed as written, but a case-insensitive site hashes it in lower case';
  if (isHashOf(lowerCased)) {
    return nameSchemeOf(key)
      ? 'The external ID was hashed in lower case, but a case-sensitive site hashes it as written'
      : 'The external ID was hashed in lower case, but Gerrit does that only for username: and gerrit: IDs';
  }
  if (isHashOf(`${key}\n`, `${lowerCased}\n`, `${key}\r\n`, `${lowerCased}\r\n`)) {
    return 'The external ID was hashed with a newline at the end (echo without -n)';
  }
  if (isHashOf(nameOf(key), nameOf(lowerCased)))
    return 'The external ID was hashed without its scheme (the part up to the colon)';
  return previousKey !== undefined && previousKey !== key
    ? `The external ID was changed from ${quote(previousKey)}, but the file was not renamed`
    : 'Perhaps the external ID was changed, but the file was not renamed';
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
    message: `${describeNote(note)} is stored under the wrong note ID, so Gerrit ignores it. ${cause}. The right note ID is ${expected}`,
    fix: keyDoubt
      ? { text: KEY_DOUBT_TEXTS[keyDoubt].fix }
      : { text: 'rename the file to the right note ID', run: FIX },
    identity: `${id} ${key}`,
  };
}
