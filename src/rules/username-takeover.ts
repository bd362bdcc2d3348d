import { quote } from '../base/messages.js';
import { lowerCase, nameOf, nameSchemeOf } from '../gerrit/key.js';
import { attemptsUsingNote } from '../gerrit/login/attempts.js';
import { compareLogins } from '../gerrit/login/compare.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import {
  accountOf,
  describeNote,
  isReadable,
  isUsername,
  type Note,
  type NoteChanges,
  type ReadableNote,
} from '../gerrit/note.js';
import { hasWellFormedPath, isAtRightPath } from '../gerrit/placement.js';
import type { FaultDetails, FaultWithNotes, NotesUpdate, RuleContext } from './rule.js';

/** True if the second note has the first one's name in a different case, and belongs to another account. */
export function isTakeover({ content: before }: ReadableNote, { content: after }: ReadableNote): boolean {
  const isVariant =
    before.key !== after.key && nameSchemeOf(before.key) && lowerCase(before.key) === lowerCase(after.key);
  return Boolean(isVariant) && before.account !== after.account;
}

/** Pairs each overwritten note with the note that replaced it under the same note ID. */
export function overwrites({ removed, added }: NoteChanges): [before: ReadableNote, after: ReadableNote][] {
  const inPlace = (notes: Note[]): ReadableNote[] => notes.filter(isReadable).filter(hasWellFormedPath);
  const byId = new Map(inPlace(removed).map((note) => [note.entry.id, note]));
  return inPlace(added).flatMap((after) => {
    const before = byId.get(after.entry.id);
    return before ? [[before, after]] : [];
  });
}

/** Finds the names of which a push gives one external ID to another account, and leaves the other where it was. */
export function splitNames({ removed, after, mayLose }: NotesUpdate, context: RuleContext): FaultDetails[] {
  if (context.areMovesIntended) return [];
  const lost = removed.filter(isReadable).filter((note) => note.content.scheme && mayLose(accountOf(note)));
  const sites = {
    before: new LoginSite(lost, context),
    after: new LoginSite(after, { ...context, secretsOf: new Set() }),
  };
  return lost.flatMap((note) => {
    const { key, account } = note.content;
    const [change] = compareLogins(sites, account, attemptsUsingNote(sites.before, note, [note]));
    const moved = change && sites.after.find(change.login.key);
    const left = sites.after.find(`${isUsername(note) ? 'gerrit' : 'username'}:${nameOf(key)}`);
    if (!moved || !left || !isAtRightPath(note, context.mode) || isTakeover(note, moved)) return [];
    if (accountOf(moved) === account || accountOf(left) !== account) return [];
    return {
      notes: [moved, note],
      message: `${quote(key)} moves from account ${account} to account ${accountOf(moved)}, but ${quote(left.content.key)} stays. That login of account ${account} would lead to another account`,
      fix: {
        text: `if both accounts belong to one person, use "idguard merge", or move or delete ${quote(left.content.key)} too. Otherwise restore the file`,
        filesToRestore: [note],
      },
      identity: `${accountOf(moved)} ${key}`,
    };
  });
}

export function usernameTakeover(update: Pick<NotesUpdate, 'removed' | 'added' | 'mayOverwrite'>): FaultWithNotes[] {
  return overwrites(update)
    .filter(([before, after]) => isTakeover(before, after) && !update.mayOverwrite(after))
    .map(([before, after]) => ({
      notes: [after, before],
      message: `${describeNote(after)} overwrites ${describeNote(before)}, which differs only in case. Account ${before.content.account} would lose that login`,
      fix: {
        text: `give account ${after.content.account} a different username in a file of its own. If you do mean to hand the username over, first delete the old file in a separate commit. In either case, start by restoring the file`,
        filesToRestore: [before],
      },
      identity: `${after.content.account} ${after.content.key}`,
    }));
}
