import { settingCommand } from '../advice/git.js';
import { Advice } from '../base/advice.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Fault, faultsOf, identityOf } from '../rules/faults.js';
import { loginSettingsIn } from '../site/settings/login-settings.js';
import type { Site } from '../site/site.js';
import { auditAccessRules } from './access-rules.js';
import type { Findings } from './findings.js';

/** What the settings of --gerrit-config are taken for where the site's own are not known, as in a clone. */
export type AssumedTiming = 'in force' | 'to come';

/** A fault is an error where the settings that are to come bring it in. */
function faultsIn({ gerrit, config, logins }: Site, presumption: AssumedTiming): Fault[] {
  if (!config) return [];
  const inForce = gerrit ? loginSettingsIn(gerrit) : presumption === 'in force' && logins;
  const old = inForce ? faultsOf('settings', inForce).map(identityOf) : [];
  return faultsOf('settings', logins).map((fault) => ({
    ...fault,
    // A fault's path has a character for each byte, as in a tree.
    path: Buffer.from(config.sourceOf('auth', fault.fix.sets?.name ?? 'type')).toString('latin1'),
    isError: !fault.dependsOnNetwork && !old.includes(identityOf(fault)),
  }));
}

export async function auditSettings(findings: Findings, presumption: AssumedTiming): Promise<void> {
  const { site } = findings;
  findings.addAll({ site, ref: EXTERNAL_IDS_REF, commit: null, isNew: false }, faultsIn(site, presumption));
  await auditAccessRules(findings);
}

/** The same faults, for a command that lists no findings. */
export function settingsNotices(site: Site): Advice[] {
  return faultsIn(site, 'in force')
    .filter(({ rule }) => site.isOn(rule))
    .map(
      ({ rule, message, fix }) =>
        new Advice(`${message} (${rule}). To fix that, ${fix.text}`, fix.sets && settingCommand(site, fix.sets)),
    );
}
