import { uniqBy } from 'es-toolkit';
import { keyRemoval } from '../advice/idguard.js';
import { count, listSome, quote } from '../base/messages.js';
import { lowerCase, type Mode } from '../gerrit/key.js';
import { accountOf, hasGerritScheme, isUsername, type ReadableNote } from '../gerrit/note.js';
import { hasValidId } from '../gerrit/placement.js';
import type { FaultDetails, GroupRule, Hint } from './rule.js';

/** Reports an account with several keys of one scheme. Two spellings of one name are left to duplicate-username. */
function multipleKeysFault(
  accountNotes: ReadableNote[],
  mode: Mode,
  noun: string,
  details: (first: ReadableNote) => { harm: string; fix: Hint },
): FaultDetails | undefined {
  const valid = accountNotes.filter((note) => hasValidId(note, mode));
  const notes = uniqBy(valid, ({ content }) => lowerCase(content.key));
  const [first, second] = notes;
  if (!first || !second) return undefined;
  const account = accountOf(first);
  const { harm, fix } = details(first);
  const keys = listSome(notes, ({ content }) => quote(content.key));
  const message = `account ${account} has ${count(notes.length, noun)}: ${keys}. ${harm}`;
  // Only the number of external IDs counts, so one of them may be renamed.
  return { notes, message, fix, identity: String(account), parties: notes.map(() => 'key') };
}

export const secondUsername: GroupRule = {
  by: 'account',
  mayClash: (left, right) => left.scheme === 'username' && right.scheme === 'username',
  check: (group, { mode }) =>
    multipleKeysFault(group.filter(isUsername), mode, 'username', ({ content }) => ({
      harm: "Gerrit treats one of them as the account's username, and which one can change",
      fix: { text: 'keep only one username', run: { kind: 'remove', keys: [content.key], accounts: [] } },
    })),
};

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
