import { lowerCase } from '../gerrit/lower-case.js';
import type { Mode } from '../gerrit/mode.js';
import type { ReadableNote } from '../notes/note.js';
import { claimsName } from './clash-rules.js';
import { removeCommand } from './duplicate-username.js';
import { about, describeNote, type Fault, withCommand } from './fault.js';

/** `after` has replaced `before` under one id. The caller excuses an account that already had the new key. */
export function usernameTakeover(before: ReadableNote, after: ReadableNote, mode: Mode): Fault | undefined {
  const [was, now] = [before.content, after.content];
  if (was.account === now.account || was.key === now.key || !claimsName(before) || !claimsName(after)) return undefined;
  if (lowerCase(was.key) !== lowerCase(now.key)) return undefined;
  return {
    rule: 'username-takeover',
    ...about([after, before]),
    message: `${describeNote(after)} overwrites ${describeNote(before)}, which differs only in case, and takes that account's login`,
    fix: withCommand(
      'choose another name, or free this one first in a commit of its own',
      removeCommand(was.key, mode),
    ),
    identity: `${now.account} ${now.key}`,
  };
}
