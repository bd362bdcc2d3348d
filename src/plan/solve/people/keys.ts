// The edits that lead a person's login to an account, or keep it from one.

import { compact } from 'es-toolkit';
import { type Edit, keyRemoval } from '../../../advice/edit.js';
import { foldedName, isValidUsername, nameOf, nameSchemeOf, prefixOf } from '../../../gerrit/key.js';
import { keyAsWritten } from '../../../gerrit/login/attempts.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { type LoginContext, LoginSite } from '../../../gerrit/login/login-site.js';
import { lowerCase } from '../../../gerrit/lower-case.js';
import { accountOf, isUsername, type ReadableNote } from '../../../gerrit/note.js';
import { namesOf } from '../../../people/clues.js';
import type { Owners } from '../../../people/owners.js';
import { canHaveLogin, isClient, type Person } from '../../../people/person.js';
import { attemptOn } from '../../../people/rehearsal.js';
import { nameKey } from '../../../people/snapshot.js';
import type { WithPeople } from '../../find/context.js';

/** The key that a person's login looks up. */
function keyOfLogin(person: Person, own: ReadableNote[], context: LoginContext): string {
  if (person.key !== undefined) return person.key;
  const empty = new LoginSite([], context);
  const attempt = attemptOn(empty, person, () => own);
  return logIn(empty, attempt).key;
}

/** A key that an account is to get, in place of one of its own or besides them. */
export interface NewKey {
  account: number;
  key: string;
  replaces?: ReadableNote;
}

export const keyEdit = ({ account, key, replaces }: NewKey): Edit =>
  replaces ? { kind: 'rename', from: replaces.content.key, to: key, account } : { kind: 'add', key, account };

/** An old name must go, or the next person who is given it would enter the account. */
function keyToReplace(person: Person, key: string, own: ReadableNote[]): ReadableNote | undefined {
  const rivals = own.filter(({ content }) => prefixOf(content.key) === prefixOf(key));
  const named = (name = ''): ReadableNote | undefined =>
    rivals.find(({ content }) => lowerCase(nameOf(content.key).trim()) === lowerCase(nameOf(name)));
  return (
    named(key) ?? named(person.oldLogin) ?? named(person.username) ?? (rivals.length === 1 ? rivals[0] : undefined)
  );
}

/**
 * An account's username follows where git's logins go by it, or where the old one is somebody else's now. A name that
 * two people have goes to neither.
 */
function newUsername({ owners, rules: context }: WithPeople, person: Person, own: ReadableNote[]): NewKey[] {
  const [replaces, ...others] = own.filter(isUsername);
  const name = person.username ?? person.login;
  if (!replaces || others.length > 0 || name === undefined || !isValidUsername(name)) return [];
  const [old, account] = [foldedName(replaces.content.key), accountOf(replaces)];
  const isReused = owners.claimantsOf(account).some((other) => other !== person && namesOf(other).includes(old));
  if (old === lowerCase(name) || !(isReused || context.logins.httpPolicy === 'HTTP_LDAP')) return [];
  if (owners.clues.usersOfName(lowerCase(name)) > 1) return [];
  return [{ account, key: keyAsWritten(`username:${name}`, context), replaces }];
}

/** What an account with these notes lacks for the person's login to find it. */
export function newKeysOf(plan: WithPeople, person: Person, account: number, own: ReadableNote[]): NewKey[] {
  const { owners, rules: context } = plan;
  const key = keyOfLogin(person, own, context);
  const isFolded = context.mode !== 'case-sensitive' && nameSchemeOf(key) !== undefined;
  const isThere = own.some(
    ({ content }) => content.key === key || (isFolded && lowerCase(content.key) === lowerCase(key)),
  );
  const lacking: NewKey[] = isThere ? [] : [{ account, key, replaces: keyToReplace(person, key, own) }];
  if (isClient(person)) return lacking.filter(({ replaces }) => replaces);
  if (!canHaveLogin(person, context.logins) || owners.sharesLogin(person)) return [];
  return [...lacking, ...newUsername(plan, person, own)];
}

/** True of a note that has the person's name, key, or the address that their login brings. */
export const isInTheWay = (owners: Owners, person: Person, { content: { key, email } }: ReadableNote): boolean =>
  owners.clues.neededBy(person).includes(nameKey(key)) || (email !== undefined && email === person.email);

/** Takes from another account's note only what is in the way. A name gives way to a free one, so that its SSH keys still work. */
export function yieldEdits({ owners, freeName }: WithPeople, person: Person, note: ReadableNote): Edit[] {
  const { key, account, email, scheme } = note.content;
  const hasName = owners.clues.neededBy(person).includes(nameKey(key));
  if (hasName && !scheme) return [keyRemoval(note)];
  return compact<Edit | false>([
    email !== undefined && email === person.email && { kind: 'remove-email', email, account },
    hasName && { kind: 'rename', from: key, to: `${scheme}:${freeName(nameOf(key).trim(), account)}`, account },
  ]);
}
