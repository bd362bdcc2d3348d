import { listSome, quote } from '../base/text.js';
import { nameOf } from '../gerrit/key.js';
import { describeNote } from '../gerrit/note.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { FaultDetails, Hint, ServiceUserEntry } from './rule.js';

export function serviceUserCase({
  name,
  registered,
  usernames,
  hasWebLogin,
}: ServiceUserEntry): FaultDetails | undefined {
  const spellings = usernames.map(({ content }) => nameOf(content.key));
  const [stored] = spellings;
  if (stored === undefined || spellings.includes(name)) return undefined;
  let fix: Hint = { text: `spell the entry ${quote(stored)}`, run: { kind: 'rename', from: name, to: stored } };
  // The entry may be that of a bot which is long gone, and its owners must not get a person's account.
  if (usernames.some(({ content }) => hasWebLogin(content.account)))
    fix = {
      text: `that account has a web login. Spell the entry ${quote(stored)} only if it is the same user, and else delete it`,
    };
  if (registered.has(stored))
    fix = { text: `delete it, as ${quote(stored)} has an entry`, run: { kind: 'unregister', name } };
  if (spellings.length > 1) fix = { text: 'spell the entry like the username of the account that it is for' };
  return {
    notes: usernames,
    path: SERVICE_USER_DB,
    names: [name],
    message: `the service user ${quote(name)} is stored as ${listSome(usernames, describeNote)}, so its owners cannot manage it`,
    fix,
    identity: name,
  };
}
