// The edits that make a person's login find an account, or stop it from finding one.

import { compact, difference, uniqBy } from 'es-toolkit';
import { type Edit, keyRemoval } from '../../advice/idguard.js';
import { memoizeByObject } from '../../base/collections.js';
import { freeName } from '../../edit/open/open.js';
import { emailsOf } from '../../gerrit/account.js';
import { foldedName, isValidUsername, lowerCase, nameOf, nameSchemeOf, prefixOf } from '../../gerrit/key.js';
import { keyAsWritten } from '../../gerrit/login/attempts.js';
import { logIn } from '../../gerrit/login/log-in.js';
import { type LoginContext, LoginSite } from '../../gerrit/login/login-site.js';
import { accountOf, isUsername, type ReadableNote } from '../../gerrit/note.js';
import { editText } from '../../plan/file/words.js';
import type { PlanContext, PlanPeople, Trial } from '../../plan/solve/trial.js';
import { isAllowedEmail } from '../../rules/email-address.js';
import { addressesOf, type Match } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import {
  acceptsLoginName,
  canHaveLogin,
  hasAnyName,
  isClient,
  nameKey,
  namesOf,
  oldNamesOf,
  type Person,
} from '../person.js';
import { attemptWithStoredName } from '../rehearsal/attempts.js';

export type WithPeople = PlanContext & { owners: Owners };

export const withOwners = memoizeByObject(
  (context: PlanContext): WithPeople => ({
    ...context,
    owners: (context.people as PlanPeople & { owners: Owners }).owners,
  }),
);

export const peopleIn = ({ cluster }: Trial): Person[] => cluster.people as Person[];

/** The key that a person's login looks up. */
function keyOfLogin(person: Person, own: ReadableNote[], rules: LoginContext): string {
  if (person.key !== undefined) return person.key;
  const empty = new LoginSite([], rules);
  const attempt = attemptWithStoredName(empty, person, () => own);
  return logIn(empty, attempt).key;
}

/** An external ID that an account is to get, either in place of an existing one or in addition. */
export interface NewKey {
  account: number;
  key: string;
  replaces?: ReadableNote;
}

export const keyEdit = ({ account, key, replaces }: NewKey): Edit =>
  replaces ? { kind: 'rename', from: replaces.content.key, to: key, account } : { kind: 'add', key, account };

const notesInSchemeOf = (key: string, own: ReadableNote[]): ReadableNote[] =>
  own.filter(({ content }) => prefixOf(content.key) === prefixOf(key));

/** Among the person's external IDs in the scheme of their login, picks the one to keep or rename for that login. */
function keyToKeep(person: Person, key: string, sameScheme: ReadableNote[]): ReadableNote | undefined {
  const named = (name = ''): ReadableNote | undefined =>
    sameScheme.find(({ content }) => lowerCase(nameOf(content.key).trim()) === lowerCase(nameOf(name)));
  const exact = sameScheme.find(({ content }) => content.key === key);
  return (
    exact ??
    named(key) ??
    named(person.oldLogin) ??
    named(person.username) ??
    (sameScheme[1] ? undefined : sameScheme[0])
  );
}

export const addressEdit = (email: string, account: number): Edit => ({ kind: 'add', key: `mailto:${email}`, account });

const hasMailtoKey = (notes: ReadableNote[], email: string): boolean =>
  notes.some(({ content }) => content.key === `mailto:${email}`);

const mayGetKeys = ({ owners, rules }: WithPeople, person: Person): boolean =>
  canHaveLogin(person, rules.logins) && !owners.sharesLogin(person);

/**
 * Removes a person's old external IDs, because the next person to get an old name would log in to this account. `own`
 * has the notes of all the person's accounts. Before a merge, every external ID in the login's scheme that the login
 * does not need is removed. The email address of a removed note is kept, as a `mailto:` ID.
 */
export function oldKeyRemovals(
  context: WithPeople,
  person: Person,
  own: ReadableNote[],
  willBeMerged: boolean,
): Edit[] {
  if (isClient(person) || !(willBeMerged || person.oldLogin) || !mayGetKeys(context, person)) return [];
  const key = keyOfLogin(person, own, context.rules);
  const sameScheme = notesInSchemeOf(key, own);
  const kept = keyToKeep(person, key, sameScheme) ?? sameScheme[0];
  const isOld = (note: ReadableNote): boolean => {
    const { key: other } = note.content;
    if (other === kept?.content.key) return false;
    if (lowerCase(other) === lowerCase(kept?.content.key ?? '')) return willBeMerged && nameSchemeOf(key) !== undefined;
    return !acceptsLoginName(person, nameOf(other)) && (willBeMerged || hasAnyName([note], oldNamesOf(person)));
  };
  const old = sameScheme.filter(isOld);
  const remainingEmails = emailsOf(difference(own, old));
  const emailsToKeep = uniqBy(old, ({ content }) => content.email).flatMap(({ content: { email, account } }) =>
    email === undefined ||
    remainingEmails.includes(email) ||
    !isAllowedEmail(email, context.rules) ||
    hasMailtoKey(own, email)
      ? []
      : addressEdit(email, account),
  );
  return [...old.map(keyRemoval), ...emailsToKeep];
}

