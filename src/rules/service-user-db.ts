import { groupBy } from '../base/collections.js';
import { listSome, quote } from '../base/messages.js';
import { lowerCase } from '../gerrit/key.js';
import type { Unreadable } from '../gerrit/note.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { FaultDetails } from './rule.js';

const HINTS: Partial<Record<Unreadable['problem'], string>> = {
  type: 'replace it with a file',
  size: 'remove the entries that are no longer used',
  encoding: 'save the file as UTF-8 without a byte-order mark',
};

export function invalidServiceUserDb(db: { names: string[] } | Unreadable): FaultDetails | undefined {
  if (!('problem' in db)) return undefined;
  return {
    path: SERVICE_USER_DB,
    message: `${SERVICE_USER_DB} cannot be read: ${db.reason}`,
    fix: { text: HINTS[db.problem] ?? 'correct that line of the file' },
    // A file over the size limit is not read, so every change to it must be a new fault. The reason names its blob.
    identity: db.problem === 'size' ? db.reason : db.problem,
  };
}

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
