import { nameSchemeOf } from '../gerrit/key.js';
import { passwordProblem } from '../gerrit/password.js';
import type { ReadableNote } from '../notes/note.js';
import { about, describeNote, type Fault } from './fault.js';

export function invalidPassword(note: ReadableNote): Fault | undefined {
  const { key, password } = note.content;
  if (password === undefined || nameSchemeOf(key) !== 'username') return undefined;
  const problem = passwordProblem(password);
  if (!problem) return undefined;
  return {
    rule: 'invalid-password',
    ...about([note]),
    message: `${describeNote(note)} has a password that Gerrit cannot decode: ${problem}`,
    fix: 'delete the password line, and have Gerrit generate a new HTTP password',
    identity: password,
  };
}
