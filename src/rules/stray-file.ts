import { displayPath } from '../git/tree.js';
import type { Note } from '../notes/note.js';
import { command, quote } from '../text.js';
import { about, type Fault, withCommand } from './fault.js';

export function strayFile({ entry: { path } }: Note): Fault {
  const shown = displayPath(path);
  // Git would take a star in the name for a pattern.
  const remove = /^[\w./ ~-]+$/.test(shown) ? 'git rm' : 'git --literal-pathspecs rm';
  return {
    rule: 'stray-file',
    ...about([]),
    path,
    message: `${quote(shown)} is not a note, and Gerrit ignores it`,
    fix: withCommand('delete it', shown.includes('\ufffd') ? undefined : command(remove, shown)),
    identity: path,
  };
}
