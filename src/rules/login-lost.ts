import { groupBy } from '../base/collections.js';
import { quote } from '../base/text.js';
import { foldedName, isLoginKey, nameSchemeOf } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { describeNote, isFiled, isLive, isReadable, isUsername, type ReadableNote } from '../gerrit/note.js';
import type { NotesUpdate, Problem, RuleContext } from './rule.js';
import { usernameTakeover } from './username-takeover.js';

/** Gerrit's cache drops a note by its content, and with a deleted copy it drops the note that stays. */
function deletedCopies({ removed, added, remaining }: NotesUpdate, mode: Mode): Problem[] {
  const written = new Set(added.filter(isReadable).map(({ content }) => content.key));
  const deleted = new Set(removed.map(({ entry }) => entry.oid));
  return remaining
    .filter((note) => deleted.has(note.entry.oid) && !written.has(note.content.key) && isLive(note, mode))
    .map((note) => ({
      notes: [note],
      message: `this deletes an exact copy of ${describeNote(note)}. A running Gerrit then loses the note that stays, too`,
      fix: { text: 'change the note that stays in the same commit, as by a blank line', touch: note.entry.path },
      identity: note.content.key,
      stopsLogin: true,
    }));
}

function lossOf(gone: ReadableNote[], left: ReadableNote[]): [ReadableNote, string] | undefined {
  if (left.length === 0) return [gone[0] as ReadableNote, 'its last login'];
  if (left.some(({ content }) => nameSchemeOf(content.key) === 'gerrit')) return undefined;
  const names = new Set(left.filter(isUsername).map(({ content }) => foldedName(content.key)));
  const webKey = gone.find(({ content: { key } }) => nameSchemeOf(key) === 'gerrit' && names.has(foldedName(key)));
  return webKey && [webKey, 'and keeps the username, so a web login by that name fails'];
}

export function loginLost(update: NotesUpdate, { mode }: RuleContext): Problem[] {
  const logins = (notes: ReadableNote[]): Map<number, ReadableNote[]> =>
    groupBy(
      notes.filter(({ content }) => isLoginKey(content.key)),
      ({ content }) => content.account,
    );
  // A key that is misfiled on the way, or taken over, has a finding of its own.
  const left = logins([...update.remaining, ...update.added.filter(isReadable)]);
  const problems = deletedCopies(update, mode);
  const takenOver = new Set(usernameTakeover(update).map(({ notes }) => notes[1]));
  for (const [account, gone] of logins(update.removed.filter(isReadable).filter((note) => isFiled(note, mode)))) {
    const [note, effect] = lossOf(gone, left.get(account) ?? []) ?? [];
    if (!note || takenOver.has(note) || !update.isActive(account)) continue;
    problems.push({
      notes: [note],
      message: `account ${account} is active, and loses ${quote(note.content.key)}, ${effect}`,
      fix: { text: 'keep the key, give the account another, or deactivate the account' },
      identity: String(account),
    });
  }
  return problems;
}
