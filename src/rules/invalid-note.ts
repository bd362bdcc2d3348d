import type { Unreadable } from '../gerrit/unreadable.js';
import type { Note } from '../notes/note.js';
import { quote } from '../text.js';
import { about, type Fault, idguard, type RuleContext } from './fault.js';

const FIXES: Record<Unreadable['problem'], string> = {
  type: 'replace it with a regular file, or delete it',
  size: 'cut it down to one external ID, or delete it',
  encoding: 'save it as plain UTF-8',
  syntax: 'correct that line',
  sections: 'give the note exactly one [externalId "KEY"] section',
  account: 'give the note a line of the form accountId = 1000042',
};

export function invalidNote(note: Note, { problem, reason, key }: Unreadable, { mode }: RuleContext): Fault {
  return {
    rule: 'invalid-note',
    ...about([note]),
    message: `Gerrit cannot read ${key === undefined ? 'this note' : `the note of ${quote(key)}`}: ${reason}`,
    fix: problem === 'encoding' ? `${FIXES.encoding}: ${idguard('fix', mode)}` : FIXES[problem],
    identity: `${note.entry.id} ${problem}`,
  };
}
