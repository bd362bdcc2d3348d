import { nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { Mode } from '../gerrit/mode.js';
import type { ReadableNote } from '../notes/note.js';
import { command, listSome } from '../text.js';
import { about, describeAt, describeNote, type Fault, idguard, withCommand } from './fault.js';

export const renameCommand = (key: string, mode: Mode): string | undefined =>
  command(idguard('rename', mode), nameOf(key), 'NEW-NAME');

export const removeCommand = (key: string, mode: Mode): string | undefined => command(idguard('remove', mode), key);

/** `notes` have keys of one scheme that are equal when lower-cased. */
export function duplicateUsername(notes: ReadableNote[], mode: Mode): Fault | undefined {
  const [first, ...others] = notes;
  if (!first || others.length === 0) return undefined;
  const { key } = first.content;
  const variant = others.find((other) => other.content.key !== key);
  return {
    rule: 'duplicate-username',
    ...about(notes),
    message: variant
      ? `${describeNote(first)} differs only in case from ${listSome(others, describeNote)}`
      : `${describeNote(first)} is stored more than once: there is also ${listSome(others, describeAt)}`,
    fix: variant
      ? withCommand(
          'rename one of them, or remove the one that is to give way, for example',
          removeCommand(variant.content.key, mode),
        )
      : 'keep one of the notes, and delete the others with git rm',
    identity: lowerCase(key),
    members: notes.map(({ content }) => content.key),
  };
}
