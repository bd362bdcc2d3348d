import { partition, uniq } from 'es-toolkit';
import { foldedName, nameOf, nameSchemeOf } from '../gerrit/key.js';
import { logIn } from '../gerrit/login/log-in.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { type LoginSettings, takesDirectoryPassword } from '../gerrit/login/settings.js';
import type { Refused } from '../gerrit/login/types.js';
import { accountOf, describeNote, isUsername, type ReadableNote } from '../gerrit/note.js';
import type { GroupRule } from './rule.js';

function effectOf({ content }: ReadableNote, refusal: Refused | undefined, logins: LoginSettings): string {
  const condition = refusal?.provided ? ` if ${refusal.provided}` : '';
  if (refusal)
    return `the web login to account ${content.account}, which has no username of its own, fails${condition}`;
  if (logins.web === 'provider') return 'this name would lead to two accounts if web logins used login names';
  return takesDirectoryPassword(logins)
    ? "this name logs in to one account with the directory's password, and to the other over SSH"
    : 'this name logs in to one account on the web, and to the other over SSH and HTTP';
}

export const splitUsername: GroupRule = {
  by: 'name',
  mayClash: (left, right) => left.account !== right.account,

  alsoNeeds(notes) {
    const accountsWithUsername = new Set(notes.filter(isUsername).map(accountOf));
    return notes.filter(
      ({ content }) => nameSchemeOf(content.key) === 'gerrit' && !accountsWithUsername.has(content.account),
    );
  },

  check(group, context, ofAccount) {
    const [usernames, webKeys] = partition(group, isUsername);
    // An account that has both keys is not split, even if another account has the name in a different case.
    const owners = new Set(usernames.map(accountOf));
    const splitKeys = webKeys.filter(({ content }) => !owners.has(content.account));
    const [username] = usernames;
    if (!username || !splitKeys[0]) return undefined;

    const related = uniq([...group, ...splitKeys.flatMap(({ content }) => ofAccount(content.account))]);
    const site = new LoginSite(related, context);
    const refusalOf = (note: ReadableNote): Refused | undefined => {
      const login = logIn(site, { way: 'web', name: nameOf(note.content.key) });
      const isUsernameTaken = login.outcome === 'refused' && login.cause === 'username-taken';
      return isUsernameTaken && login.account === note.content.account ? login : undefined;
    };
    const lockedOut = splitKeys.filter(refusalOf);
    const webKey = lockedOut[0] ?? splitKeys[0];
    const effect = effectOf(webKey, refusalOf(webKey), context.logins);
    return {
      notes: group.filter((note) => note === webKey || note === username),
      message: `${describeNote(webKey)} and ${describeNote(username)} are on different accounts, so ${effect}`,
      fix: { text: 'set the same accountId in both files, or choose a different name for one of the accounts' },
      identity: foldedName(username.content.key),
      parties: uniq([
        ...group.map((note) => `${isUsername(note)} ${note.content.account}`),
        ...lockedOut.map(({ content }) => `locked out ${content.account}`),
      ]),
      isError: lockedOut.length > 0,
    };
  },
};