/**
 * Changes the account's username to the one in the export, if git over HTTP checks it against LDAP (HTTP_LDAP), or if
 * the old username now belongs to somebody else. A name that two people have is given to neither.
 */
function newUsername({ owners, rules }: WithPeople, person: Person, own: ReadableNote[]): NewKey[] {
  const [replaces, ...others] = own.filter(isUsername);
  const name = person.username ?? person.login;
  if (!replaces || others.length > 0 || name === undefined || !isValidUsername(name)) return [];
  const old = foldedName(replaces.content.key);
  const account = accountOf(replaces);
  const isReused = owners
    .claimsOn(account)
    .some((each) => each.person !== person && namesOf(each.person).includes(old));
  if (old === lowerCase(name) || !(isReused || rules.logins.httpPolicy === 'HTTP_LDAP')) return [];
  if (owners.clues.usersOfName(lowerCase(name)) > 1) return [];
  return [{ account, key: keyAsWritten(`username:${name}`, rules), replaces }];
}

/** Returns the external IDs that an account with these notes lacks for the person's login to find it. */
export function newKeysOf(context: WithPeople, person: Person, account: number, own: ReadableNote[]): NewKey[] {
  const { rules } = context;
  const key = keyOfLogin(person, own, rules);
  const isCaseIgnored = rules.mode !== 'case-sensitive' && nameSchemeOf(key) !== undefined;
  const hasKey = own.some(
    ({ content }) => content.key === key || (isCaseIgnored && lowerCase(content.key) === lowerCase(key)),
  );
  const lacking: NewKey[] = hasKey
    ? []
    : [{ account, key, replaces: keyToKeep(person, key, notesInSchemeOf(key, own)) }];
  if (isClient(person)) return lacking.filter(({ replaces }) => replaces);
  return mayGetKeys(context, person) ? [...lacking, ...newUsername(context, person, own)] : [];
}

/**
 * Returns the email address to add if the account has none of the person's. It shows whose account this is, and the
 * person's next login would send it too.
 */
export function newAddressOf(context: WithPeople, person: Person, own: ReadableNote[]): string | undefined {
  const email = person.email ?? person.emails[0];
  if (email === undefined || isClient(person)) return undefined;
  const addresses = addressesOf(person);
  if (own.some(({ content }) => addresses.includes(content.email?.toLowerCase() ?? ''))) return undefined;
  if (!isAllowedEmail(email, context.rules) || context.owners.clues.isShared(email)) return undefined;
  return !hasMailtoKey(own, email) && mayGetKeys(context, person) ? email : undefined;
}

/** Returns all the edits that make the person's login find the account of the match, which has the notes `own`. */
export function editsForLogin(context: WithPeople, { person, account, address }: Match, own: ReadableNote[]): Edit[] {
  const newKeys = newKeysOf(context, person, account, own);
  const keyEdits = [...oldKeyRemovals(context, person, own, false), ...newKeys.map(keyEdit)];
  const newEmail = newAddressOf(context, person, own);
  const needsEmail = newEmail !== undefined && (keyEdits.length > 0 || address === 'other');
  return needsEmail ? [...keyEdits, addressEdit(newEmail, account)] : keyEdits;
}

/**
 * Takes these email addresses, which are in lower case, and the names that the person's login needs from another
 * account's note. A username or login name is changed to a free one instead of being removed, so that the account's SSH
 * keys still work.
 */
export function editsToReleaseIds(context: WithPeople, person: Person, emails: string[], note: ReadableNote): Edit[] {
  const { key, account, email, scheme } = note.content;
  const hasName = context.owners.clues.neededBy(person).includes(nameKey(key));
  if (hasName && !scheme) return [keyRemoval(note)];
  const newName = hasName && freeName(context, nameOf(key).trim(), account);
  return compact<Edit | false>([
    email !== undefined && emails.includes(email.toLowerCase()) && { kind: 'remove-email', email, account },
    hasName && { kind: 'rename', from: key, to: `${scheme}:${newName}`, account },
  ]);
}

/** Returns the edits that take a person's names and email addresses from an account that is not theirs after all. */
export function disowningEdits(context: WithPeople, person: Person, notes: ReadableNote[]): Edit[] {
  if (isClient(person)) return [];
  const emails = context.owners.clues.withoutShared(addressesOf(person));
  const edits = notes.flatMap((note) => editsToReleaseIds(context, person, emails, note));
  return uniqBy(edits, editText);
}
