// The edits that lead a person's login to an account, or keep it from one.

import { compact, difference, uniqBy } from 'es-toolkit';
import { type Edit, keyRemoval } from '../../../advice/edit.js';
import { emailsOf } from '../../../gerrit/account.js';
import { foldedName, isValidUsername, nameOf, nameSchemeOf, prefixOf } from '../../../gerrit/key.js';
import { keyAsWritten } from '../../../gerrit/login/attempts.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { type LoginContext, LoginSite } from '../../../gerrit/login/login-site.js';
import { lowerCase } from '../../../gerrit/lower-case.js';
import { accountOf, isUsername, type ReadableNote } from '../../../gerrit/note.js';
import { attemptOn } from '../../../people/attempts.js';
import { addressesOf, hasAnyName, namesOf, oldNamesOf } from '../../../people/clues.js';
import { canHaveLogin, isClient, type Person, takesName } from '../../../people/person.js';
import { nameKey } from '../../../people/snapshot.js';
import { isAllowedEmail } from '../../../rules/unknown-email-tld.js';
import { editText } from '../../file/words.js';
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

const rivalsOf = (key: string, own: ReadableNote[]): ReadableNote[] =>
  own.filter(({ content }) => prefixOf(content.key) === prefixOf(key));

/** Of the person's keys in the scheme of their login, the one that is to be that. */
function keyToKeep(person: Person, key: string, rivals: ReadableNote[]): ReadableNote | undefined {
  const named = (name = ''): ReadableNote | undefined =>
    rivals.find(({ content }) => lowerCase(nameOf(content.key).trim()) === lowerCase(nameOf(name)));
  const exact = rivals.find(({ content }) => content.key === key);
  return exact ?? named(key) ?? named(person.oldLogin) ?? named(person.username) ?? (rivals[1] ? undefined : rivals[0]);
}

export const addressEdit = (email: string, account: number): Edit => ({ kind: 'add', key: `mailto:${email}`, account });

const hasMailtoKey = (notes: ReadableNote[], email: string): boolean =>
  notes.some(({ content }) => content.key === `mailto:${email}`);

const getsKeys = ({ owners, rules }: WithPeople, person: Person): boolean =>
  canHaveLogin(person, rules.logins) && !owners.sharesLogin(person);

/**
 * An old name must go, or the next person who is given it would enter the account. `own` are the notes of all the
 * person's accounts. Before a merge every key goes that their login does not need. Its address stays.
 */
export function oldKeyRemovals(plan: WithPeople, person: Person, own: ReadableNote[], isMerged: boolean): Edit[] {
  if (isClient(person) || !(isMerged || person.oldLogin) || !getsKeys(plan, person)) return [];
  const key = keyOfLogin(person, own, plan.rules);
  const rivals = rivalsOf(key, own);
  const kept = keyToKeep(person, key, rivals) ?? rivals[0];
  const isOld = (note: ReadableNote): boolean => {
    const { key: other } = note.content;
    if (other === kept?.content.key) return false;
    if (lowerCase(other) === lowerCase(kept?.content.key ?? '')) return isMerged && nameSchemeOf(key) !== undefined;
    return !takesName(person, nameOf(other)) && (isMerged || hasAnyName([note], oldNamesOf(person)));
  };
  const old = rivals.filter(isOld);
  const left = emailsOf(difference(own, old));
  const losing = uniqBy(old, ({ content }) => content.email).flatMap(({ content: { email, account } }) =>
    email === undefined || left.includes(email) || !isAllowedEmail(email, plan.rules) || hasMailtoKey(own, email)
      ? []
      : addressEdit(email, account),
  );
  return [...old.map(keyRemoval), ...losing];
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
  const context = plan.rules;
  const key = keyOfLogin(person, own, context);
  const isFolded = context.mode !== 'case-sensitive' && nameSchemeOf(key) !== undefined;
  const isThere = own.some(
    ({ content }) => content.key === key || (isFolded && lowerCase(content.key) === lowerCase(key)),
  );
  const lacking: NewKey[] = isThere ? [] : [{ account, key, replaces: keyToKeep(person, key, rivalsOf(key, own)) }];
  if (isClient(person)) return lacking.filter(({ replaces }) => replaces);
  return getsKeys(plan, person) ? [...lacking, ...newUsername(plan, person, own)] : [];
}

/** The address that an account lacks to show whose it is. The person's next login would bring it too. */
export function newAddressOf(plan: WithPeople, person: Person, own: ReadableNote[]): string | undefined {
  const email = person.email ?? person.emails[0];
  if (email === undefined || isClient(person)) return undefined;
  const addresses = addressesOf(person);
  if (own.some(({ content }) => addresses.includes(content.email?.toLowerCase() ?? ''))) return undefined;
  const isUsable = isAllowedEmail(email, plan.rules) && !plan.owners.clues.isShared(email) && !hasMailtoKey(own, email);
  return isUsable && getsKeys(plan, person) ? email : undefined;
}

/** Names as `nameKey` has them, and addresses in lower case. */
export interface NeededIds {
  names: string[];
  emails: string[];
}

/** Takes from another account's note the names and addresses given. A name gives way to a free one, so that its SSH keys still work. */
export function editsToReleaseIds({ freeName }: WithPeople, { names, emails }: NeededIds, note: ReadableNote): Edit[] {
  const { key, account, email, scheme } = note.content;
  const hasName = names.includes(nameKey(key));
  if (hasName && !scheme) return [keyRemoval(note)];
  return compact<Edit | false>([
    email !== undefined && emails.includes(email.toLowerCase()) && { kind: 'remove-email', email, account },
    hasName && { kind: 'rename', from: key, to: `${scheme}:${freeName(nameOf(key).trim(), account)}`, account },
  ]);
}

/** What makes an account that may be the person's surely not theirs. */
export function disowningEdits(plan: WithPeople, person: Person, notes: ReadableNote[]): Edit[] {
  if (isClient(person)) return [];
  const { clues } = plan.owners;
  const emails = clues.withoutShared(addressesOf(person));
  const wanted = { names: clues.neededBy(person), emails };
  return uniqBy(
    notes.flatMap((note) => editsToReleaseIds(plan, wanted, note)),
    editText,
  );
}
