import { quote } from '../base/messages.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { FaultDetails, ServiceUserEntry } from './rule.js';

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
