import { sha1 } from '../base/sha1.js';
import { nameSchemeOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { describeNote, hasValidId, type ReadableNote } from '../gerrit/note.js';
import type { Problem, RuleContext } from './rule.js';

export function isUnreachable({ entry, content: { key } }: ReadableNote, { lowerCasedSchemes }: RuleContext): boolean {
  const scheme = lowerCasedSchemes.length > 0 && nameSchemeOf(key);
  return Boolean(scheme && lowerCasedSchemes.includes(scheme) && entry.id !== sha1(lowerCase(key)));
}

export function unreachableKey(note: ReadableNote, context: RuleContext): Problem | undefined {
  if (!isUnreachable(note, context) || !hasValidId(note, context.mode)) return undefined;
  return {
    notes: [note],
    message: `no login reaches ${describeNote(note)}, because gerrit.config has login names lower-cased`,
    fix: { text: 'spell the key in lower case if that is free, or migrate to case-insensitive usernames' },
    identity: note.content.key,
  };
}
