// This folder reads an export of the users, matches its people with accounts, and predicts what their logins will do.
// This file is the `logins` command, which puts those steps together.

import { accessTo } from '../advice/gerrit.js';
import { Advice } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { Findings } from '../check/findings.js';
import type { RefusedHarms } from '../check/refused-harms.js';
import { refusedHarms } from '../check/refused-harms.js';
import { type ResultHead, resultHead } from '../check/result-head.js';
import { newlyStranded } from '../check/service-user-owners.js';
import { auditSettings } from '../check/settings.js';
import { type Effects, sortBySeverity } from '../gerrit/login/effects.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { serviceUserOwners } from '../gerrit/service-user-db.js';
import type { Allowed } from '../harm/table.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { openAllProjects } from '../site/other-project.js';
import { serviceUserDbIn } from '../site/service-users.js';
import { pendingMigrationMode, settingsSwitchOf } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import { requireTip } from '../site/tip.js';
import { judgeAdministratorsWith } from './administrators.js';
import { readPeople } from './file/read-people.js';
import { parseColumns } from './file/sources.js';
import { loginNotices } from './notices.js';
import { Owners } from './owners.js';
import type { ExportSummary, PeopleFile } from './person.js';
import { type Rehearsal, rehearse } from './rehearsal.js';
import { observeSite, Snapshot } from './snapshot.js';
import { type GrantingGroup, grantingGroups } from './switch/directory-groups.js';
import type { SwitchEffects } from './switch/effects.js';
import { sitesOfSwitch, switchEffects } from './switch/effects.js';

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

/** The path of the export, and the values of `--column`. */
export interface PeopleRequest {
  path: string;
  columns: string[];
}

const DIRECTORY_SETTINGS = ['server', 'accountBase', 'accountPattern', 'accountSshUserName', 'accountEmailAddress'];

/**
 * Reads the export with the `[ldap]` section of the settings that are being checked. If those no longer describe the
 * directory, the section in the site's own gerrit.config is used.
 */
export function readPeopleFor({ config, gerrit, logins }: Site, { path, columns }: PeopleRequest): Promise<PeopleFile> {
  if (gerrit?.get('auth', 'type') && !config?.get('auth', 'type'))
    throw new CannotRun(
      `${config?.path} has no auth.type, so Gerrit would use OpenID. Start from a copy of ${gerrit.path}`,
    );
  const directory = DIRECTORY_SETTINGS.some((name) => config?.everyValue('ldap', name).length) ? config : gerrit;
  const emailFormat = config?.get('auth', 'emailFormat');
  return readPeople(path, { columns: parseColumns(columns), directory, logins, emailFormat });
}

async function judgeSwitch(site: Site, owners: Owners): Promise<SwitchEffects & { notices: Advice[] }> {
  if (!settingsSwitchOf(site)) return { effects: [], sharedLosses: [], harms: [], notices: [] };
  const { snapshot } = owners;
  const projects = await openAllProjects(site);
  const entries =
    'tip' in projects
      ? serviceUserOwners(await serviceUserDbIn(projects.site.repository.objects, projects.tip.commit.tree))
      : [];
  const sitesFor = sitesOfSwitch(site, snapshot, site.mode);
  const serviceUsers = new Set(entries.map(({ entry }) => entry));
  const found = await switchEffects(site, { snapshot, sitesFor, serviceUsers, guessesWebLogins: !owners.hasWebLogins });
  const verdict = await judgeAdministratorsWith(owners, { site, read: async () => (account) => sitesFor([account]) });
  const harms = [...found.harms, ...verdict.harms, ...(await newlyStranded(site, { before: entries, after: entries }))];
  return { effects: sortBySeverity(found.effects), sharedLosses: found.sharedLosses, harms, notices: verdict.notices };
}

export async function rehearseLogins(site: Site, request: PeopleRequest, allowed: Allowed): Promise<LoginsOutcome> {
  const file = await readPeopleFor(site, request);
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const snapshot = new Snapshot();
  const accounts = accountsIn(site);
  const findings = new Findings(site);
  const settingsHarms = await auditSettings(findings, 'rehearsal');
  const { notices: readNotices } = await observeSite(site, tip, snapshot);
  site.showProgress('checking the logins');
  const owners = new Owners(file, snapshot, site.logins);
  await accounts.readSecrets(owners.accountsOfClients());
  const { logins, mode } = site;
  const context = accounts.loginContext({ logins, mode, obstacles: snapshot.obstacles }, snapshot.accounts);
  const {
    rehearsal,
    harms,
    notices: rehearsalNotices,
  } = rehearse(
    {
      siteWith: (ids) => snapshot.siteWith(ids, context),
      notesOf: (id) => snapshot.notesOf(id),
      survivorOf: (id) => id,
    },
    owners,
    accessTo(site),
  );
  const switchResult = await judgeSwitch(site, owners);
  const migration = pendingMigrationMode(site)
    ? [new Advice(`the external IDs must be migrated to the new mode, ${mode}. "idguard plan" includes that step`)]
    : [];
  const notices = [
    ...readNotices,
    ...migration,
    ...findings.notices,
    ...loginNotices(site, owners),
    ...rehearsalNotices,
  ];
  const head = resultHead(site, tip, ...notices, ...switchResult.notices);
  const ldapGroups = settingsSwitchOf(site)?.leavesDirectory ? await grantingGroups(site) : undefined;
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
