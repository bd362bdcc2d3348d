import { FIX } from '../advice/idguard.js';
import { quote } from '../base/messages.js';
import type { Note, Unreadable } from '../gerrit/note.js';
import { hasWellFormedPath } from '../gerrit/placement.js';
import type { FaultDetails, Hint } from './rule.js';

const HINTS: Record<Unreadable['problem'], Hint> = {
  type: { text: 'replace it with a file, or delete it' },
  size: { text: 'shorten the file to one external ID, or delete it' },
  encoding: { text: 'save the file as UTF-8 without a byte-order mark', run: FIX },
  syntax: { text: 'correct that line of the file' },
  sections: { text: 'give the file exactly one section of the form [externalId "username:NAME"]' },
  account: { text: 'give the file a line of the form "accountId = 1000042", with the account\'s number' },
};

export function invalidNote(note: Note): FaultDetails | undefined {
  if (!('problem' in note.content) || !hasWellFormedPath(note)) return undefined;
  const { problem, reason, key } = note.content;
  const subject = key === undefined ? 'this file' : `the file of ${quote(key)}`;
  return {
    message: `${problem === 'size' ? 'idguard does not' : 'Gerrit cannot'} read ${subject}: ${reason}`,
    fix: HINTS[problem],
    // An entry that is not read could contain anything, so its object ID is used: every change is then a new fault.
    identity: `${note.entry.id} ${problem === 'size' || problem === 'type' ? note.entry.oid : problem}`,
  };
}
