// Every setting under [auth] that Gerrit 3.14 reads. docs/logins.md has the same table.

const KEYS_BY_KIND = {
  /** idguard uses these settings to predict what a login does. */
  modelled: [
    'type',
    'gitBasicAuthPolicy',
    'userNameToLowerCase',
    'userNameCaseInsensitive',
    'userNameCaseInsensitiveMigrationMode',
    'autoUpdateAccountActiveStatus',
    'httpExternalIdHeader',
    'httpPasswordFallbackEnabled',
  ],
  /** These can make the site insecure or keep Gerrit from starting. The rule unsafe-settings checks them. */
  dangerous: [
    'trustContainerAuth',
    'httpHeader',
    'httpEmailHeader',
    'httpDisplaynameHeader',
    'httpTrustedProxyNetworks',
  ],
  /** These do not decide who logs in to which account. */
  harmless: [
    'allowRegisterNewEmail',
    'contributorAgreements',
    'cookieDomain',
    'cookieHttpOnly',
    'cookiePath',
    'cookieSecure',
    'editFullNameUrl',
    'enableRunAs',
    'externalIdsRefExpiry',
    'httpPasswordUrl',
    'loginText',
    'loginUrl',
    'logoutUrl',
    'maxAuthTokenLifetime',
    'maxAuthTokensPerAccount',
    'maxOpenIdSessionAge',
    'maxRegisterEmailTokenAge',
    'registerEmailPrivateKey',
    'registerPageUrl',
    'registerText',
    'registerUrl',
    'restTokenPrivateKey',
    'skipFullRefEvaluationIfAllRefsAreVisible',
    'switchAccountUrl',
  ],
  /** These affect logins in a way that idguard does not predict. */
  unchecked: ['emailFormat', 'gitOAuthProvider'],
  /** These are unchecked too, but only matter while logins go through OpenID. */
  ofOpenId: ['allowedOpenID', 'trustedOpenID', 'openIdDomain', 'openIdSsoUrl'],
};

const KNOWN_KEYS = new Map(
  Object.entries(KEYS_BY_KIND).flatMap(([kind, keys]) => keys.map((key) => [key.toLowerCase(), { kind, key }])),
);

/** Returns the settings among `names` that idguard does not check or does not know, in their usual spelling. */
export function uncheckedAuthKeys(names: string[], authType: string): string[] {
  return names.flatMap((name) => {
    const { kind = 'unchecked', key = name } = KNOWN_KEYS.get(name) ?? {};
    return kind === 'unchecked' || (kind === 'ofOpenId' && authType.startsWith('OPENID')) ? key : [];
  });
}
