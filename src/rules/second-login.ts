import { keyRemoval } from '../advice/edit.js';
import { count, listSome, quote } from '../base/text.js';
import { isWebName } from '../gerrit/note.js';
import type { GroupRule } from './rule.js';
import { differentNames } from './second-username.js';

/** Gerrit asks the directory for the groups of any one of the keys. */
export const secondLogin: GroupRule = {
  by: 'account',
  mayClash: (left, right) => left.scheme === 'gerrit' && right.scheme === 'gerrit',
  check(group, { mode, logins }) {
    const notes = differentNames(group.filter(isWebName), mode);
    const [first, second] = notes;
    if (!logins.asksDirectory || !first || !second) return [];
    const { key, account } = first.content;
    const keys = listSome(notes, ({ content }) => quote(content.key));
    return [
      {
        notes,
        message: `account ${account} has ${count(notes.length, 'gerrit: key')}, ${keys}. Gerrit asks LDAP for the groups of any one, so the account may lose them all`,
        fix: {
          text: `keep only the one that logins use. If that is not ${quote(key)}`,
          run: keyRemoval(first),
        },
        identity: String(account),
        parties: notes.map(() => 'a login'),
      },
    ];
  },
};
