// Builds the login attempts of the people in an export.

import { compact } from 'es-toolkit';
import { Advice, count, listSome, quote } from '../../base/messages.js';
import { lowerCase, nameOf } from '../../gerrit/key.js';
import { attemptsOf, canLogIn } from '../../gerrit/login/attempts.js';
import { logIn } from '../../gerrit/login/log-in.js';
import type { LoginSite } from '../../gerrit/login/login-site.js';
import { takesDirectoryPassword } from '../../gerrit/login/settings.js';
import { type Attempt, accountReached, type Login } from '../../gerrit/login/types.js';
import { hasGerritScheme, isUsername, type ReadableNote } from '../../gerrit/note.js';
import type { Owners } from '../match/owners.js';
import { acceptsLoginName, attemptOf, isClient, type Person } from '../person.js';

/**
 * Assumes that a person keeps using a stored login name that the directory accepts. On Gerrit's login form, they are
 * also assumed to type it in the stored case.
 */
export function attemptWithStoredName(site: LoginSite, person: Person, ownNotes: () => ReadableNote[]): Attempt {
  const attempt = attemptOf(person);
  const isForm = site.context.logins.web === 'form';
  if (person.login === undefined || !(isForm || person.otherLogins || person.takesAnyDomain)) return attempt;
  const stored = ownNotes()
    .filter(hasGerritScheme)
    .map(({ content }) => nameOf(content.key))
    .filter((name) => acceptsLoginName(person, name));
  const name = isForm ? stored[0] : stored.find((each) => lowerCase(each) !== lowerCase(attempt.name));
  return stored.includes(attempt.name) || name === undefined ? attempt : { ...attempt, name };
}

/** The logins to an account: through the directory for these people, and by SSH key or HTTP password as before. */
export function attemptsOfPeople(site: LoginSite, people: Person[], notes: ReadableNote[]): Attempt[] {
  const webAttempts = people.map((person) => attemptWithStoredName(site, person, () => notes));
  const gitAttempts = takesDirectoryPassword(site.context.logins) && notes.some(hasGerritScheme) ? webAttempts : [];
  return [
    ...webAttempts,
    ...gitAttempts.map((attempt): Attempt => ({ hasDirectoryPassword: true, ...attempt, way: 'http' })),
    ...attemptsOf(site, notes, isUsername),
  ];
}

/** The people who may own the account, and any other matching person who can log in to it today. */
export function peopleUsingAccount(today: LoginSite, owners: Owners, account: number, notes: ReadableNote[]): Person[] {
  const possibleOwners = owners.peopleOf(account);
  const reaches = (person: Person): boolean =>
    !isClient(person) &&
    !person.whyNoLogin &&
    canLogIn(today, account, [attemptWithStoredName(today, person, () => notes)]);
  const claimants = owners.claimsOn(account).map(({ person }) => person);
  return claimants.filter((person) => possibleOwners.includes(person) || reaches(person));
}

/** Tries a client's login with an SSH key, an HTTP password and the directory's password. */
export function clientLogin(site: LoginSite, name: string): Login {
  const ssh = logIn(site, { way: 'ssh', name });
  const http = logIn(site, { way: 'http', name });
  const byDirectory =
    takesDirectoryPassword(site.context.logins) && logIn(site, { way: 'http', name, hasDirectoryPassword: true });
  const working = compact([ssh, http, byDirectory]).find(({ outcome }) => outcome === 'reaches');
  if (working || ssh.outcome !== 'refused' || ssh.cause !== 'secret' || http.outcome !== 'refused')
    return working ?? ssh;
  return {
    ...ssh,
    reason: () => `${ssh.reason()}, and ${http.cause === 'secret' ? 'no HTTP password' : http.reason()}`,
  };
}

/**
 * After a login, the saml plugin sets the full name of whichever account Gerrit takes the login's name for: by number,
 * or else by username. Returns that account if it is another than the login's own.
 */
export function renamedBySaml(site: LoginSite, login: Login): number | undefined {
  if (!site.context.logins.saml) return undefined;
  const name = nameOf(login.key);
  const isNumber =
    /^\d+$/.test(name) && (site.state.account(Number(name)) || site.state.ofAccount(Number(name)).length > 0);
  const byUsername = site.find(`username:${name}`)?.content.account;
  const account = isNumber ? Number(name) : byUsername;
  return account !== accountReached(login) && (isNumber || site.isActive(account ?? 0)) ? account : undefined;
}

/** True if the login name is no username, so that Gerrit searches the names and email addresses for it. */
export const isFoundBySearch = (site: LoginSite, login: Login): boolean =>
  site.context.logins.saml !== undefined && !login.writes?.username && !site.find(`username:${nameOf(login.key)}`);

export function searchNotices(names: string[]): Advice[] {
  if (names.length === 0) return [];
  const text = `the login name of ${count(names.length, 'person', 'people')} is not a username: ${listSome(names, quote)}. After each login, the saml plugin searches for an account by that name, and overwrites its full name. That can be another account whose name or email address starts in the same way, which idguard did not check. To avoid it, keep login names and usernames the same`;
  return [new Advice(text)];
}
