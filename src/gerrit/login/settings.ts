import type { AuthSettings } from './auth-type.js';

/** A section of the oauth plugin. */
export interface Provider {
  /** The scheme of the keys that its logins look up. */
  scheme: string;
  /** `link-to-existing-gerrit-accounts`. */
  linksAccounts: boolean;
}

/** What gerrit.config says of logins. */
export interface LoginSettings extends AuthSettings {
  /** Who supplies the key of a web login: Gerrit's own form, a proxy's header, or an OAuth or OpenID provider. */
  web: 'form' | 'header' | 'provider';
  /** True without an `auth.type` to go by. Logins by header and by any provider are then both taken to exist. */
  isAssumed: boolean;
  /** True where usernames, addresses and groups come from LDAP. */
  asksDirectory: boolean;
  /** `auth.userNameToLowerCase`. */
  lowerCasesNames: boolean;
  /** `ldap.localUsernameToLowerCase`. */
  lowerCasesDirectoryNames: boolean;
  /** What `ldap.accountSshUserName` makes the username. */
  directoryUsername: 'login name' | 'other attribute' | 'none';
  /** The attributes by which `ldap.accountPattern` finds people, other than the one that their username comes from. */
  otherLoginAttributes: string[];
  /** `auth.autoUpdateAccountActiveStatus`, where a directory tells that status. */
  activatesAccounts: boolean;
  /** `auth.httpExternalIdHeader`, where logins come by header. */
  bringsExternalId: boolean;
  hasSamlPlugin: boolean;
  providers: Provider[];
}

export const ASSUMED_LOGINS: LoginSettings = {
  authType: 'HTTP',
  httpPolicy: 'HTTP',
  trustsContainer: false,
  takesTokens: false,
  web: 'header',
  isAssumed: true,
  asksDirectory: false,
  lowerCasesNames: false,
  lowerCasesDirectoryNames: false,
  directoryUsername: 'login name',
  otherLoginAttributes: [],
  activatesAccounts: false,
  bringsExternalId: false,
  hasSamlPlugin: false,
  providers: [],
};

export const lowerCasesAny = (settings: LoginSettings): boolean =>
  settings.lowerCasesNames || settings.lowerCasesDirectoryNames;

export const takesDirectoryPassword = ({ httpPolicy, trustsContainer }: LoginSettings): boolean =>
  !trustsContainer && (httpPolicy === 'LDAP' || httpPolicy === 'HTTP_LDAP');
