import { isInPlace, isReadable, isStray, type Note, type ReadableNote } from '../notes/note.js';
import type { Fault, RuleContext } from './fault.js';
import { hiddenNote } from './hidden-note.js';
import { invalidEmail } from './invalid-email.js';
import { invalidNote } from './invalid-note.js';
import { invalidPassword } from './invalid-password.js';
import { noteIdMismatch } from './note-id-mismatch.js';
import { strayFile } from './stray-file.js';
import { unknownAccount } from './unknown-account.js';

type ContentRule = (note: ReadableNote, context: RuleContext) => Fault | undefined;

const CONTENT_RULES: ContentRule[] = [noteIdMismatch, unknownAccount, invalidEmail, invalidPassword];

/** The faults that one note has by itself. */
export function noteFaults(note: Note, context: RuleContext): Fault[] {
  if (isStray(note)) return [strayFile(note)];
  const hidden = hiddenNote(note, context);
  const faults = hidden ? [hidden] : [];
  if (!isInPlace(note)) return faults;
  if ('problem' in note.content) faults.push(invalidNote(note, note.content, context));
  if (!isReadable(note)) return faults;
  for (const rule of CONTENT_RULES) {
    const fault = rule(note, context);
    if (fault) faults.push(fault);
  }
  return faults;
}
