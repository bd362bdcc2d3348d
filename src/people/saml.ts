import { nameOf } from '../gerrit/key.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { accountReached, type Login } from '../gerrit/login/types.js';
import type { Snapshot } from './snapshot.js';

/**
 * After a login, the saml plugin sets the full name of whichever account Gerrit takes the login's name for: by number,
 * or else by username. Returns that account if it is another than the login's own.
 */
export function renamedBySaml(site: LoginSite, snapshot: Snapshot, login: Login): number | undefined {
  if (!site.context.logins.hasSamlPlugin) return undefined;
  const name = nameOf(login.key);
  const isNumber =
    /^\d+$/.test(name) && (snapshot.accounts.has(Number(name)) || snapshot.notesOf(Number(name)).length > 0);
  const byUsername = site.find(`username:${name}`)?.content.account;
  const account = isNumber ? Number(name) : byUsername;
  return account !== accountReached(login) && (isNumber || site.isActive(account ?? 0)) ? account : undefined;
}
