export const HTTP_POLICIES = ['HTTP', 'LDAP', 'HTTP_LDAP', 'OAUTH'] as const;

/** What gerrit.config says of logins. */
export interface LoginSettings {
  /** Who supplies the key of a web login: Gerrit's own form, a proxy's header, or an OAuth or OpenID provider. */
  web: 'form' | 'header' | 'provider';
  /** True without an `auth.type` to go by. Logins by header and by any provider are then both taken to exist. */
  isAssumed: boolean;
  /** True where usernames, addresses and groups come from LDAP. */
  asksDirectory: boolean;
  /** `auth.gitBasicAuthPolicy`. */
  httpPolicy: (typeof HTTP_POLICIES)[number];
  /** `auth.userNameToLowerCase`. */
  lowerCasesNames: boolean;
  /** `ldap.localUsernameToLowerCase`. */
  lowerCasesDirectoryNames: boolean;
  /** What `ldap.accountSshUserName` makes the username. */
  directoryUsername: 'login name' | 'other attribute' | 'none';
  /** `auth.autoUpdateAccountActiveStatus`, where a directory tells that status. */
  activatesAccounts: boolean;
  /** The schemes of the OAuth providers that are set up. */
  providerSchemes: string[];
}

export const ASSUMED_LOGINS: LoginSettings = {
  web: 'header',
  isAssumed: true,
  asksDirectory: false,
  httpPolicy: 'HTTP',
  lowerCasesNames: false,
  lowerCasesDirectoryNames: false,
  directoryUsername: 'login name',
  activatesAccounts: false,
  providerSchemes: [],
};

export const lowerCasesAny = (settings: LoginSettings): boolean =>
  settings.lowerCasesNames || settings.lowerCasesDirectoryNames;

export const takesDirectoryPassword = ({ httpPolicy }: LoginSettings): boolean =>
  httpPolicy === 'LDAP' || httpPolicy === 'HTTP_LDAP';
