import { Advice } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { type Checked, checkedAt } from '../check/checked.js';
import { Findings } from '../check/findings.js';
import { auditSettings } from '../check/settings.js';
import { byGravity, type Effects } from '../gerrit/login/effects.js';
import type { Mode } from '../gerrit/mode.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { Accounts } from '../site/accounts.js';
import { Groups } from '../site/groups.js';
import { type Site, siteNotices } from '../site/site.js';
import { modeToCome, switchOf } from '../site/switch.js';
import { requireTip, rivalNotices } from '../site/tip.js';
import { judgeAdministrators, type Verdict } from './administrators.js';
import { Census, observeSite } from './census.js';
import { readPeople } from './file/read-people.js';
import { loginNotices } from './notices.js';
import { Owners } from './owners.js';
import type { PeopleFile } from './person.js';
import { type Rehearsal, rehearse } from './rehearsal.js';
import { switchEffects } from './switch/effects.js';
import { UneditedSite } from './switch/unedited-site.js';

/** The effects and the refusal are those of a switch of settings. */
export interface LoginsOutcome extends Effects, Verdict {
  rehearsal: Rehearsal;
  mode: Mode;
  modeSource: string;
  checked: Checked[];
  findings: Findings;
}

/** The attributes of LDIF are those of the settings in force, or else of the site's own. */
export function readPeopleFor({ config, gerrit }: Site, path: string): Promise<PeopleFile> {
  if (gerrit?.get('auth', 'type') && !config?.get('auth', 'type'))
    throw new CannotRun(
      `${config?.path} has no auth.type, so logins would go by OpenID. Start from a copy of ${gerrit.path}`,
    );
  return readPeople(path, config?.get('ldap', 'server') || !gerrit ? config : gerrit);
}

async function judgeSwitch(site: Site, accounts: Accounts, all: Owners): Promise<Effects & Verdict> {
  const settingsSwitch = switchOf(site);
  if (!settingsSwitch) return { effects: [], sharedLosses: [], notices: [] };
  await site.showProgress('comparing the settings');
  const groups = new Groups(site);
  const whole = new UneditedSite(all.census, accounts, settingsSwitch, site.logins, site.mode);
  const owners = all.hasWebLogins ? all : undefined;
  const { effects, sharedLosses } = await switchEffects(whole, groups, {
    guessesWebLogins: !owners,
    edited: new Set(),
  });
  const verdict = await judgeAdministrators({
    site,
    groups,
    settingsSwitch,
    owners,
    heirOf: (account) => account,
    async read(ids) {
      await accounts.readSecrets(ids);
      return (account) => whole.with([account]);
    },
  });
  return { effects: byGravity(effects), sharedLosses, ...verdict };
}

export async function rehearseLogins(site: Site, path: string): Promise<LoginsOutcome> {
  const file = await readPeopleFor(site, path);
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const [census, accounts, findings] = [new Census(), new Accounts(site), new Findings(site)];
  auditSettings(findings, 'to come');
  const unread = await observeSite(site, tip, accounts, census);
  await site.showProgress('rehearsing the logins');
  const owners = new Owners(file, census, site.logins);
  await accounts.readSecrets(owners.accountsOfClients());
  const { logins, mode } = site;
  const context = accounts.loginContext({ logins, mode, obstacles: census.obstacles }, (id) => census.accounts.get(id));
  const rehearsal = rehearse(
    { siteWith: (ids) => census.siteWith(ids, context), notesOf: (id) => census.notesOf(id), heirOf: (id) => id },
    owners,
  );
  const ofSwitch = await judgeSwitch(site, accounts, owners);
  const migration = modeToCome(site)
    ? [new Advice(`the notes have to be migrated for the new mode, ${mode}. A plan ends with that`)]
    : [];
  return {
    ...ofSwitch,
    rehearsal,
    mode,
    modeSource: site.settings.mode.source,
    checked: [checkedAt(tip)],
    findings,
    notices: [
      ...rivalNotices(tip),
      ...siteNotices(site),
      ...unread,
      ...migration,
      ...loginNotices(site, owners),
      ...ofSwitch.notices,
    ],
  };
}
