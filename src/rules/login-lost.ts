import { once, uniq } from 'es-toolkit';
import type { Edit } from '../advice/idguard.js';
import { flatMap, groupBy } from '../base/collections.js';
import { quote } from '../base/messages.js';
import { isLoginKey, type Mode } from '../gerrit/key.js';
import { attemptsUsingNote, canLogIn } from '../gerrit/login/attempts.js';
import { compareLogins } from '../gerrit/login/compare.js';
import { AFTER_REPAIR, LoginSite } from '../gerrit/login/login-site.js';
import { accountOf, describeNote, hasGerritScheme, isReadable, type ReadableNote } from '../gerrit/note.js';
import { isAtRightPath } from '../gerrit/placement.js';
import type { FaultDetails, Hint, NotesUpdate, RuleContext } from './rule.js';
import { usernameTakeover } from './username-takeover.js';

/** Gerrit's cache removes notes by content, so deleting an exact copy also removes the note that remains. */
function deletedCopies({ removed, added, after, mayLose }: NotesUpdate, mode: Mode): FaultDetails[] {
  const written = once(() => new Set(added.map(({ content }) => content.key)));
  const copies = flatMap(removed, (note) =>
    isReadable(note) && mayLose(accountOf(note)) ? after.liveCopiesOf(note, mode) : [],
  );
  return uniq(copies.filter(isReadable))
    .filter((note) => !written().has(note.content.key))
    .map((note) => ({
      notes: [note],
      message: `this push deletes an exact copy of the file of ${describeNote(note)}. A running Gerrit then drops the remaining file from its cache too, and the login fails`,
      fix: {
        text: 'in the same commit, change the remaining file, for example by adding a blank line',
        fileToChange: note.entry.path,
      },
      identity: note.content.key,
      isError: true,
    }));
}

/** Returns the removed note that costs the account a login, and the consequence in words. */
function lossOf(removedNotes: ReadableNote[], after: LoginSite, account: number): [ReadableNote, string] | undefined {
  const hasLogin = canLogIn(after, account);
  const hasLoginName = after.ofAccount(account).some(hasGerritScheme);
  if (hasLogin && hasLoginName) return undefined;
  const before = new LoginSite(removedNotes, after.context);
  const used = removedNotes.flatMap((note) =>
    compareLogins({ before, after }, account, attemptsUsingNote(before, note, before.ofAccount(account)))
      .filter(({ worked }) => worked)
      .map(({ login }) => ({ note, login })),
  );
  if (used[0] && !hasLogin) return [used[0].note, 'which is its last way to log in'];
  if (hasLoginName) return undefined;
  const failing = used.find(
    ({ note, login }) => hasGerritScheme(note) && login.outcome === 'refused' && login.cause === 'username-taken',
  );
  return failing && [failing.note, 'but keeps the username, so a web login with that name fails'];
}

/** `ownerOf` gives the account that has a key after the update. */
function hintFor(account: number, removedNotes: ReadableNote[], ownerOf: (key: string) => number | undefined): Hint {
  const lost = removedNotes.filter(({ content }) => isLoginKey(content.key) && ownerOf(content.key) !== account);
  const restoringEdits = lost.map(
    ({ content: { key, email } }): Edit =>
      ownerOf(key) === undefined ? { kind: 'add', key, account, email } : { kind: 'move', keys: [key], account },
  );
  const losesPassword = lost.some(({ content }) => content.password && ownerOf(content.key) === undefined);
  const password = losesPassword ? '. Its HTTP password only comes back with the old file, as by "git revert"' : '';
  return {
    text: `if this is a mistake, give the account its login back${password}. Only if the account is no longer needed, deactivate it instead, with "gerrit set-account --inactive ${account}"`,
    restoringEdits,
  };
}

export function loginLost(update: NotesUpdate, context: RuleContext): FaultDetails[] {
  const { mode } = context;
  const faults = deletedCopies(update, mode);
  // A key that ends up under a wrong note ID, or is taken over, is reported by another rule and not here.
  const ownerOf = (key: string): number | undefined =>
    update.after.spelledLike(key).find(({ content }) => content.key === key)?.content.account;
  const takenOver = once(() => new Set(usernameTakeover(update).map(({ notes }) => notes[1])));
  const removed = update.removed.filter(isReadable).filter((note) => isAtRightPath(note, mode));
  for (const [account, removedNotes] of groupBy(removed, accountOf)) {
    if (!removedNotes.some(({ content }) => isLoginKey(content.key)) || !update.mayLose(account)) continue;
    const left = update.after.ofAccount(account);
    const [note, effect] = lossOf(removedNotes, new LoginSite(left, context, AFTER_REPAIR), account) ?? [];
    if (!note || takenOver().has(note) || !update.isActive(account)) continue;
    faults.push({
      notes: [note],
      message: `the active account ${account} loses ${quote(note.content.key)}, ${effect}`,
      fix: { ...hintFor(account, removedNotes, ownerOf), emptyAccount: left.length > 0 ? undefined : account },
      identity: String(account),
    });
  }
  return faults;
}
