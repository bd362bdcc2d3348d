import { uniq } from 'es-toolkit';
import { NAME_PLACEHOLDER } from '../../advice/edit.js';
import { foldedName, isValidUsername, nameOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { ExternalId } from '../../gerrit/note.js';
import { keyHash } from '../../site/index/hashes.js';
import type { OpenEdit } from './load.js';
import { entryNamesIn } from './service-users.js';
import type { Stored } from './stored.js';

/** Where to look whether a name is in use. */
export type NameSources = Pick<OpenEdit, 'serviceUsers' | 'usersIndex' | 'owners'>;

/** Suggests an unused name to replace one of an account's names. */
export type FreeName = (name: string, account: number) => string;

export const serviceUsersIn = ({ serviceUsers: { bytes }, whyNoNotes }: Stored): string[] =>
  whyNoNotes ? [] : entryNamesIn(bytes);

function suggestedNames(name: string, account: number): string[] {
  const first = isValidUsername(`${name}-${account}`) ? `${name}-${account}` : `user-${account}`;
  return [first, `${first}-${account}`, `${first}-${account}-${account}`];
}

/**
 * Returns a function that suggests unused names. It only works for the names and accounts in `keys`. A name counts as
 * used if a note, a service user or a person in the export has it.
 */
export async function freeNames(
  { serviceUsers, usersIndex, owners }: NameSources,
  keys: Pick<ExternalId, 'key' | 'account'>[],
): Promise<FreeName> {
  const wanted = keys.flatMap(({ key, account }) => suggestedNames(nameOf(key).trim(), account));
  const holders =
    'unavailable' in usersIndex || owners
      ? []
      : await usersIndex.find(
          usersIndex.tree,
          uniq(wanted).map((name) => keyHash(name)),
        );
  const taken = new Set([
    ...holders.map(({ content }) => foldedName(content.key)),
    ...entryNamesIn(serviceUsers.bytes).map(lowerCase),
  ]);
  const isFree = (name: string): boolean =>
    !taken.has(name) && !owners?.snapshot.byName.get(name).length && !owners?.clues.usersOfName(name);
  return (name, account) => suggestedNames(name, account).find((each) => isFree(lowerCase(each))) ?? NAME_PLACEHOLDER;
}
