import { describeNote, isUsername, type ReadableNote } from '../gerrit/note.js';
import { passwordProblem } from '../gerrit/password.js';
import type { FaultDetails } from './rule.js';

export function invalidPassword(note: ReadableNote): FaultDetails | undefined {
  const { password, account } = note.content;
  const problem = password !== undefined && isUsername(note) ? passwordProblem(password) : undefined;
  if (!problem) return undefined;
  return {
    message: `${describeNote(note)} has a password that Gerrit cannot decode: ${problem}`,
    fix: {
      text: 'a new HTTP password can be generated in Gerrit. First remove this one',
      run: { kind: 'remove-password', account },
    },
    identity: password ?? '',
    isIdentitySecret: true,
    followsNote: true,
  };
}
