import { partition, uniq } from 'es-toolkit';
import { foldedName, nameOf, nameSchemeOf, validNoteIds } from '../gerrit/key.js';
import { describeNote, hasValidId, isUsername } from '../gerrit/note.js';
import type { GroupRule } from './rule.js';

export const splitUsername: GroupRule = {
  by: 'name',
  mayClash: (left, right) => left.account !== right.account,

  alsoNeeds(notes) {
    const named = new Set(notes.filter(isUsername).map(({ content }) => content.account));
    return notes.filter(({ content }) => nameSchemeOf(content.key) === 'gerrit' && !named.has(content.account));
  },

  check(group, { mode }, ofAccount) {
    const [usernames, webKeys] = partition(group, isUsername);
    // An account with both keys has no split name, even if a case variant lies elsewhere.
    const owners = new Set(usernames.map(({ content }) => content.account));
    const apart = webKeys.filter(({ content }) => !owners.has(content.account));
    const [username] = usernames;
    if (!username || !apart[0]) return [];

    // A web login gives an account without a username this one, and fails if it is taken.
    const taken = new Set(usernames.filter((note) => hasValidId(note, mode)).map(({ entry }) => entry.id));
    const lockedOut = apart.filter(
      ({ content: { key, account } }) =>
        validNoteIds(`username:${nameOf(key)}`, mode).some((id) => taken.has(id)) &&
        !ofAccount(account).some(isUsername),
    );
    const webKey = lockedOut[0] ?? apart[0];
    const effect = lockedOut[0]
      ? `account ${webKey.content.account}, which has no username, cannot log in on the web`
      : 'this name reaches one account on the web, and the other over SSH and HTTP';
    return [
      {
        notes: group.filter((note) => note === webKey || note === username),
        message: `${describeNote(webKey)} and ${describeNote(username)} are on different accounts, so ${effect}`,
        fix: { text: 'give both notes the same accountId, or choose another name' },
        identity: foldedName(username.content.key),
        parties: uniq([
          ...group.map((note) => `${isUsername(note)} ${note.content.account}`),
          ...lockedOut.map(({ content }) => `locked out ${content.account}`),
        ]),
        stopsLogin: lockedOut.length > 0,
      },
    ];
  },
};
