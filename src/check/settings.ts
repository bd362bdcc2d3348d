import { compact } from 'es-toolkit';
import { settingCommand } from '../advice/git.js';
import { Advice, quote } from '../base/messages.js';
import { loginPluginOf } from '../gerrit/login/settings.js';
import type { Harm } from '../harm/harm.js';
import { type Fault, faultOf, faultsOf, identityOf } from '../rules/table.js';
import { loginSettingsIn } from '../site/settings/login-settings.js';
import type { Site } from '../site/site.js';
import type { Findings } from './findings.js';

/** Where the site's own settings are unknown, as in a clone, only a rehearsal takes those of --gerrit-config for new. */
export type Purpose = 'audit' | 'edit' | 'rehearsal';

/** The faults that only show beside the site's files or its current settings. */
function faultsOfSwitch(site: Site): Fault[] {
  const { gerrit, logins, isServed } = site;
  const change = site.settingsSwitch();
  if (!gerrit || !change?.changesProvider) return [];
  const [plugin, directory = ''] = loginPluginOf(logins) ?? [];
  const lacksPlugin = plugin !== undefined && isServed && !gerrit.jarsIn(directory).some((jar) => jar.includes(plugin));
  const mandatoryGroup = change.leavesDirectory && gerrit.get('ldap', 'mandatoryGroup');
  return compact([
    lacksPlugin && {
      message: `Gerrit does not start without the ${plugin} plugin, and no jar in the site's ${directory}/ has that name`,
      fix: { text: `put ${plugin}.jar there before you change the settings` },
      identity: 'missing plugin',
    },
    mandatoryGroup && {
      message: `only the members of ${quote(mandatoryGroup)} can log in today (ldap.mandatoryGroup). With the new settings, anybody whom the provider admits gets an account`,
      fix: {
        text: "set up the same limit at the provider. Then remove ldap.mandatoryGroup from the site's gerrit.config",
      },
      identity: 'mandatoryGroup',
    },
  ]).map((fault) => faultOf('unsafe-settings', fault));
}

/** Finds the faults of the settings. `isNew` is true for those that only the planned settings have. */
function faultsIn(site: Site, purpose: Purpose): (Fault & { isNew: boolean })[] {
  const { gerrit, config, logins } = site;
  if (!config) return [];
  const inForce = gerrit ? loginSettingsIn(gerrit) : purpose !== 'rehearsal' && logins;
  const old = inForce ? faultsOf('settings', inForce).map(identityOf) : [];
  return [...faultsOf('settings', logins), ...faultsOfSwitch(site)].map((fault) => {
    const isNew = !old.includes(identityOf(fault));
    // A fault's path has one character for each byte, like a name in a git tree.
    const path = Buffer.from(config.sourceOf('auth', fault.fix.setting?.name ?? 'type')).toString('latin1');
    const mayBeSafe = fault.dependsOnNetwork && purpose === 'audit';
    return { ...fault, path, isNew, isError: fault.isError || (isNew && !mayBeSafe) };
  });
}

/**
 * Adds the findings about the settings, and returns the harms among them. In a rehearsal, every error is a harm.
 * Otherwise only a new one is, so that accounts can still be repaired on an unsafe site.
 */
export function auditSettings(findings: Findings, purpose: Purpose): Harm[] {
  const { site } = findings;
  const isRehearsal = purpose === 'rehearsal';
  const faults = faultsIn(site, purpose);
  findings.addAll(faults);
  const isUnsafe = faults.some((fault) => (fault.isNew || isRehearsal) && site.severityOf(fault) === 'error');
  return compact<Harm | false | undefined>([
    isUnsafe && { kind: 'unsafe-settings', accounts: [] },
    isRehearsal && site.config && !site.gerrit && { kind: 'unknown-settings', accounts: [] },
  ]);
}

/** Returns the faults of the settings as notices, for a command that lists no findings. */
export function settingsNotices(site: Site): Advice[] {
  return faultsIn(site, 'audit')
    .filter(({ rule }) => site.isOn(rule))
    .map(
      ({ rule, message, fix }) =>
        new Advice(`${message} (${rule}). To fix that, ${fix.text}`, fix.setting && settingCommand(site, fix.setting)),
    );
}
