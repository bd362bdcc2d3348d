import { trimmedKey } from '../gerrit/key.js';
import { isUnreachable, keyAsWritten } from '../gerrit/login/attempts.js';
import { lowerCasesAny } from '../gerrit/login/settings.js';
import { describeNote, hasGerritScheme, type ReadableNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { FaultWithNotes, RuleContext } from './rule.js';

export function unreachableKey(note: ReadableNote, context: RuleContext): FaultWithNotes | undefined {
  const { key, account, ids } = note.content;
  // This cheap test rules out nearly every note, before a login is simulated.
  const hasOuterSpace = key.includes(' ') && trimmedKey(key) !== key;
  if (!hasOuterSpace && !(ids && lowerCasesAny(context.logins))) return undefined;
  if (!hasValidId(note, context.mode) || !isUnreachable(note, context)) return undefined;

  const reachable = keyAsWritten(key, { ...context, mode: 'case-sensitive' });
  const why = hasOuterSpace ? 'it starts or ends with a space' : 'gerrit.config converts login names to lower case';
  return {
    notes: [note],
    message: `no ${hasGerritScheme(note) && hasOuterSpace ? 'web ' : ''}login can use ${describeNote(note)}, because ${why}`,
    fix: {
      text: 'rename the external ID to the spelling that logins use',
      run: { kind: 'rename', from: key, to: reachable, account },
      newKey: reachable,
    },
    identity: key,
  };
}
