import { FIX } from '../advice/edit.js';
import { count, displayPath, quote } from '../base/text.js';
import { describeNote, isReadable, type Note } from '../gerrit/note.js';
import { isHidden, isStray } from '../gerrit/placement.js';
import type { FaultDetails } from './rule.js';
import { STOPS_ALL_LOGINS, versionOf } from './stray-file.js';

export const UNTIL_RELOAD = 'A running Gerrit may go on finding it, until a restart or a flush of its caches';

export function whyHidden({ entry: { id, visibility } }: Note): string {
  if (id === undefined) return 'its path is not 40 hex digits, split in twos by directories';
  if (visibility.kind === 'misplaced') return visibility.why;
  if (visibility.kind === 'blocked')
    return `${quote(displayPath(visibility.by))} sorts first in its directory and hides it`;
  if (visibility.kind === 'repeated') {
    return `the tree has ${quote(displayPath(visibility.by))} twice, and Gerrit's next write can drop this note for good`;
  }
  return "upper-case names have put its directory out of order, so JGit's search by id misses it";
}

export function hiddenNote(note: Note): FaultDetails | undefined {
  if (!isHidden(note) || isStray(note)) return undefined;
  const subject = isReadable(note) ? describeNote(note) : 'this note';
  const isMisnamed = note.entry.id === undefined;
  const summary = `a restarted Gerrit does not see ${subject}: ${whyHidden(note)}`;
  return {
    notes: [note],
    summary,
    message: `${summary}. ${isMisnamed ? STOPS_ALL_LOGINS : UNTIL_RELOAD}`,
    fix: { text: 'move it to where Gerrit looks for it', run: FIX },
    identity: isMisnamed ? versionOf(note) : note.entry.path,
  };
}

/** Stands for the faults of all the notes that one entry hides. */
export function hidingEntry(path: string, hidden: number): FaultDetails {
  return {
    notes: [],
    path,
    message:
      `${quote(displayPath(path))} hides ${count(hidden, 'note')} from a restarted Gerrit: it sorts first in a directory ` +
      'that mixes notes and subdirectories. A running Gerrit may go on finding them, until a restart or a flush of its caches',
    fix: { text: 'refile it at the depth of the others, before any restart or flush', run: FIX },
    identity: path,
  };
}
