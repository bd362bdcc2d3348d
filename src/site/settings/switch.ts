import { isEqual } from 'es-toolkit';
import { memoizeByObject } from '../../base/collections.js';
import { FINAL_MODES, type FinalMode } from '../../gerrit/key.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import type { Site } from '../site.js';
import type { GerritSettings } from './gerrit-settings.js';
import { loginSettingsIn } from './login-settings.js';

/** A change that affects logins, from the site's own settings to those of --gerrit-config. */
export interface SettingsSwitch {
  today: GerritSettings;
  from: LoginSettings;
  /** True if web logins will come from another provider, so that stored external IDs no longer show what they send. */
  changesProvider: boolean;
  /** True if Gerrit no longer asks LDAP, after which nobody is in any LDAP group. */
  leavesDirectory: boolean;
}

/** True if a setting has a different value in the file of --gerrit-config than on the site. */
export const isSettingChanged = ({ gerrit, config }: Site, section: string, name: string): boolean =>
  gerrit !== undefined && !isEqual(gerrit.list(section, name), config?.list(section, name));

const loginSourceOf = ({ authType, saml, providers }: LoginSettings): unknown[] => [
  authType,
  saml !== undefined,
  new Set(providers.map(({ scheme }) => scheme)),
];

export const settingsSwitchOf = memoizeByObject((site: Site): SettingsSwitch | undefined => {
  const { gerrit: today, logins } = site;
  if (!today) return undefined;
  const from = loginSettingsIn(today);
  const changesProvider =
    !isEqual(loginSourceOf(from), loginSourceOf(logins)) || isSettingChanged(site, 'ldap', 'accountPattern');
  const isSwitch =
    changesProvider || !isEqual(from, logins) || isSettingChanged(site, 'capability', 'administrateServer');
  return isSwitch
    ? { today, from, changesProvider, leavesDirectory: from.asksDirectory && !logins.asksDirectory }
    : undefined;
});

/** Returns the mode of --gerrit-config, if the site has to be migrated to that mode. */
export function pendingMigrationMode({ servingGerrit: gerrit, config, settings }: Site): FinalMode | undefined {
  const usesNewSettings = gerrit && config !== gerrit && settings.mode.source === config?.modeSource;
  return FINAL_MODES.find((mode) => usesNewSettings && mode === config?.mode && mode !== gerrit?.mode);
}
