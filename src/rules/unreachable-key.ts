import { trimmedKey } from '../gerrit/key.js';
import { isUnreachable, keyAsWritten } from '../gerrit/login/attempts.js';
import { lowerCasesAny } from '../gerrit/login/settings.js';
import { describeNote, isWebName, type ReadableNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { FaultDetails, RuleContext } from './rule.js';

export function unreachableKey(note: ReadableNote, context: RuleContext): FaultDetails | undefined {
  const { key, account, ids } = note.content;
  // Nearly every note ends here.
  const hasOuterSpace = key.includes(' ') && trimmedKey(key) !== key;
  if (!hasOuterSpace && !(ids && lowerCasesAny(context.logins))) return undefined;
  if (!hasValidId(note, context.mode) || !isUnreachable(note, context)) return undefined;

  const reachable = keyAsWritten(key, { ...context, mode: 'case-sensitive' });
  const why = hasOuterSpace ? 'it has a space at one end' : 'gerrit.config has login names lower-cased';
  return {
    notes: [note],
    message: `no ${isWebName(note) && hasOuterSpace ? 'web ' : ''}login reaches ${describeNote(note)}, because ${why}`,
    fix: {
      text: 'spell the key as logins do',
      run: { kind: 'rename', from: key, to: reachable, account },
      claims: reachable,
    },
    identity: key,
  };
}
