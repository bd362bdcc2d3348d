import { uniq } from 'es-toolkit';
import { NAME_PLACEHOLDER } from '../../advice/edit.js';
import { foldedName, isValidUsername, nameOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { isReadable } from '../../gerrit/note.js';
import { parseServiceUserDb, serviceUserNames } from '../../gerrit/service-user-db.js';
import { keyHash } from '../../site/index/hashes.js';
import type { Loaded } from './load.js';
import type { Stored } from './stored.js';

/** Suggests a name that nobody has, for an account that is loaded. */
export type FreeName = (name: string, account: number) => string;

export const serviceUsersIn = ({ serviceUsers: { bytes }, whyNoNotes }: Stored): string[] =>
  Buffer.isBuffer(bytes) && !whyNoNotes ? serviceUserNames(parseServiceUserDb(bytes)) : [];

function suggestedNames(name: string, account: number): string[] {
  const first = isValidUsername(`${name}-${account}`) ? `${name}-${account}` : `user-${account}`;
  return [first, `${first}-${account}`, `${first}-${account}-${account}`];
}

/** A name is taken by any note, by a service user, and by anybody in the file of people. */
export async function freeNames({ stored, users, owners }: Loaded): Promise<FreeName> {
  const names = stored.notes.filter(isReadable).filter(({ content }) => content.scheme);
  const wanted = names.flatMap(({ content }) => suggestedNames(nameOf(content.key).trim(), content.account));
  const holders =
    'unavailable' in users || owners
      ? []
      : await users.find(
          users.tree,
          uniq(wanted).map((name) => keyHash(name)),
        );
  const taken = new Set([
    ...holders.map(({ content }) => foldedName(content.key)),
    ...serviceUsersIn(stored).map(lowerCase),
  ]);
  const isFree = (name: string): boolean =>
    !taken.has(name) && !owners?.snapshot.byName.get(name).length && !owners?.clues.usersOfName(name);
  return (name, account) => suggestedNames(name, account).find((each) => isFree(lowerCase(each))) ?? NAME_PLACEHOLDER;
}
