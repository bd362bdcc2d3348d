import { keyRemoval } from '../advice/idguard.js';
import { quote } from '../base/messages.js';
import { hasGerritScheme } from '../gerrit/note.js';
import type { GroupRule } from './rule.js';
import { multipleKeysFault } from './second-username.js';

/** Gerrit asks the directory for the groups of only one of an account's login names, and it may pick any of them. */
export const secondLogin: GroupRule = {
  by: 'account',
  mayClash: (left, right) => left.scheme === 'gerrit' && right.scheme === 'gerrit',
  check(group, { mode, logins }) {
    if (!logins.asksDirectory) return undefined;
    return multipleKeysFault(group.filter(hasGerritScheme), mode, 'gerrit: external ID', (note) => ({
      harm: 'Gerrit asks LDAP for the groups of only one of them, so the account may lose its LDAP groups',
      fix: {
        text: `keep only the one that the person logs in with. If that is not ${quote(note.content.key)}, remove it`,
        run: keyRemoval(note),
      },
    }));
  },
};
