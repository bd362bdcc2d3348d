import { FIX } from '../advice/edit.js';
import { displayPath, quote } from '../base/text.js';
import { isReadable, type Note } from '../gerrit/note.js';
import { isStray } from '../gerrit/placement.js';
import type { FaultDetails } from './rule.js';

export const STOPS_ALL_LOGINS = 'When such a file is added or changed, a running Gerrit refuses every login';

/** Each change to such a file starts the outage anew, so none is an old fault. */
export const versionOf = ({ entry: { path, mode, oid } }: Note): string => `${path} ${mode} ${oid}`;

export function strayFile(note: Note): FaultDetails | undefined {
  if (!isStray(note)) return undefined;
  const summary = `${quote(displayPath(note.entry.path))} is not a note`;
  return {
    notes: [note],
    summary,
    message: `${summary}. ${STOPS_ALL_LOGINS}`,
    fix: { text: isReadable(note) ? 'delete it, or refile it if its ID is nowhere else' : 'delete it', run: FIX },
    identity: versionOf(note),
  };
}
