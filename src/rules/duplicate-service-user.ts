import { groupBy } from '../base/collections.js';
import { listSome, quote } from '../base/messages.js';
import { lowerCase } from '../gerrit/key.js';
import type { Unreadable } from '../gerrit/note.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { FaultDetails } from './rule.js';

export function duplicateServiceUser(db: { names: string[] } | Unreadable): FaultDetails[] {
  return [...groupBy('problem' in db ? [] : db.names, lowerCase)]
    .filter(([, names]) => names.length > 1)
    .map(([identity, names]) => ({
      path: SERVICE_USER_DB,
      names,
      message: `the service users ${listSome(names, quote)} differ only in case`,
      fix: {
        text: `in ${SERVICE_USER_DB}, keep the entry that is spelled like the account's username, and delete the others`,
      },
      identity,
      parties: names,
    }));
}
