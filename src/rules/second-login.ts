import { keyRemoval } from '../advice/edit.js';
import { quote } from '../base/text.js';
import { isWebName } from '../gerrit/note.js';
import type { GroupRule } from './rule.js';
import { severalKeys } from './second-username.js';

/** Gerrit asks the directory for the groups of any one of the keys. */
export const secondLogin: GroupRule = {
  by: 'account',
  mayClash: (left, right) => left.scheme === 'gerrit' && right.scheme === 'gerrit',
  check: (group, { mode, logins }) =>
    severalKeys(logins.asksDirectory ? group.filter(isWebName) : [], mode, 'gerrit: key', (note) => ({
      harm: 'Gerrit asks LDAP for the groups of any one, so the account may lose them all',
      fix: {
        text: `keep only the one that logins use. If that is not ${quote(note.content.key)}`,
        run: keyRemoval(note),
      },
    })),
};
