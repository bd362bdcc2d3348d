// These notices list what idguard does not know or predict about logins. Without them, a user would assume that it had
// been checked.
import { compact } from 'es-toolkit';
import { Advice, show } from '../../base/messages.js';
import type { Site } from '../site.js';
import type { GerritSettings } from './gerrit-settings.js';
import { isTrue, providerSections, SAML_FILTER } from './login-settings.js';

// Every setting under [auth] that Gerrit 3.14 reads.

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
function uncheckedAuthKeys(names: string[], authType: string): string[] {
  return names.flatMap((name) => {
    const { kind = 'unchecked', key = name } = KNOWN_KEYS.get(name) ?? {};
    return kind === 'unchecked' || (kind === 'ofOpenId' && authType.startsWith('OPENID')) ? key : [];
  });
}

const PLUGIN_FLAGS = [
  'link-to-existing-office365-accounts',
  'link-to-existing-openid-accounts',
  'fix-legacy-user-id',
  'use-email-as-username',
];
const LDAP_LOOKUP_SETTINGS = [
  'server',
  'accountBase',
  'groupBase',
  'groupPattern',
  'groupMemberPattern',
  'accountMemberField',
];

function unmodelledProviderSettings(config: GerritSettings): string[] {
  return providerSections(config).flatMap((section) => {
    const value = (name: string): string | undefined => config.get('plugin', name, section);
    const names = compact([
      ...PLUGIN_FLAGS.filter((name) => isTrue(value(name))),
      !isTrue(value('use-preferred-username') ?? 'true') && 'use-preferred-username',
      value('domain') && 'domain',
    ]);
    return names.map((name) => `plugin.${show(section)}.${name}`);
  });
}

function unmodelledSettings(site: Site, config: GerritSettings): string[] {
  const { authType, httpPolicy, asksDirectory, trustsContainer, takesTokens, saml } = site.logins;
  const present = (section: string, ...names: string[]): string[] =>
    names.filter((name) => config.get(section, name)).map((name) => `${section}.${name}`);
  const today = site.gerrit?.get('ldap', 'server') ? site.gerrit : config;
  const changed = LDAP_LOOKUP_SETTINGS.filter((name) => config.differsFrom(today, 'ldap', name));
  return compact([
    trustsContainer && 'auth.trustContainerAuth',
    httpPolicy === 'OAUTH' && takesTokens && "the provider's tokens for git",
    config.list('httpd', 'filterClass').some((name) => !SAML_FILTER.test(name)) && 'httpd.filterClass',
    ...present('sshd', 'kerberosKeytab'),
    ...uncheckedAuthKeys(config.namesIn('auth'), authType).map((name) => `auth.${show(name)}`),
    ...(authType === 'OAUTH' ? unmodelledProviderSettings(config) : []),
    ...(saml ? present('saml', 'memberOfAttr') : []),
    ...(asksDirectory
      ? [...present('ldap', 'mandatoryGroup'), ...changed.map((name) => `the change of ldap.${name}`)]
      : []),
  ]);
}

const assumptionText = ({ config, logins }: Site): string =>
  config?.get('auth', 'type')
    ? `idguard does not predict web logins for auth.type ${show(logins.authType)}, and assumes that they use an HTTP header`
    : 'auth.type is not known, so idguard assumes that web logins use an HTTP header. To be sure, add --gerrit-config with your gerrit.config';

export function uncheckedLoginNotices(site: Site): Advice[] {
  const settings = site.config ? unmodelledSettings(site, site.config) : [];
  const unknownProviders = site.logins.providers.filter(({ facts }) => !facts);
  return compact([
    site.logins.isAssumed && assumptionText(site),
    ...settings.map((setting) => `idguard did not check how logins are affected by ${setting}`),
    ...unknownProviders.map(
      ({ scheme }) =>
        `idguard does not know the provider ${show(scheme)}, so it could not check the external IDs that it sends, or that the oauth plugin has such a provider`,
    ),
  ]).map((text) => new Advice(text));
}
