import { displayPath } from '../git/tree.js';
import { isReadable, isUnseen, type Note } from '../notes/note.js';
import { count, quote } from '../text.js';
import { about, describeNote, type Fault, idguard, type RuleContext } from './fault.js';

export function whyUnseen({ entry: { id, standing } }: Note): string {
  if (id === undefined) return 'its path is not 40 hex digits, split in twos by directories';
  if (standing.kind === 'misplaced') return standing.why;
  if (standing.kind === 'eclipsed')
    return `${quote(displayPath(standing.by))} sorts first in its directory and hides it`;
  return "upper-case names have put its directory out of order, so JGit's search by id misses it";
}

export function hiddenNote(note: Note, { mode }: RuleContext): Fault | undefined {
  if (!isUnseen(note)) return undefined;
  return {
    rule: 'hidden-note',
    ...about([note]),
    message: `Gerrit does not see ${isReadable(note) ? describeNote(note) : 'this note'}: ${whyUnseen(note)}`,
    fix: `move it to where JGit looks for it: ${idguard('fix', mode)}`,
    identity: note.entry.path,
  };
}

/** Stands for the faults of all the notes that one entry hides. */
export function hidingEntry(path: string, hidden: number, { mode }: RuleContext): Fault {
  return {
    rule: 'hidden-note',
    ...about([]),
    path,
    message:
      `${quote(displayPath(path))} hides ${count(hidden, 'note')} from Gerrit: it sorts first in a directory ` +
      'that mixes notes and subdirectories, so JGit reads only entries of its kind there',
    fix: `refile it at the depth of the others: ${idguard('fix', mode)}`,
    identity: path,
  };
}
