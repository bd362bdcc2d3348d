// No edit and no switch of settings may leave a site without an administrator who can log in.

import { union } from 'es-toolkit';
import { accessTo } from '../advice/gerrit.js';
import { Advice } from '../base/advice.js';
import { listSome, quote } from '../base/text.js';
import { type Group, isLdapGroup } from '../gerrit/group.js';
import { attemptsOf, canLogIn } from '../gerrit/login/attempts.js';
import type { Sites } from '../gerrit/login/effects.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { isWebLogin } from '../gerrit/note.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { type Administrators, groupsIn } from '../site/accounts/groups.js';
import { settingsSwitchOf } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import { attemptsOfPeople } from './attempts.js';
import type { Owners } from './owners.js';

export interface AccessChange {
  site: Site;
  /** Set only if an export says what the web logins send. */
  owners: Owners | undefined;
  survivorOf(account: number): number;
  /** Reads these accounts. The function that it returns gives the sites before and after the change for each. */
  read(accounts: number[]): Promise<(account: number) => Sites>;
}

export interface AdministratorsVerdict {
  refusal?: Advice;
  notices: Advice[];
}

/**
 * True if the account can log in after the change. Somebody who is not in the export is assumed to keep their old login
 * name, unless the provider changes.
 */
export function keepsAccess(
  { site, owners }: Pick<AccessChange, 'site' | 'owners'>,
  { before, after }: Sites,
  account: number,
): boolean {
  if (!owners) return canLogIn(after, account);
  const keepsOldLogin = !settingsSwitchOf(site)?.changesProvider && owners.peopleOf(account).length === 0;
  return canLogIn(after, account, [
    ...attemptsOfPeople(after, owners.peopleOf(account), after.ofAccount(account)),
    ...(keepsOldLogin ? attemptsOf(after, before.ofAccount(account)) : []),
  ]);
}

const groupsResolvedUnder = ({ asksDirectory }: LoginSettings, groups: Group[]): Group[] =>
  groups.filter((group) => asksDirectory || !isLdapGroup(group));

const namesOf = (groups: Group[]): string => listSome(groups, ({ name }) => quote(name));

/** `survivor` is the account that the last administrator is merged into, if any. */
function refusalFor(site: Site, cause: string, group: Group | undefined, survivor: number | undefined): Advice {
  const harm = `this would leave no administrator who can log in, because ${cause}. First`;
  const access = accessTo(site);
  const whom = survivor ? `account ${survivor}` : 'another account';
  if (!group) return new Advice(`${harm} grant administrateServer to a Gerrit group with a member who can log in`);
  if (!access)
    return new Advice(`${harm} add ${whom} to ${quote(group.name)}, with Gerrit's SSH command "set-members"`);
  const placeholder = survivor ? '' : '. Replace ACCOUNT with its number';
  return new Advice(
    `${harm} make ${whom} an administrator${placeholder}`,
    access.addMember(group.uuid, survivor ?? 'ACCOUNT'),
  );
}

function externalGroupsNotice({ logins }: Site, groups: Group[], last: number | undefined): Advice {
  const who = last
    ? `account ${last} is the last administrator in Gerrit's internal groups`
    : "Gerrit's internal groups contain no administrator";
  const areGroupsResolved = groupsResolvedUnder(logins, groups).length > 0 || logins.isAssumed;
  const caveat = areGroupsResolved
    ? ''
    : `. With auth.type ${logins.authType}, Gerrit itself does not look up LDAP groups`;
  return new Advice(`${who}. Make sure that a member of ${namesOf(groups)} can log in${caveat}`);
}

/**
 * Decides the case that no administrator in Gerrit's internal groups can log in afterwards. `last` is one who could log
 * in before.
 */
function judgeWithoutInternalAdmin(
  change: AccessChange,
  had: Administrators,
  has: Administrators,
  last: number | undefined,
): AdministratorsVerdict {
  const { site, survivorOf } = change;
  const from = settingsSwitchOf(site)?.from;
  const hadExternal = from ? groupsResolvedUnder(from, had.external) : [];
  // A plugin may supply the members of LDAP groups on a site without LDAP. After a change of settings, idguard does not
  // rely on that.
  const external = from ? groupsResolvedUnder(site.logins, has.external) : has.external;
  if (!last && hadExternal.length === 0) return { notices: [] };
  if (external.length > 0) return { notices: [externalGroupsNotice(site, has.external, last)] };
  const cause = last
    ? `account ${last} is the last such member of ${quote(had.group?.name ?? '')}`
    : `all administrators get their rights through ${namesOf(hadExternal)}, which has no members under the new settings`;
  const survivor = last && survivorOf(last) !== last ? survivorOf(last) : undefined;
  return { refusal: refusalFor(site, cause, has.group, survivor), notices: [] };
}

export async function judgeAdministrators(change: AccessChange): Promise<AdministratorsVerdict> {
  const { site, owners } = change;
  const groups = groupsIn(site);
  const settingsSwitch = settingsSwitchOf(site);
  const has = await groups.administrators(site.config);
  const had = settingsSwitch ? await groups.administrators(settingsSwitch.today) : has;
  if ('unavailable' in has || 'unavailable' in had) {
    const why = 'unavailable' in has ? has.unavailable : '';
    return { notices: [new Advice(`idguard cannot tell whether an administrator can still log in, because ${why}`)] };
  }
  const ids = union([...had.accounts], [...has.accounts]);
  const [sitesOf] = await Promise.all([change.read(ids), accountsIn(site).readSecrets(ids)]);
  const working = [...had.accounts].filter((account) => canLogIn(sitesOf(account).before, account));
  const isOneLeft = [...has.accounts].some((account) => keepsAccess(change, sitesOf(account), account));
  const verdict: AdministratorsVerdict = isOneLeft
    ? { notices: [] }
    : judgeWithoutInternalAdmin(change, had, has, working[0]);

  const isUnlisted = (account: number): boolean =>
    owners?.peopleOf(account).length === 0 && sitesOf(account).before.ofAccount(account).some(isWebLogin);
  const unlisted = settingsSwitch?.changesProvider ? working.filter(isUnlisted) : [];
  const lack = `the export has no login for the administrator's account ${listSome(unlisted, String)}`;
  if (unlisted.length > 0)
    verdict.notices.push(new Advice(`${lack}, so that administrator may not be able to log in on the web`));
  if (settingsSwitch)
    verdict.notices.push(...groups.noticesIfMissing('idguard cannot tell whether an administrator is left'));
  return verdict;
}
