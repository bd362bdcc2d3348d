// The hook's rules and the effects on people, for accounts that bear on no others. Whatever is not plain is left to the draft.

import { negate } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { type Account, emailsOf } from '../../gerrit/account.js';
import { isLoginKey } from '../../gerrit/key.js';
import { canLogIn, isBySecret, webAttemptsOf } from '../../gerrit/login/attempts.js';
import { type Effect, loginEffectsOn } from '../../gerrit/login/effects.js';
import { refiledFor } from '../../gerrit/login/login-site.js';
import type { FinalMode } from '../../gerrit/mode.js';
import { isUsername, isWebName, type ReadableNote, takesKey } from '../../gerrit/note.js';
import type { Snapshot } from '../../people/snapshot.js';
import { groupFaults, mayClash, noteFaults } from '../../rules/faults.js';
import type { RuleContext } from '../../rules/rule.js';
import { type BeforeAndAfter, type Comparing, compareNotes } from '../judge/effects/comparison.js';
import type { NoteTurn } from './by-account.js';

/** One account with its notes before an edit and after it. */
export interface AccountEdit {
  account: number;
  turns: NoteTurn[];
  before: ReadableNote[];
  after: ReadableNote[];
  /** The notes that go or change. One that only moves counts where that changes a login. */
  gone: ReadableNote[];
}

export interface Judging extends Comparing {
  snapshot: Snapshot;
  context: RuleContext;
  /** Set if a migration in the same edit refiles the other notes. */
  refilesFor: FinalMode | undefined;
  movesMatter: boolean;
}

const isMove = ({ before, after }: NoteTurn): boolean => before !== undefined && before.content === after?.content;

export function accountEdit(
  account: number,
  before: ReadableNote[],
  turns: NoteTurn[],
  { movesMatter }: Judging,
): AccountEdit {
  const after: ReadableNote[] = before.filter((note) => !turns.some((turn) => turn.before === note));
  const gone: ReadableNote[] = [];
  for (const turn of turns) {
    if (turn.after) after.push(turn.after);
    if (turn.before && (movesMatter || !isMove(turn))) gone.push(turn.before);
  }
  return { account, turns, before, after, gone };
}

/** True if no rule has anything to say of the result, and nothing but the notes has to change. */
export function isSound({ account, turns, before, after, gone }: AccountEdit, { context, snapshot }: Judging): boolean {
  const isSoundTurn = (turn: NoteTurn): boolean => {
    const note = turn.after ?? turn.before;
    if (!note || turns.some((other) => other !== turn && other.before && other.before === turn.before)) return false;
    if (!isMove(turn) && (isUsername(note) || note.content.key.startsWith('gpgkey:'))) return false;
    if (!turn.after) return true;
    const isTaken = after.some((other) => other !== note && takesKey(other, note.content.key, account));
    return !isTaken && !snapshot.obstacles.has(turn.after.entry.id) && noteFaults(note, context).length === 0;
  };
  if (before.length === 0 || !turns.every(isSoundTurn)) return false;
  if (mayClash(after) && groupFaults(after, context).length > 0) return false;
  const kept = gone.length > 0 ? emailsOf(after) : [];
  const lost = emailsOf(gone).filter((email) => !kept.includes(email));
  const config = lost.length > 0 ? snapshot.accounts.get(account) : undefined;
  return lost.length === 0 || (config !== undefined && !lost.includes(config.preferredEmail ?? ''));
}

/** A provider's key alone changes no other login of the account. */
const bearsOnLogins = ({ turns, gone }: AccountEdit): boolean =>
  gone.length > 0 || turns.some(({ before, after }) => !before && (after?.content.scheme ?? after?.content.email));

export function compareAccounts(edits: AccountEdit[], judging: Judging): BeforeAndAfter {
  const { snapshot, refilesFor } = judging;
  const concerned = edits.filter(bearsOnLogins);
  const after = flatMap(concerned, (edit) => edit.after);
  const configOf = (account: number): Account | undefined => snapshot.accounts.get(account);
  return compareNotes(judging, {
    before: flatMap(concerned, ({ before }) => before),
    after: refilesFor ? refiledFor(after, refilesFor) : after,
    configBefore: configOf,
    configAfter: configOf,
    edited: concerned.filter(({ gone }) => gone.length > 0).map(({ account }) => account),
    concerned: new Map(concerned.map(({ account, before }) => [account, before])),
    survivorOf: (account) => account,
  });
}

/**
 * Undefined where the effects depend on the account's SSH keys or tokens, which are not read. They do not while it keeps
 * a web login, and its username leads to it as before. `login-lost` then has nothing to say either.
 */
export function loginEffectsIfPlain(
  sites: BeforeAndAfter,
  { account, before, after, gone }: AccountEdit,
): Effect[] | undefined {
  if (!sites.concerned.has(account)) return [];
  if (gone.some(({ content }) => isLoginKey(content.key))) {
    const onTheWeb = webAttemptsOf(sites.after, after);
    if (!canLogIn(sites.after, account, onTheWeb) || (before.some(isWebName) && !after.some(isWebName)))
      return undefined;
  }
  const attempts = sites.attemptsOn(account, before);
  if (loginEffectsOn(sites, account, attempts.filter(isBySecret)).length > 0) return undefined;
  return loginEffectsOn(sites, account, attempts.filter(negate(isBySecret)));
}
