import { settingCommand } from '../advice/git.js';
import { Advice } from '../base/advice.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Fault, faultsOf, identityOf } from '../rules/faults.js';
import { loginSettingsIn } from '../site/settings/login-settings.js';
import type { Site } from '../site/site.js';
import type { Findings } from './findings.js';
import { auditAccessRules } from './ldap-restrictions.js';

/**
 * Whether the settings of --gerrit-config count as current or as planned when the site's own are unknown, as in a
 * clone.
 */
export type AssumedTiming = 'in force' | 'to come';

/**
 * Finds the faults of the settings. A fault is an error if only the planned settings have it, unless it depends on the
 * network.
 */
function faultsIn({ gerrit, config, logins }: Site, assumedTiming: AssumedTiming): Fault[] {
  if (!config) return [];
  const inForce = gerrit ? loginSettingsIn(gerrit) : assumedTiming === 'in force' && logins;
  const old = inForce ? faultsOf('settings', inForce).map(identityOf) : [];
  return faultsOf('settings', logins).map((fault) => ({
    ...fault,
    // A fault's path has one character for each byte, like a name in a git tree.
    path: Buffer.from(config.sourceOf('auth', fault.fix.setting?.name ?? 'type')).toString('latin1'),
    isError: !fault.dependsOnNetwork && !old.includes(identityOf(fault)),
  }));
}

export async function auditSettings(findings: Findings, assumedTiming: AssumedTiming): Promise<void> {
  const { site } = findings;
  findings.addAll({ site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false }, faultsIn(site, assumedTiming));
  await auditAccessRules(findings);
}

/** Returns the faults of the settings as notices, for a command that lists no findings. */
export function settingsNotices(site: Site): Advice[] {
  return faultsIn(site, 'in force')
    .filter(({ rule }) => site.isOn(rule))
    .map(
      ({ rule, message, fix }) =>
        new Advice(`${message} (${rule}). To fix that, ${fix.text}`, fix.setting && settingCommand(site, fix.setting)),
    );
}
