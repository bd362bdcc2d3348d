// What idguard does not know of logins, or does not model. Silence about those would pass for an answer.

import { compact, uniq } from 'es-toolkit';
import { Advice } from '../../base/advice.js';
import { show } from '../../base/text.js';
import type { Site } from '../site.js';
import type { GerritSettings } from './gerrit-settings.js';
import { isTrue, SAML_FILTER } from './login-settings.js';
import { isToChange } from './switch.js';

const PLUGIN_FLAGS = [
  'link-to-existing-office365-accounts',
  'link-to-existing-openid-accounts',
  'fix-legacy-user-id',
  'use-email-as-username',
];
const OPENID_FILTERS = ['allowedOpenID', 'trustedOpenID', 'openIdDomain'];
const DIRECTORY_PLACES = [
  'server',
  'accountBase',
  'groupBase',
  'groupPattern',
  'groupMemberPattern',
  'accountMemberField',
];

function ofPlugins(config: GerritSettings): string[] {
  return uniq(config.subsections('plugin')).flatMap((section) => {
    const value = (name: string): string | undefined => config.get('plugin', name, section);
    const names = compact([
      ...PLUGIN_FLAGS.filter((name) => isTrue(value(name))),
      !isTrue(value('use-preferred-username') ?? 'true') && 'use-preferred-username',
      section.endsWith('-oauth') && value('domain') && 'domain',
    ]);
    return names.map((name) => `plugin.${show(section)}.${name}`);
  });
}

function unmodelledSettings(site: Site, config: GerritSettings): string[] {
  const { authType, httpPolicy, asksDirectory, trustsContainer, takesTokens, hasSamlPlugin } = site.logins;
  const present = (section: string, ...names: string[]): string[] =>
    names.filter((name) => config.get(section, name)).map((name) => `${section}.${name}`);
  const moved = DIRECTORY_PLACES.filter((name) => isToChange(site, 'ldap', name) && site.gerrit?.get('ldap', 'server'));
  return compact([
    trustsContainer && 'auth.trustContainerAuth',
    httpPolicy === 'OAUTH' && takesTokens && "the provider's tokens for git",
    config.list('httpd', 'filterClass').some((name) => !SAML_FILTER.test(name)) && 'httpd.filterClass',
    ...present('sshd', 'kerberosKeytab'),
    ...present('auth', 'emailFormat'),
    ...(authType === 'OAUTH' ? ofPlugins(config) : []),
    ...(authType.startsWith('OPENID') ? present('auth', ...OPENID_FILTERS) : []),
    ...(hasSamlPlugin ? present('saml', 'memberOfAttr') : []),
    ...(asksDirectory
      ? [...present('ldap', 'mandatoryGroup'), ...moved.map((name) => `the change of ldap.${name}`)]
      : []),
  ]);
}

export function unrehearsedNotices(site: Site): Advice[] {
  const settings = site.config ? unmodelledSettings(site, site.config) : [];
  return compact([
    site.logins.isAssumed &&
      new Advice(
        'auth.type is not known, so idguard assumes that web logins use an HTTP header. To be sure, add --gerrit-config with your gerrit.config',
      ),
    ...settings.map((setting) => new Advice(`idguard did not check how logins are affected by ${setting}`)),
  ]);
}

export const oneSetOfSettingsNotices = ({ gerrit, config }: Site): Advice[] =>
  config && !gerrit
    ? [
        new Advice(
          'idguard only knows the settings in the file of --gerrit-config. If the site uses other settings today, the effects of changing them were not checked. To check those, add --gerrit-site',
        ),
      ]
    : [];
