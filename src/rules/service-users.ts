import { groupBy } from '../collections.js';
import { nameOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { SERVICE_USER_DB, type ServiceUserDb } from '../gerrit/service-user-db.js';
import type { Unreadable } from '../gerrit/unreadable.js';
import type { ReadableNote } from '../notes/note.js';
import { listSome, quote } from '../text.js';
import { about, describeNote, type Fault } from './fault.js';

const FIXES: Partial<Record<Unreadable['problem'], string>> = {
  type: 'replace it with a regular file',
  size: 'remove the entries that are no longer used',
  encoding: 'save it as UTF-8 without a byte-order mark',
};

export function invalidServiceUserDb({ problem, reason }: Unreadable): Fault {
  return {
    rule: 'invalid-service-user-db',
    path: SERVICE_USER_DB,
    keys: [],
    accounts: [],
    message: `${SERVICE_USER_DB} cannot be read: ${reason}`,
    fix: FIXES[problem] ?? 'correct that line',
    // A file beyond the limit goes unread, so no change to it may pass as an old fault. The reason names its blob.
    identity: problem === 'size' ? reason : problem,
  };
}

export function duplicateServiceUsers({ names }: ServiceUserDb): Fault[] {
  const clashes = [...groupBy(names, lowerCase)].filter(([, spellings]) => spellings.length > 1);
  return clashes.map(([folded, spellings]) => ({
    rule: 'duplicate-service-user',
    path: SERVICE_USER_DB,
    keys: spellings,
    accounts: [],
    message: `the service users ${listSome(spellings, quote)} differ only in case`,
    fix: "keep the entry that is spelled like the account's username, and delete the others",
    identity: folded,
    members: spellings,
  }));
}

/** Finds service-user-case or unknown-service-user. `usernames` are the `username:` notes of the name, in any case. */
export function serviceUserAccount(name: string, usernames: ReadableNote[]): Fault | undefined {
  if (usernames.some(({ content }) => nameOf(content.key) === name)) return undefined;
  const { keys, accounts } = about(usernames);
  const place = { path: SERVICE_USER_DB, keys: [name, ...keys], accounts, identity: name };
  const [stored] = usernames;
  if (!stored) {
    return {
      rule: 'unknown-service-user',
      ...place,
      message: `the service user ${quote(name)} has no account: All-Users has no ${quote(`username:${name}`)}`,
      fix: 'correct the name, create the account, or delete the entry',
    };
  }
  return {
    rule: 'service-user-case',
    ...place,
    message: `the service user ${quote(name)} is stored as ${describeNote(stored)}, so its owners cannot manage it`,
    fix: `spell the entry ${quote(nameOf(stored.content.key))}`,
  };
}
