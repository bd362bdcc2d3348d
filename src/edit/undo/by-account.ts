import { flatMap } from '../../base/collections.js';
import type { LoginContext } from '../../gerrit/login/login-site.js';
import { isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { hasId } from '../../gerrit/placement.js';
import type { Action } from '../action.js';
import { type ByAccount, isAsGerritWrites, type NewNote, type NoteTurn, noteWith } from '../alone/by-account.js';
import { addressBrought, isStill, type Pair, pairsOf, takenBack } from './pairs.js';
import type { PastNotes } from './read-edit.js';

/** Undefined unless the note is still there, and can go back with all that has come since. */
function turnsOfPair({ was, set }: Pair, notes: ReadableNote[], context: LoginContext): NoteTurn[] | undefined {
  const now = set && notes.find((note) => isStill(note, set));
  if (set && (!now || (!was && addressBrought(set, now)))) return undefined;
  if (!was) return [{ action: 'remove', before: now }];
  let text: string | undefined;
  const rewrite: Parameters<typeof takenBack>[3] = (note, values) => {
    const rewritten = noteWith(values, values.account, context);
    text = rewritten.text;
    return values.password === undefined && isAsGerritWrites(note) ? rewritten : undefined;
  };
  const back = set && now ? takenBack(was, set, now, rewrite) : was;
  if (!back || !isReadable(back) || !hasId(back) || back.entry.visibility.kind !== 'visible') return undefined;
  if (now?.entry.oid === back.entry.oid && now.entry.id === back.entry.id) return undefined;
  const after: NewNote = { entry: back.entry, content: back.content, text };
  if (back.content === now?.content) return [{ action: 'move', before: now, after }];
  const restoring: NoteTurn = { action: 'restore', after };
  return now ? [{ action: 'remove', before: now }, restoring] : [restoring];
}

/** The pairs of all these accounts, and of the files that are no readable notes. */
export function pairsAmong({ removed, added }: PastNotes, accounts: number[]): Pair[] {
  const [was = [], set = []] = [removed, added].map(({ readable, unreadable }): Note[] => [
    ...flatMap(accounts, (account) => readable.of(account)),
    ...unreadable,
  ]);
  return pairsOf(was, set);
}

export const accountsIn = ({ removed, added }: PastNotes): number[] => [
  ...new Set([...removed.readable.accounts, ...added.readable.accounts]),
];

/** `undoOf` gives the action that takes back the notes of some accounts, and all else. */
export function undoByAccount(past: PastNotes, undoOf: (accounts: number[]) => Action): ByAccount {
  const [accounts, removed, added] = [accountsIn(past), past.removed.readable, past.added.readable];
  return {
    accounts,
    edits: 0,
    wantedBy: (account) =>
      removed
        .of(account)
        .concat(added.of(account))
        .map(({ content }) => content),
    turnsOf(account, notes, context) {
      const turns = pairsOf(removed.of(account), added.of(account)).map((pair) => turnsOfPair(pair, notes, context));
      // An account that loses most of its notes goes to the draft, where mass-removal counts them.
      const isMost = 2 * (added.of(account).length - removed.of(account).length) > notes.length;
      return !isMost && turns.every((turn) => turn !== undefined) ? flatMap(turns, (turn) => turn) : undefined;
    },
    actionsWithout: (done) => [undoOf(accounts.filter((account) => !done.has(account)))],
  };
}
