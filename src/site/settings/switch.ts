import { isEqual } from 'es-toolkit';
import { oncePer } from '../../base/collections.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import { FINAL_MODES, type FinalMode } from '../../gerrit/mode.js';
import type { Site } from '../site.js';
import type { GerritSettings } from './gerrit-settings.js';
import { loginSettingsIn } from './login-settings.js';

/** A change from the site's own settings to those of --gerrit-config, which bears on logins. */
export interface SettingsSwitch {
  today: GerritSettings;
  from: LoginSettings;
  /** True if web logins come from elsewhere, so that a stored key no longer tells what they bring. */
  changesProvider: boolean;
  /** True if Gerrit no longer asks LDAP, after which nobody is in any LDAP group. */
  leavesDirectory: boolean;
}

/** True of a setting that --gerrit-config has otherwise than the site. */
export const isToChange = ({ gerrit, config }: Site, section: string, name: string): boolean =>
  gerrit !== undefined && !isEqual(gerrit.list(section, name), config?.list(section, name));

const originOf = ({ authType, saml, providers }: LoginSettings): unknown[] => [
  authType,
  saml !== undefined,
  new Set(providers.map(({ scheme }) => scheme)),
];

export const switchOf = oncePer((site: Site): SettingsSwitch | undefined => {
  const { gerrit: today, logins } = site;
  if (!today) return undefined;
  const from = loginSettingsIn(today);
  const changesProvider = !isEqual(originOf(from), originOf(logins)) || isToChange(site, 'ldap', 'accountPattern');
  const isSwitch = changesProvider || !isEqual(from, logins) || isToChange(site, 'capability', 'administrateServer');
  return isSwitch
    ? { today, from, changesProvider, leavesDirectory: from.asksDirectory && !logins.asksDirectory }
    : undefined;
});

/** The mode of the settings that are to come, if the site has to be migrated for them. */
export function modeToCome({ gerrit, config, isServed, settings }: Site): FinalMode | undefined {
  const isToCome = isServed && config !== gerrit && settings.mode.source === config?.modeSource;
  return FINAL_MODES.find((mode) => isToCome && mode === config?.mode && mode !== gerrit?.mode);
}
