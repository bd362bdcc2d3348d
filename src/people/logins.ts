import { Advice } from '../base/advice.js';
import { count } from '../base/text.js';
import { type Checked, checkedAt } from '../check/checked.js';
import type { Account } from '../gerrit/account.js';
import { type LoginAccount, LoginSite } from '../gerrit/login/login-site.js';
import type { Mode } from '../gerrit/mode.js';
import { isHidden, type Note } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { Accounts } from '../site/accounts.js';
import { assumedLoginNotices, type Site, siteNotices } from '../site/site.js';
import { requireTip, rivalNotices } from '../site/tip.js';
import { Census, observeSite } from './census.js';
import { readPeople } from './file/read-people.js';
import { Owners } from './owners.js';
import { type PeopleFile, suitsSettings } from './person.js';
import { type Rehearsal, rehearse } from './rehearsal.js';

export interface LoginsResult extends Rehearsal {
  version: 1;
  mode: Mode;
  modeSource: string;
  checked: Checked[];
  notices: Advice[];
}

/** The attributes of LDIF are those of the settings in force, or else of the site's own. */
export const readPeopleFor = ({ config, gerrit }: Site, path: string): Promise<PeopleFile> =>
  readPeople(path, config?.get('ldap', 'server') || !gerrit ? config : gerrit);

/** Makes of some notes the site that a restarted Gerrit finds. */
export function restartedSites(
  site: Site,
  mode: Mode,
  accounts: Accounts,
  configOf: (account: number) => Account | undefined,
  obstacles?: ReadonlyMap<string, Note>,
): (notes: Note[]) => LoginSite {
  const accountOf = (account: number): LoginAccount | 'missing' =>
    accounts.stateOf(account, configOf(account), undefined);
  const context = { logins: site.logins, mode, accountOf, obstacles };
  return (notes) =>
    new LoginSite(
      notes.filter((note) => !isHidden(note)),
      context,
    );
}

/** What there is to say of the file, and of the settings that it is tried against. */
export function peopleNotices(site: Site, owners: Owners | undefined): Advice[] {
  if (!owners) return [];
  const unsuited = owners.file.people.filter((person) => !suitsSettings(person, site.logins));
  const [has, wanted] =
    site.logins.web === 'provider' ? ['a login name', "a provider's key"] : ["a provider's key", 'a login name'];
  const mismatch = `${count(unsuited.length, 'person has', 'people have')} ${has}, and auth.type has logins go by ${wanted}. Give the settings that are to come with --gerrit-config`;
  return [...assumedLoginNotices(site), ...(unsuited.length > 0 ? [new Advice(mismatch)] : []), ...owners.notices()];
}

export async function rehearseLogins(site: Site, path: string): Promise<LoginsResult> {
  const file = await readPeopleFor(site, path);
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const [census, accounts] = [new Census(), new Accounts(site)];
  const unread = await observeSite(site, tip, accounts, census);
  await site.showProgress('rehearsing the logins');
  const owners = new Owners(file, census);
  const siteOf = restartedSites(site, site.mode, accounts, (id) => census.accounts.get(id), census.obstacles);
  const rehearsal = rehearse((ids) => siteOf(ids.flatMap((id) => census.notesOf(id))), owners);
  return {
    version: 1,
    mode: site.mode,
    modeSource: site.settings.mode.source,
    checked: [checkedAt(tip)],
    ...rehearsal,
    notices: [...rivalNotices(tip), ...siteNotices(site), ...unread, ...peopleNotices(site, owners)],
  };
}
