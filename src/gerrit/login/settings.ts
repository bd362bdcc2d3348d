import type { ProviderFacts } from './providers.js';

// How Gerrit behaves for each combination of auth.type and auth.gitBasicAuthPolicy.

export interface AuthType {
  /** Who supplies the key of a web login. Undefined where idguard does not model that. */
  web: 'form' | 'header' | 'provider' | undefined;
  /** True if usernames, email addresses and groups come from LDAP. */
  asksDirectory: boolean;
  /** What happens to a password when auth.gitBasicAuthPolicy is LDAP. Undefined if a plugin decides. */
  password: 'checked' | 'ignored' | 'refused' | undefined;
}

export const AUTH_TYPES = new Map<string, AuthType>([
  ['LDAP', { web: 'form', asksDirectory: true, password: 'checked' }],
  ['LDAP_BIND', { web: 'form', asksDirectory: true, password: 'checked' }],
  ['CLIENT_SSL_CERT_LDAP', { web: 'form', asksDirectory: true, password: 'ignored' }],
  ['HTTP_LDAP', { web: 'header', asksDirectory: true, password: 'ignored' }],
  ['HTTP', { web: 'header', asksDirectory: false, password: 'ignored' }],
  ['OAUTH', { web: 'provider', asksDirectory: false, password: 'refused' }],
  ['OPENID', { web: 'provider', asksDirectory: false, password: 'ignored' }],
  ['OPENID_SSO', { web: 'provider', asksDirectory: false, password: 'ignored' }],
  ['DEVELOPMENT_BECOME_ANY_ACCOUNT', { web: undefined, asksDirectory: false, password: 'ignored' }],
  ['CUSTOM_EXTENSION', { web: undefined, asksDirectory: false, password: undefined }],
]);

export const DEFAULT_AUTH_TYPE = 'OPENID';
const POLICIES = ['HTTP', 'LDAP', 'HTTP_LDAP', 'OAUTH'];

export function defaultPolicy(authType: string): string {
  if (authType === 'OAUTH') return 'OAUTH';
  return AUTH_TYPES.get(authType)?.password === 'checked' ? 'LDAP' : 'HTTP';
}

export type Hazard = 'unknown-type' | 'no-start' | 'any-password' | 'no-password';

export function hazardOf({ authType, httpPolicy, trustsContainer, takesTokens }: LoginSettings): Hazard | undefined {
  const type = AUTH_TYPES.get(authType);
  if (!type) return 'unknown-type';
  const isMismatch =
    (httpPolicy === 'HTTP_LDAP' && type.password !== 'checked') || (httpPolicy === 'OAUTH' && authType !== 'OAUTH');
  if (isMismatch || !POLICIES.includes(httpPolicy)) return 'no-start';
  if (trustsContainer) return undefined;
  if (httpPolicy === 'OAUTH') return takesTokens ? undefined : 'no-password';
  if (httpPolicy !== 'LDAP') return undefined;
  if (type.password === 'ignored') return 'any-password';
  return type.password === 'refused' ? 'no-password' : undefined;
}

/** A section of the oauth plugin that has a client ID. The plugin ignores any other. */
export interface Provider {
  /** The scheme of the keys that its logins look up. */
  scheme: string;
  /** True if `link-to-existing-gerrit-accounts` is set, and the provider may read it. */
  linksAccounts: boolean;
  /** Undefined for a provider that idguard does not know. */
  facts: ProviderFacts | undefined;
}

/** The settings that the saml plugin checks when Gerrit starts. */
export interface SamlSetup {
  /** The settings for headers that are missing, or that repeat the value of another. */
  badHeaders: string[];
  hasDisplayNameHeader: boolean;
  hasMetadataPath: boolean;
  hasModule: boolean;
}

/** The settings in gerrit.config that affect logins. Their initial values are assumed if there is no such file. */
export class LoginSettings {
  /** `auth.type` and `auth.gitBasicAuthPolicy` in upper case, or their defaults. */
  authType = 'HTTP';
  httpPolicy = 'HTTP';
  /** `auth.trustContainerAuth`, under which Gerrit checks no password. */
  trustsContainer = false;
  /** True if an OAuth provider is set up to check tokens for git. */
  takesTokens = false;
  /** Who supplies the key of a web login: Gerrit's own form, a proxy's header, or an OAuth or OpenID provider. */
  web: 'form' | 'header' | 'provider' = 'header';
  /** True if there is no `auth.type` to go by. Logins by header and through any provider are then both assumed. */
  isAssumed = true;
  /** True if usernames, email addresses and groups come from LDAP. */
  asksDirectory = false;
  /** `auth.userNameToLowerCase`. */
  lowerCasesNames = false;
  /** `ldap.localUsernameToLowerCase`. */
  lowerCasesDirectoryNames = false;
  /** Where the username comes from, according to `ldap.accountSshUserName`. */
  directoryUsername: 'login name' | 'other attribute' | 'none' = 'login name';
  /** The attributes by which `ldap.accountPattern` finds people, apart from the one that gives the username. */
  otherLoginAttributes: string[] = [];
  /** True if `auth.autoUpdateAccountActiveStatus` is set, and there is a directory to supply that status. */
  activatesAccounts = false;
  /** True if `auth.httpExternalIdHeader` is set, and web logins use a header. */
  sendsExternalId = false;
  /** `auth.httpPasswordFallbackEnabled`. Without it only tokens count, and not the password in a username: note. */
  takesNotePasswords = true;
  /** True if Gerrit believes the login header of any client on the network. */
  isLoginHeaderExposed = false;
  /** Undefined unless logins go through the saml plugin. */
  saml: SamlSetup | undefined;
  providers: Provider[] = [];
  /** True if a plugin other than the oauth plugin has a client ID, and so may handle logins. */
  hasOtherOAuthPlugin = false;
}

/** Returns the plugin that web logins go through, and the directory of the site in which its jar belongs. */
export function loginPluginOf({ saml, providers }: LoginSettings): [plugin: string, directory: string] | undefined {
  if (saml) return ['saml', 'lib'];
  return providers.length > 0 ? ['oauth', 'plugins'] : undefined;
}

export const lowerCasesAny = (settings: LoginSettings): boolean =>
  settings.lowerCasesNames || settings.lowerCasesDirectoryNames;

export const takesDirectoryPassword = ({ httpPolicy, trustsContainer }: LoginSettings): boolean =>
  !trustsContainer && (httpPolicy === 'LDAP' || httpPolicy === 'HTTP_LDAP');

/** False if the providers are all known, and none of them has the scheme of this key. */
export const maySendKey = ({ authType, providers, hasOtherOAuthPlugin }: LoginSettings, key: string): boolean =>
  authType !== 'OAUTH' ||
  hasOtherOAuthPlugin ||
  providers.length === 0 ||
  providers.some(({ scheme, facts }) => !facts || key.startsWith(`${scheme}:`));
