import { uniq } from 'es-toolkit';
import { parseBoolean } from '../../config/values.js';
import { AUTH_TYPES, DEFAULT_AUTH_TYPE, defaultPolicy } from '../../gerrit/login/auth-type.js';
import type { LoginSettings, Provider } from '../../gerrit/login/settings.js';
import type { GerritSettings } from './gerrit-settings.js';

const LOGIN_ATTRIBUTE = /^(\$\{)?(uid|sAMAccountName)\}?$/i;
/** A term of an LDAP filter that compares an attribute with the name that was typed. */
const NAME_TERM = /\(\s*([\w.;-]+)\s*~?=[^()]*\$\{username/g;
/** For Active Directory, Gerrit takes sAMAccountName instead. */
const DEFAULT_ATTRIBUTE = 'uid';
const PROVIDER_SECTION = /[a-z\d]+-oauth$/;
export const SAML_FILTER = /\bsaml\.SamlWebFilter$/;

/** Unlike `isOn`, this stops no hook for a value that is neither true nor false. */
export const isTrue = (value: string | undefined): boolean => value !== undefined && parseBoolean(value) === true;

const providerSections = (config: GerritSettings): string[] =>
  uniq(config.subsections('plugin')).filter((name) => PROVIDER_SECTION.test(name));

function providerIn(config: GerritSettings, section: string): Provider {
  const named = PROVIDER_SECTION.exec(section)?.[0] ?? '';
  return {
    scheme: config.get('plugin', 'external-id-scheme', section) || named.replace(/^lemonldap-/, 'llng-'),
    linksAccounts: isTrue(config.get('plugin', 'link-to-existing-gerrit-accounts', section)),
  };
}

/** SAP's provider does so by default, and the others only in newer releases of the plugin. */
const checksTokens = (config: GerritSettings, section: string): boolean =>
  isTrue(config.get('plugin', 'enable-git-over-http', section) ?? String(section.endsWith('-sapias-oauth')));

function directoryUsername(config: GerritSettings): LoginSettings['directoryUsername'] {
  // Unlike for other settings, Gerrit takes the first value. `name =` has one that is undefined here.
  const values = config.everyValue('ldap', 'accountSshUserName');
  if (values.length === 0 || LOGIN_ATTRIBUTE.test(values[0] ?? '')) return 'login name';
  return values[0] ? 'other attribute' : 'none';
}

function otherLoginAttributes(config: GerritSettings): string[] {
  const pattern = config.get('ldap', 'accountPattern');
  const attributes = pattern
    ? [...pattern.matchAll(NAME_TERM)].map(([, attribute = '']) => attribute)
    : [DEFAULT_ATTRIBUTE];
  const [ofUsername] = config.everyValue('ldap', 'accountSshUserName');
  const isOfUsername = (attribute: string): boolean =>
    directoryUsername(config) === 'other attribute'
      ? [attribute, `\${${attribute}}`].some((text) => text.toLowerCase() === ofUsername?.toLowerCase())
      : LOGIN_ATTRIBUTE.test(attribute);
  return uniq(attributes.filter((attribute) => !isOfUsername(attribute)));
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
    takesTokens: sections.some((section) => checksTokens(config, section)),
    web: web ?? 'header',
    isAssumed: web === undefined,
    asksDirectory,
    lowerCasesNames: config.isOn('auth', 'userNameToLowerCase'),
    lowerCasesDirectoryNames: asksDirectory && config.isOn('ldap', 'localUsernameToLowerCase'),
    directoryUsername: asksDirectory ? directoryUsername(config) : 'login name',
    otherLoginAttributes: asksDirectory ? otherLoginAttributes(config) : [],
    activatesAccounts: asksDirectory && config.isOn('auth', 'autoUpdateAccountActiveStatus'),
    bringsExternalId: web === 'header' && Boolean(config.get('auth', 'httpExternalIdHeader')),
    hasSamlPlugin: web === 'header' && config.list('httpd', 'filterClass').some((name) => SAML_FILTER.test(name)),
    providers: authType === 'OAUTH' ? sections.map((section) => providerIn(config, section)) : [],
  };
}
