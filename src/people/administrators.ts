// No edit and no switch of settings may leave a site without an administrator who can log in.

import { compact, union } from 'es-toolkit';
import { accessTo } from '../advice/gerrit.js';
import { Advice } from '../base/advice.js';
import { listSome, quote } from '../base/text.js';
import { type Group, isLdapGroup } from '../gerrit/group.js';
import { attemptsOf, canLogIn } from '../gerrit/login/attempts.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { isWebLogin } from '../gerrit/note.js';
import { type Administrators, groupsIn } from '../site/accounts/groups.js';
import { switchOf } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import type { Owners } from './owners.js';
import { attemptsOfOwners } from './rehearsal.js';

interface Sites {
  before: LoginSite;
  after: LoginSite;
}

export interface AccessChange {
  site: Site;
  /** Only if a file tells the web logins. */
  owners: Owners | undefined;
  survivorOf(account: number): number;
  /** For each of these accounts, sites that have it with its secrets. */
  read(accounts: number[]): Promise<(account: number) => Sites>;
}

export interface Verdict {
  refusal?: Advice;
  notices: Advice[];
}

/** Somebody whom the file lacks goes on bringing the old name, unless the provider changes. */
export function keepsAccess({ site, owners }: AccessChange, { before, after }: Sites, account: number): boolean {
  if (!owners) return canLogIn(after, account);
  const goesOn = !switchOf(site)?.changesProvider && owners.peopleOf(account).length === 0;
  return canLogIn(after, account, [
    ...attemptsOfOwners(after, owners, account, after.ofAccount(account)),
    ...(goesOn ? attemptsOf(after, before.ofAccount(account)) : []),
  ]);
}

const filledUnder = ({ asksDirectory }: LoginSettings, groups: Group[]): Group[] =>
  groups.filter((group) => asksDirectory || !isLdapGroup(group));

const namesOf = (groups: Group[]): string => listSome(groups, ({ name }) => quote(name));

function refusalFor(
  { site, survivorOf }: AccessChange,
  cause: string,
  last: number | undefined,
  group: Group | undefined,
): Advice {
  const harm = `this would leave no administrator who can log in: ${cause}`;
  if (!group) return new Advice(`${harm}. First grant administrateServer to a Gerrit group that has one`);
  const survivor = last === undefined || survivorOf(last) === last ? undefined : survivorOf(last);
  const access = accessTo(site);
  if (!access)
    return new Advice(
      `${harm}. First add ${survivor ? `account ${survivor}` : 'another'} to ${quote(group.name)} (gerrit set-members)`,
    );
  return survivor
    ? new Advice(`${harm}. First make account ${survivor} one`, access.addMember(group.uuid, survivor))
    : new Advice(
        `${harm}. First make another one, with its number in place of ACCOUNT`,
        access.addMember(group.uuid, 'ACCOUNT'),
      );
}

/** No member of Gerrit's own groups is left. `last` is one who could log in before. */
function withoutOwn(change: AccessChange, had: Administrators, has: Administrators, last: number | undefined): Verdict {
  const { site } = change;
  const settingsSwitch = switchOf(site);
  const hadExternal = filledUnder(settingsSwitch?.from ?? site.logins, had.external);
  const external = filledUnder(site.logins, has.external);
  if (last === undefined && (hadExternal.length === 0 || !settingsSwitch)) return { notices: [] };

  // A plugin may fill LDAP groups on a site that does without LDAP today. That is not counted on after a switch.
  if ((settingsSwitch ? external : has.external).length > 0) {
    const who =
      last === undefined
        ? "Gerrit's own groups list no administrator"
        : `account ${last} is the last administrator that Gerrit's own groups list`;
    const doubt =
      external.length > 0 || site.logins.isAssumed
        ? ''
        : `. Under auth.type ${site.logins.authType}, Gerrit itself puts nobody into an LDAP group`;
    return { notices: [new Advice(`${who}. Make sure that a member of ${namesOf(has.external)} can log in${doubt}`)] };
  }
  const cause =
    last === undefined
      ? `only ${namesOf(hadExternal)} makes anybody one, and under the new settings it does not`
      : `account ${last} is the last in ${quote(had.group?.name ?? '')}`;
  return { refusal: refusalFor(change, cause, last, has.group), notices: [] };
}

export async function judgeAdministrators(change: AccessChange): Promise<Verdict> {
  const { site, owners } = change;
  const [groups, settingsSwitch] = [groupsIn(site), switchOf(site)];
  const has = await groups.administrators(site.config);
  const had = settingsSwitch ? await groups.administrators(settingsSwitch.today) : has;
  if ('unavailable' in has || 'unavailable' in had) {
    const why = 'unavailable' in has ? has.unavailable : '';
    return { notices: [new Advice(`it is not known whether an administrator is left who can log in: ${why}`)] };
  }
  const sitesOf = await change.read(union([...had.accounts], [...has.accounts]));
  const working = [...had.accounts].filter((account) => canLogIn(sitesOf(account).before, account));
  const isUnlisted = (account: number): boolean =>
    owners?.peopleOf(account).length === 0 && sitesOf(account).before.ofAccount(account).some(isWebLogin);
  const unlisted = settingsSwitch?.changesProvider ? working.filter(isUnlisted) : [];
  const isOneLeft = [...has.accounts].some((account) => keepsAccess(change, sitesOf(account), account));
  const { refusal, notices } = isOneLeft
    ? { refusal: undefined, notices: [] }
    : withoutOwn(change, had, has, working[0]);
  const lacking =
    unlisted.length > 0 &&
    new Advice(
      `the file has no login for the administrator's account ${listSome(unlisted, String)}, which may be left without a web login`,
    );
  const unread = settingsSwitch
    ? groups.noticesIfMissing('it is not known whether the switch leaves an administrator')
    : [];
  return { refusal, notices: compact([...notices, lacking, ...unread]) };
}
