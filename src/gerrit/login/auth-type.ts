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

export interface AuthSettings {
  /** `auth.type` and `auth.gitBasicAuthPolicy` in upper case, or their defaults. */
  authType: string;
  httpPolicy: string;
  /** `auth.trustContainerAuth`, under which Gerrit checks no password. */
  trustsContainer: boolean;
  /** True if an OAuth provider is set up to check tokens for git. */
  takesTokens: boolean;
}

export type Hazard = 'unknown-type' | 'no-start' | 'any-password' | 'no-password';

export function hazardOf({ authType, httpPolicy, trustsContainer, takesTokens }: AuthSettings): Hazard | undefined {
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
