// The `logins` command, which rehearses everybody's next login without changing anything.

import { Advice, CannotRun } from '../base/messages.js';
import { judgeAdministrators } from '../check/administrators.js';
import { Findings, type RefusedHarms, type ResultHead, refusedHarms, resultHead } from '../check/findings.js';
import { newlyStranded } from '../check/service-users.js';
import { type OpenSite, openSite } from '../edit/open/open.js';
import type { Consequences } from '../edit/request.js';
import type { Effects } from '../gerrit/login/effects.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { Allowed } from '../harm/harm.js';
import type { Site } from '../site/site.js';
import { requireTip } from '../site/tip.js';
import { judgeSettings, knownAdministrators, matchWithSite } from './edit.js';
import { readPeople } from './export/read-people.js';
import { parseColumns } from './export/sources.js';
import type { Owners } from './match/owners.js';
import { loginNotices } from './notices.js';
import type { ExportSummary, PeopleFile } from './person.js';
import { Predictions, type Rehearsal } from './rehearsal/rehearsal.js';
import { type GrantingGroup, grantingGroups } from './switch/directory-groups.js';
import { switchEffects } from './switch/effects.js';

/** The inherited effects describe the change of settings, if there is one. */
export interface LoginsOutcome extends ResultHead, Effects {
  refusedHarms: RefusedHarms | undefined;
  read: ExportSummary;
  /** Why the export cannot be relied on. */
  exportProblem: string | null;
  /** The LDAP groups that grant rights. Set if the new settings drop LDAP and the projects can be read. */
  ldapGroups: GrantingGroup[] | undefined;
  rehearsal: Rehearsal;
  findings: Findings;
}

const DIRECTORY_SETTINGS = ['server', 'accountBase', 'accountPattern', 'accountSshUserName', 'accountEmailAddress'];

/**
 * Reads the export with the `[ldap]` section of the settings that are being checked. If those no longer describe the
 * directory, the section in the site's own gerrit.config is used. `columns` are the values of `--column`.
 */
export function readPeopleFor(site: Site, path: string, columns: string[] = []): Promise<PeopleFile> {
  const { config, gerrit, logins } = site;
  if (gerrit?.get('auth', 'type') && !config?.get('auth', 'type'))
    throw new CannotRun(
      `${config?.path} has no auth.type, so Gerrit would use OpenID. Start from a copy of ${gerrit.path}`,
    );
  const directory = DIRECTORY_SETTINGS.some((name) => config?.everyValue('ldap', name).length) ? config : gerrit;
  const emailFormat = config?.get('auth', 'emailFormat');
  return readPeople(path, { columns: parseColumns(columns), directory, logins, emailFormat });
}

async function judgeSwitch(opened: OpenSite, owners: Owners): Promise<Consequences> {
  const { site, serviceUsers } = opened;
  const { sites, ...found } = await switchEffects(opened, owners);
  if (!sites) return { ...found, notices: [] };
  const verdict = await judgeAdministrators(site, sites, knownAdministrators(site, owners));
  const stranded = await newlyStranded(site, { before: serviceUsers.entries, after: serviceUsers.entries });
  return { ...found, harms: [...found.harms, ...verdict.harms, ...stranded], notices: verdict.notices };
}

export async function rehearseLogins(site: Site, file: PeopleFile, allowed: Allowed): Promise<LoginsOutcome> {
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const findings = new Findings(site);
  const settingsHarms = await judgeSettings(findings, 'rehearsal');
  const opened = await openSite(tip);
  const owners = await matchWithSite(opened, file);
  const { state } = owners;
  const { mode } = site;
  const readNotices = await state.loadAll();
  site.showProgress('checking the logins');
  const predictions = new Predictions(site, owners);
  predictions.add(file.people, state, mode);
  const { rehearsal, harms, notices: ofLogins } = predictions.finish();
  const switchResult = await judgeSwitch(opened, owners);
  const migration = site.pendingMigrationMode
    ? [new Advice(`the external IDs must be migrated to the new mode, ${mode}. "idguard plan" includes that step`)]
    : [];
  const notices = [...readNotices, ...migration, ...findings.notices, ...loginNotices(site, owners), ...ofLogins];
  const head = resultHead(tip, ...notices, ...switchResult.notices);
  const ldapGroups = site.settingsSwitch()?.leavesDirectory ? await grantingGroups(site) : undefined;
  return {
    effects: switchResult.effects,
    sharedLosses: switchResult.sharedLosses,
    refusedHarms: await refusedHarms(site, [...settingsHarms, ...harms, ...switchResult.harms], allowed),
    ...head,
    read: file.read,
    exportProblem: file.exportProblem ?? null,
    ldapGroups,
    rehearsal,
    findings,
  };
}
