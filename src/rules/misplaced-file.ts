import { FIX } from '../advice/idguard.js';
import { count, displayPath, quote } from '../base/messages.js';
import { describeNote, isReadable, type Note } from '../gerrit/note.js';
import { isHidden, isStray } from '../gerrit/placement.js';
import type { FaultDetails } from './rule.js';

const STOPS_ALL_LOGINS = 'When such a file is added or changed, a running Gerrit refuses every login';

/** An identity that changes with the file. Every change to such a file stops logins again, so it is a new fault. */
const fileVersionIdentity = ({ entry: { path, mode, oid } }: Note): string => `${path} ${mode} ${oid}`;

export function strayFile(note: Note): FaultDetails | undefined {
  if (!isStray(note)) return undefined;
  const summary = `${quote(displayPath(note.entry.path))} does not belong on this branch, because its name is not a note ID`;
  return {
    summary,
    message: `${summary}. ${STOPS_ALL_LOGINS}`,
    fix: {
      text: isReadable(note)
        ? 'delete the file, or move it to the right note ID if its external ID is stored nowhere else'
        : 'delete the file',
      run: FIX,
    },
    identity: fileVersionIdentity(note),
  };
}

export const UNTIL_RELOAD = 'A running Gerrit may still find it, until Gerrit is restarted or its caches are flushed';

export function whyHidden({ entry: { id, visibility } }: Note): string {
  if (id === undefined) return 'its path is not a note ID (40 hex digits, which two-digit directories may split)';
  if (visibility.kind === 'misplaced') return visibility.why;
  if (visibility.kind === 'blocked')
    return `${quote(displayPath(visibility.by))} comes first in the same directory and hides it`;
  if (visibility.kind === 'repeated') {
    return `the git tree has two entries named ${quote(displayPath(visibility.by))}. Gerrit's next write can delete this external ID for good`;
  }
  return "upper-case file names have put its directory out of order, so Gerrit's search for the note ID misses it";
}

export function hiddenNote(note: Note): FaultDetails | undefined {
  if (!isHidden(note) || isStray(note)) return undefined;
  const subject = isReadable(note) ? describeNote(note) : 'this file';
  const isMisnamed = note.entry.id === undefined;
  const summary = `after a restart, Gerrit does not find ${subject}, because ${whyHidden(note)}`;
  return {
    summary,
    message: `${summary}. ${isMisnamed ? STOPS_ALL_LOGINS : UNTIL_RELOAD}`,
    fix: { text: 'move the file to where Gerrit looks for it', run: FIX },
    identity: isMisnamed ? fileVersionIdentity(note) : note.entry.path,
  };
}

/** Builds one fault that replaces the separate faults of all the notes that one entry hides. */
export function hidingEntry(path: string, hidden: number): FaultDetails {
  return {
    path,
    message:
      `${quote(displayPath(path))} hides ${count(hidden, 'external ID')} from Gerrit, because it comes first in a directory ` +
      'that mixes files and subdirectories. A running Gerrit may not be affected until it is restarted or its caches are flushed',
    fix: {
      text: 'before any restart or cache flush, move it to the same directory depth as the other notes',
      run: FIX,
    },
    identity: path,
    hidden,
  };
}
