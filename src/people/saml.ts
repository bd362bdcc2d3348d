import { Advice } from '../base/advice.js';
import { count, listSome, quote } from '../base/text.js';
import { nameOf } from '../gerrit/key.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { accountReached, type Login } from '../gerrit/login/types.js';
import type { Snapshot } from './snapshot.js';

/**
 * After a login, the saml plugin sets the full name of whichever account Gerrit takes the login's name for: by number,
 * or else by username. Returns that account if it is another than the login's own.
 */
export function renamedBySaml(site: LoginSite, snapshot: Snapshot, login: Login): number | undefined {
  if (!site.context.logins.saml) return undefined;
  const name = nameOf(login.key);
  const isNumber =
    /^\d+$/.test(name) && (snapshot.accounts.has(Number(name)) || snapshot.notesOf(Number(name)).length > 0);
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
