import { FIX } from '../advice/edit.js';
import { quote } from '../base/text.js';
import type { Note, Unreadable } from '../gerrit/note.js';
import { isInPlace } from '../gerrit/placement.js';
import type { FaultDetails, Hint } from './rule.js';

const HINTS: Record<Unreadable['problem'], Hint> = {
  type: { text: 'replace it with a file, or delete it' },
  size: { text: 'cut it down to one external ID, or delete it' },
  encoding: { text: 'save it as plain UTF-8', run: FIX },
  syntax: { text: 'correct that line' },
  sections: { text: 'give the note exactly one [externalId "KEY"] section' },
  account: { text: 'give the note a line of the form accountId = 1000042' },
};

export function invalidNote(note: Note): FaultDetails | undefined {
  if (!('problem' in note.content) || !isInPlace(note)) return undefined;
  const { problem, reason, key } = note.content;
  const subject = key === undefined ? 'this note' : `the note of ${quote(key)}`;
  return {
    notes: [note],
    message: `${problem === 'size' ? 'idguard does not' : 'Gerrit cannot'} read ${subject}: ${reason}`,
    fix: HINTS[problem],
    // What goes unread can hold anything, so no change to it passes as an old fault.
    identity: `${note.entry.id} ${problem === 'size' || problem === 'type' ? note.entry.oid : problem}`,
  };
}
