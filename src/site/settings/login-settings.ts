import { isEqual, uniq } from 'es-toolkit';
import { parseBoolean } from '../../config/values.js';
import { OAUTH_PLUGIN, PROVIDERS } from '../../gerrit/login/providers.js';
import {
  AUTH_TYPES,
  DEFAULT_AUTH_TYPE,
  defaultPolicy,
  type LoginSettings,
  type Provider,
  type SamlSetup,
} from '../../gerrit/login/settings.js';
import type { GerritSettings } from './gerrit-settings.js';

const LOGIN_ATTRIBUTE = /^(\$\{)?(uid|sAMAccountName)\}?$/i;
/** A term of an LDAP filter that compares an attribute with the name that was typed. */
const NAME_TERM = /\(\s*([\w.;-]+)\s*~?=[^()]*\$\{username/g;
/** For Active Directory, Gerrit takes sAMAccountName instead. */
const DEFAULT_ATTRIBUTE = 'uid';
const PROVIDER_SECTION = new RegExp(`^${OAUTH_PLUGIN}-([a-z\\d]+-oauth)$`);
export const SAML_FILTER = /\bsaml\.SamlWebFilter$/;
const SAML_HEADERS = ['httpHeader', 'httpEmailHeader', 'httpExternalIdHeader'];
const LOOPBACK_URL = /^[\w-]+:\/\/(localhost|127(\.\d+){3}|\[::1\])([:/]|$)/i;

/**
 * Unlike `isOn`, this does not throw for a value that is neither true nor false, so such a value cannot stop a hook.
 */
export const isTrue = (value: string | undefined): boolean => value !== undefined && parseBoolean(value) === true;

const hasClientId = (config: GerritSettings, section: string): boolean =>
  ['client-id', 'clientId'].some((name) => config.get('plugin', name, section) !== undefined);

export const providerSections = (config: GerritSettings): string[] =>
  uniq(config.subsections('plugin')).filter(
    (section) => PROVIDER_SECTION.test(section) && config.get('plugin', 'client-id', section) !== undefined,
  );

function providerIn(config: GerritSettings, section: string): Provider {
  const name = PROVIDER_SECTION.exec(section)?.[1] ?? '';
  const facts = PROVIDERS.get(name);
  const hasLinkOption = isTrue(config.get('plugin', 'link-to-existing-gerrit-accounts', section));
  return {
    scheme: config.get('plugin', 'external-id-scheme', section) || (facts?.scheme ?? name),
    linksAccounts: hasLinkOption && (!facts || facts.readsLinkOption === true),
    facts,
  };
}

/**
 * A section whose name ends like a provider's counts as a misspelled section of the oauth plugin, not as another
 * plugin.
 */
const hasOtherOAuthPlugin = (config: GerritSettings): boolean =>
  config
    .subsections('plugin')
    .some((section) => !/.-[a-z\d]+-oauth$/.test(section) && /oauth/i.test(section) && hasClientId(config, section));

function samlSetupIn(config: GerritSettings): SamlSetup | undefined {
  if (!config.list('httpd', 'filterClass').some((name) => SAML_FILTER.test(name))) return undefined;
  const headers = SAML_HEADERS.map((name) => config.get('auth', name)?.toUpperCase());
  return {
    badHeaders: SAML_HEADERS.filter((_, place) => !headers[place] || headers.indexOf(headers[place]) < place),
    hasDisplayNameHeader: config.get('auth', 'httpDisplaynameHeader') !== undefined,
    hasMetadataPath: Boolean(config.get('saml', 'metadataPath')),
    hasModule: config.list('gerrit', 'installModule').some((name) => /\bsaml\.Module$/.test(name)),
  };
}

/** Without httpd.listenUrl, Gerrit listens on every address. */
function isLoginHeaderExposed(config: GerritSettings): boolean {
  if (config.get('httpd', 'filterClass') || config.get('auth', 'httpTrustedProxyNetworks')) return false;
  const urls = config.list('httpd', 'listenUrl');
  return urls.length === 0 || urls.some((url) => !LOOPBACK_URL.test(url));
}

/**
 * True if a provider accepts its tokens for git over HTTP. SAP's provider does so by default, and the others can only
 * do so in newer releases of the plugin.
 */
const acceptsGitTokens = (config: GerritSettings, section: string): boolean =>
  isTrue(config.get('plugin', 'enable-git-over-http', section) ?? String(section.endsWith('-sapias-oauth')));

function directoryUsername(config: GerritSettings): LoginSettings['directoryUsername'] {
  const attribute = config.ldapValue('accountSshUserName');
  if (attribute === undefined || LOGIN_ATTRIBUTE.test(attribute)) return 'login name';
  return attribute === '' ? 'none' : 'other attribute';
}

function otherLoginAttributes(config: GerritSettings): string[] {
  const pattern = config.ldapValue('accountPattern');
  const attributes = pattern
    ? [...pattern.matchAll(NAME_TERM)].map(([, attribute = '']) => attribute)
    : [DEFAULT_ATTRIBUTE];
  const usernameAttribute = config.ldapValue('accountSshUserName');
  const isUsernameAttribute = (attribute: string): boolean =>
    directoryUsername(config) === 'other attribute'
      ? [attribute, `\${${attribute}}`].some((text) => text.toLowerCase() === usernameAttribute?.toLowerCase())
      : LOGIN_ATTRIBUTE.test(attribute);
  return uniq(attributes.filter((attribute) => !isUsernameAttribute(attribute)));
}

export function loginSettingsIn(config: GerritSettings): LoginSettings {
  const enumValue = (name: string): string | undefined => config.get('auth', name)?.toUpperCase().replace(/[ -]/g, '_');
  const type = enumValue('type');
  const authType = type ?? DEFAULT_AUTH_TYPE;
  const { web, asksDirectory = false } = AUTH_TYPES.get(type ?? '') ?? {};
  const sections = providerSections(config);
  return {
    authType,
    httpPolicy: enumValue('gitBasicAuthPolicy') ?? defaultPolicy(authType),
    trustsContainer: isTrue(config.get('auth', 'trustContainerAuth')),
    takesTokens: sections.some((section) => acceptsGitTokens(config, section)),
    web: web ?? 'header',
    isAssumed: web === undefined,
    asksDirectory,
    lowerCasesNames: config.isOn('auth', 'userNameToLowerCase'),
    lowerCasesDirectoryNames: asksDirectory && config.isOn('ldap', 'localUsernameToLowerCase'),
    directoryUsername: asksDirectory ? directoryUsername(config) : 'login name',
    otherLoginAttributes: asksDirectory ? otherLoginAttributes(config) : [],
    activatesAccounts: asksDirectory && config.isOn('auth', 'autoUpdateAccountActiveStatus'),
    sendsExternalId: web === 'header' && Boolean(config.get('auth', 'httpExternalIdHeader')),
    takesNotePasswords: isTrue(config.get('auth', 'httpPasswordFallbackEnabled') ?? 'true'),
    isLoginHeaderExposed: web === 'header' && isLoginHeaderExposed(config),
    saml: web === 'header' ? samlSetupIn(config) : undefined,
    providers: authType === 'OAUTH' ? sections.map((section) => providerIn(config, section)) : [],
    hasOtherOAuthPlugin: authType === 'OAUTH' && hasOtherOAuthPlugin(config),
  };
}

/** A change that affects logins, from the site's own settings to those of --gerrit-config. */
export interface SettingsSwitch {
  today: GerritSettings;
  from: LoginSettings;
  /** True if web logins will come from another provider, so that stored external IDs no longer show what they send. */
  changesProvider: boolean;
  /** True if Gerrit no longer asks LDAP, after which nobody is in any LDAP group. */
  leavesDirectory: boolean;
}

const loginSourceOf = ({ authType, saml, providers }: LoginSettings): unknown[] => [
  authType,
  saml !== undefined,
  new Set(providers.map(({ scheme }) => scheme)),
];

export function settingsSwitchOf(today: GerritSettings, planned: GerritSettings): SettingsSwitch | undefined {
  const from = loginSettingsIn(today);
  const to = loginSettingsIn(planned);
  const changesProvider =
    !isEqual(loginSourceOf(from), loginSourceOf(to)) || planned.differsFrom(today, 'ldap', 'accountPattern');
  const isSwitch =
    changesProvider || !isEqual(from, to) || planned.differsFrom(today, 'capability', 'administrateServer');
  const leavesDirectory = from.asksDirectory && !to.asksDirectory;
  return isSwitch ? { today, from, changesProvider, leavesDirectory } : undefined;
}
