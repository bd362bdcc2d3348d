import { uniqBy } from 'es-toolkit';
import { count, listSome, quote } from '../base/text.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { Mode } from '../gerrit/mode.js';
import { isUsername, type ReadableNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { GroupRule } from './rule.js';

/** Two spellings of one name are duplicate-username's. */
export const differentNames = (notes: ReadableNote[], mode: Mode): ReadableNote[] =>
  uniqBy(
    notes.filter((note) => hasValidId(note, mode)),
    ({ content }) => lowerCase(content.key),
  );

export const secondUsername: GroupRule = {
  by: 'account',
  mayClash: (left, right) => left.scheme === 'username' && right.scheme === 'username',
  check(group, { mode }) {
    const notes = differentNames(group.filter(isUsername), mode);
    const [first, second] = notes;
    if (!first || !second) return [];
    const { key, account } = first.content;
    const keys = listSome(notes, ({ content }) => quote(content.key));
    return [
      {
        notes,
        message: `account ${account} has ${count(notes.length, 'username')}, ${keys}. Which one Gerrit takes for its own can change`,
        fix: { text: 'keep only one', run: { kind: 'remove', keys: [key], accounts: [] } },
        identity: String(account),
        parties: notes.map(() => 'a username'),
      },
    ];
  },
};
