import { listSome, quote } from '../base/messages.js';
import { nameOf } from '../gerrit/key.js';
import { describeNote } from '../gerrit/note.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { FaultDetails, Hint, ServiceUserEntry } from './rule.js';

export function serviceUserCase(entry: ServiceUserEntry): FaultDetails | undefined {
  const { name, registered, usernames, hasWebLogin } = entry;
  const spellings = usernames.map(({ content }) => nameOf(content.key));
  const [stored] = spellings;
  if (stored === undefined || spellings.includes(name)) return undefined;
  let fix: Hint = { text: `rename the entry to ${quote(stored)}`, run: { kind: 'rename', from: name, to: stored } };
  // No command is offered: the entry may belong to a deleted bot, whose owners must not get a person's account.
  if (usernames.some(({ content }) => hasWebLogin(content.account)))
    fix = {
      text: `that account has a web login, so it may be a person's. If it is the same user, rename the entry to ${quote(stored)}. Otherwise delete the entry`,
    };
  if (registered.has(stored))
    fix = {
      text: `this service user is already registered as ${quote(stored)}. Delete only the entry ${quote(name)}`,
      run: { kind: 'unregister', name },
    };
  if (spellings.length > 1)
    fix = { text: 'spell the entry exactly like the username of the account that it is meant for' };
  return {
    notes: usernames,
    path: SERVICE_USER_DB,
    names: [name],
    message: `the service user entry ${quote(name)} differs in case from its username, ${listSome(usernames, describeNote)}, so its owners cannot manage it`,
    fix,
    identity: name,
  };
}

export function unknownServiceUser({ name, usernames }: ServiceUserEntry): FaultDetails | undefined {
  if (usernames.length > 0) return undefined;
  return {
    path: SERVICE_USER_DB,
    names: [name],
    message: `${SERVICE_USER_DB} has an entry for ${quote(name)}, but no account has that username. The entry would apply to whoever takes the username next`,
    fix: { text: 'correct the name, or create the account. Or delete the entry', run: { kind: 'unregister', name } },
    identity: name,
  };
}
