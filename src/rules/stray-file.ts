import { FIX } from '../advice/idguard.js';
import { displayPath, quote } from '../base/messages.js';
import { isReadable, type Note } from '../gerrit/note.js';
import { isStray } from '../gerrit/placement.js';
import type { FaultDetails } from './rule.js';

export const STOPS_ALL_LOGINS = 'When such a file is added or changed, a running Gerrit refuses every login';

/** An identity that changes with the file. Every change to such a file stops logins again, so it is a new fault. */
export const fileVersionIdentity = ({ entry: { path, mode, oid } }: Note): string => `${path} ${mode} ${oid}`;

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
