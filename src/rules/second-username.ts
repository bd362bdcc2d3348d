import { uniqBy } from 'es-toolkit';
import { commandWords } from '../base/advice.js';
import { count, listSome, quote } from '../base/text.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { hasValidId, isUsername } from '../gerrit/note.js';
import type { GroupRule } from './rule.js';

export const secondUsername: GroupRule = {
  by: 'account',
  mayClash: (left, right) => left.scheme === 'username' && right.scheme === 'username',
  check(group, { mode }) {
    // Two spellings of one name are duplicate-username's.
    const filed = group.filter((note) => isUsername(note) && hasValidId(note, mode));
    const notes = uniqBy(filed, ({ content }) => lowerCase(content.key));
    const [first, second] = notes;
    if (!first || !second) return [];
    const { key, account } = first.content;
    const keys = listSome(notes, ({ content }) => quote(content.key));
    return [
      {
        notes,
        message: `account ${account} has ${count(notes.length, 'username')}, ${keys}. Which one Gerrit takes for its own can change`,
        fix: { text: 'keep only one', run: commandWords('remove', [key]) },
        identity: String(account),
        parties: notes.map(() => 'a username'),
      },
    ];
  },
};
