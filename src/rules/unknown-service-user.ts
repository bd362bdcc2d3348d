import { quote } from '../base/text.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { FaultDetails, ServiceUserEntry } from './rule.js';

export function unknownServiceUser({ name, usernames }: ServiceUserEntry): FaultDetails | undefined {
  if (usernames.length > 0) return undefined;
  return {
    notes: [],
    path: SERVICE_USER_DB,
    names: [name],
    message: `no account has the username ${quote(name)}, so this service user's entry falls to whoever takes that name next`,
    fix: { text: 'correct the name, create the account, or delete the entry', run: { kind: 'unregister', name } },
    identity: name,
  };
}
