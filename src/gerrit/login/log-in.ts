// This folder models what a login does in Gerrit 3.14. The rest of idguard relies on `logIn` for that.

import { listSome, quote } from '../../base/messages.js';
import { refusedSecrets, SSH_KEYS, TOKENS } from '../account-settings.js';
import { lowerCase, nameOf } from '../key.js';
import { hasGerritScheme } from '../note.js';
import { accountRefusal, authenticate, throughProvider, withExternalId } from './authenticate.js';
import type { LoginSite } from './login-site.js';
import { hazardOf, takesDirectoryPassword } from './settings.js';
import { type Attempt, type Login, type Reached, refusedLogin, type Supplied } from './types.js';

/** Refuses a login that the settings do not allow, whatever the notes are. */
const ruledOut = (key: string, reason: string, provided?: string): Login =>
  refusedLogin(key, 'policy', () => reason, { provided });

/** A directory finds a name in any case, and returns its own spelling. If unknown, the stored spelling is assumed. */
function directoryUsername(site: LoginSite, name: string, supplied: Supplied | undefined): string | undefined {
  if (site.context.logins.directoryUsername === 'none') return undefined;
  if (supplied?.isSure || supplied?.username !== undefined) return supplied.username;
  const stored = site.spelledLike(`username:${name.trim()}`);
  return stored ? nameOf(stored.content.key) : name.trim();
}

const webKeyOf = ({ context }: LoginSite, name: string): string =>
  `gerrit:${context.logins.lowerCasesDirectoryNames ? lowerCase(name) : name}`;

function byLoginName(site: LoginSite, name: string, { supplied, isInDirectory }: Attempt): Login {
  const { asksDirectory } = site.context.logins;
  const key = webKeyOf(site, name);
  if (asksDirectory && isInDirectory === false)
    return refusedLogin(key, 'not-in-directory', () => 'the directory does not have that login name');
  const { email, isSure = false } = supplied ?? {};
  const username = asksDirectory ? directoryUsername(site, name, supplied) : name;
  return authenticate(site, { key, username, email, isUsernameSure: isSure || !asksDirectory, isEmailSure: isSure });
}

function onTheWeb(site: LoginSite, attempt: Attempt): Login {
  const { web, isAssumed, lowerCasesNames } = site.context.logins;
  const { key, supplied } = attempt;
  const { username, email, isSure = false } = supplied ?? {};
  if (key !== undefined && (web === 'provider' || isAssumed))
    return throughProvider(site, { key, username, email, isUsernameSure: isSure, isEmailSure: isSure });
  const name = attempt.name.trim();
  if (key !== undefined)
    return ruledOut(key, "this auth.type identifies people by login name, and not by a provider's external ID");
  if (web === 'provider')
    return ruledOut(
      `gerrit:${name}`,
      "this auth.type identifies people by a provider's external ID, and not by login name",
    );
  const login = byLoginName(site, web === 'header' && !isAssumed && lowerCasesNames ? lowerCase(name) : name, attempt);
  return withExternalId(site, login, name, supplied);
}

function byUsername(site: LoginSite, name: string): Login {
  const key = `username:${name}`;
  const note = site.find(key);
  if (!note) return refusedLogin(key, 'no-key', () => `Gerrit does not find the external ID ${quote(key)}`);
  const { account } = note.content;
  // `provided` is declared here for `bySecret` to overwrite, because a spread that adds a new property is slow.
  return accountRefusal(site, key, account) ?? { outcome: 'reaches', key, account, note, provided: undefined };
}

function bySecret(site: LoginSite, name: string, { way, secrets }: Attempt): Login {
  const login = byUsername(site, name);
  if (login.outcome !== 'reaches') return login;
  const { key, account } = login;
  const stored = way === 'ssh' ? site.sshKeysOf(account) : site.passwordsOf(account);
  const what = way === 'ssh' ? 'SSH key' : 'HTTP password';
  if (secrets?.length === 0) return refusedLogin(key, 'secret', () => `the user has no ${what}`, { account });
  if (!stored) return { ...login, provided: `the account has their ${what}` };
  if (stored.some((secret) => secrets?.includes(secret) ?? true)) return login;
  function reason(): string {
    if (stored?.length) return `account ${account} does not have that ${what}`;
    const refused = refusedSecrets(site.state.settingsOf(account) ?? {}, way === 'ssh' ? SSH_KEYS : TOKENS);
    return `account ${account} has no ${what}${refused.length > 0 ? ` that works: ${listSome(refused, String, 2)}` : ''}`;
  }
  return refusedLogin(key, 'secret', reason, { account });
}

function withDirectoryPassword(site: LoginSite, name: string, attempt: Attempt): Login {
  const { logins } = site.context;
  if (!takesDirectoryPassword(logins))
    return ruledOut(`username:${name}`, "auth.gitBasicAuthPolicy does not accept the directory's password");
  const user = logins.httpPolicy === 'HTTP_LDAP' ? byUsername(site, name) : undefined;
  return user?.outcome === 'refused' ? user : byLoginName(site, name, attempt);
}

/** With auth.autoUpdateAccountActiveStatus, Gerrit deactivates an account whose login name is not in the directory. */
function deactivation(site: LoginSite, name: string, { key, account }: Reached): Login | undefined {
  if (!site.context.logins.activatesAccounts || site.find(webKeyOf(site, name))?.content.account !== account)
    return undefined;
  const reason = (): string =>
    `the directory does not have that login name. Gerrit then deactivates account ${account}`;
  return refusedLogin(key, 'not-in-directory', reason);
}

function withHttpPassword(site: LoginSite, name: string, attempt: Attempt): Login {
  const { logins } = site.context;
  const { httpPolicy, trustsContainer } = logins;
  if (trustsContainer || httpPolicy === 'OAUTH') {
    const login = byUsername(site, name);
    const provided = trustsContainer ? 'the proxy accepts the request' : 'the provider accepts their token';
    return login.outcome === 'reaches' ? { ...login, provided } : login;
  }
  if (hazardOf(logins) === 'any-password') {
    const unchecked = byLoginName(site, name, attempt);
    if (unchecked.outcome === 'reaches' || !logins.asksDirectory) return unchecked;
  }
  const login = bySecret(site, name, attempt);
  if (httpPolicy !== 'LDAP' || login.outcome !== 'reaches') return login;
  if (attempt.isInDirectory === false) return deactivation(site, name, login) ?? login;

  // Under this policy an HTTP password is only tried for a name that the directory lacks, such as a bot's.
  const isSure = attempt.isInDirectory === true;
  if (!isSure && !site.state.ofAccount(login.account).some(hasGerritScheme))
    return { ...login, provided: 'the directory does not have that login name' };
  const provided = isSure ? undefined : 'the directory has that login name';
  return ruledOut(login.key, "auth.gitBasicAuthPolicy requires the directory's password", provided);
}

export function logIn(site: LoginSite, attempt: Attempt): Login {
  if (attempt.way === 'web') return onTheWeb(site, attempt);
  const name = site.context.logins.lowerCasesNames ? lowerCase(attempt.name) : attempt.name;
  if (attempt.way === 'ssh') return bySecret(site, name, attempt);
  if (hazardOf(site.context.logins) === 'no-password')
    return ruledOut(`username:${name}`, 'auth.gitBasicAuthPolicy accepts no password when auth.type is OAUTH');
  return attempt.hasDirectoryPassword
    ? withDirectoryPassword(site, name, attempt)
    : withHttpPassword(site, name, attempt);
}
