// No edit, push or change of settings may leave a site without an administrator who can log in.

import { compact, difference } from 'es-toolkit';
import { Advice, listSome, quote } from '../base/messages.js';
import { type Group, isLdapGroup } from '../gerrit/group.js';
import { isLoginKey } from '../gerrit/key.js';
import { attemptsOf } from '../gerrit/login/attempts.js';
import { compareLogins, type SiteChange } from '../gerrit/login/compare.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import type { Attempt } from '../gerrit/login/types.js';
import { accountOf, isReadable, type Note } from '../gerrit/note.js';
import type { Harm } from '../harm/harm.js';
import { administratorsLockedOut } from '../rules/no-administrator.js';
import { faultOf } from '../rules/table.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site, Unavailable } from '../site/site.js';
import { mapLoaded, StoredState } from '../site/stored-state.js';
import type { NotesCheck } from './notes-check.js';
import type { CheckStep } from './steps.js';

/** What an export says about the administrators. */
export interface KnownAdministrators {
  /** Returns the logins that an account's owner will try after the change. */
  attemptsAfter(sites: SiteChange, account: number): Attempt[];
  noticesOn(working: number[]): Advice[];
}

const groupsResolvedUnder = ({ asksDirectory }: LoginSettings, groups: Group[]): Group[] =>
  groups.filter((group) => asksDirectory || !isLdapGroup(group));

function externalGroupsNotice({ logins }: Site, groups: Group[], last: number | undefined): Advice {
  const who = last
    ? `account ${last} is the last administrator in Gerrit's internal groups`
    : "Gerrit's internal groups contain no administrator";
  const areGroupsResolved = groupsResolvedUnder(logins, groups).length > 0 || logins.isAssumed;
  const caveat = areGroupsResolved
    ? ''
    : `. With auth.type ${logins.authType}, Gerrit itself does not look up LDAP groups`;
  return new Advice(
    `${who}. Make sure that a member of ${listSome(groups, ({ name }) => quote(name))} can log in${caveat}`,
  );
}

export async function judgeAdministrators(
  site: Site,
  sites: SiteChange,
  known?: KnownAdministrators,
): Promise<{ harms: Harm<'no-administrator'>[]; notices: Advice[] }> {
  const groups = groupsIn(site);
  const settingsSwitch = site.settingsSwitch();
  const has = await groups.administrators();
  const had = settingsSwitch ? await groups.administrators(settingsSwitch.today) : has;
  if ('unavailable' in has || 'unavailable' in had) {
    const text = `idguard cannot tell whether an administrator can still log in, because ${(has as Unavailable).unavailable}`;
    return { harms: [], notices: [new Advice(text)] };
  }

  for (const id of [...had.accounts, ...has.accounts]) sites.before.context.secretsOf?.add(id);
  const working = compact(
    await mapLoaded([...had.accounts], (id) => compareLogins(sites, id).some(({ worked }) => worked) && id),
  );
  const attemptsAfter = (id: number): Attempt[] =>
    known?.attemptsAfter(sites, id) ?? attemptsOf(sites.after, sites.after.ofAccount(id));
  const areLeft = await mapLoaded([...has.accounts], (id) =>
    compareLogins(sites, id, attemptsAfter(id)).some(({ result }) => result === 'own'),
  );
  const missing = settingsSwitch ? groups.noticesIfMissing('idguard cannot tell whether an administrator is left') : [];
  const notices = [...missing, ...(known?.noticesOn(working) ?? [])];
  const hadExternal = settingsSwitch ? groupsResolvedUnder(settingsSwitch.from, had.external) : [];
  if (areLeft.includes(true) || working.length + hadExternal.length === 0) return { harms: [], notices };

  // A plugin may supply the members of LDAP groups on a site without LDAP. After a change of settings, idguard does not
  // rely on that.
  const external = settingsSwitch ? groupsResolvedUnder(site.logins, has.external) : has.external;
  if (external.length > 0)
    return { harms: [], notices: [externalGroupsNotice(site, has.external, working[0]), ...notices] };
  const [survivor] = difference(sites.survivorOf ? working.map(sites.survivorOf) : [], working);
  const details = { accounts: working, group: has.group, external: hadExternal, survivor };
  return { harms: [{ kind: 'no-administrator', ...details }], notices };
}

/** `removed` are the notes that the push deletes or changes. A push that only adds notes reads no group. */
export async function judgeAdministratorsOfPush(check: NotesCheck, step: CheckStep, removed: Note[]): Promise<void> {
  const { site, index, findings } = check;
  const logins = removed.filter(isReadable).filter(({ content }) => isLoginKey(content.key));
  if (logins.length === 0 || !site.isOn('no-administrator')) return;
  const administrators = await groupsIn(site).administratorAccounts();
  const theirs = logins.filter((note) => administrators.has(accountOf(note)));
  if (theirs.length === 0) return;
  const { harms } = await judgeAdministrators(site, {
    before: new LoginSite(new StoredState(index, site.accounts, step.bases[0]), site),
    after: new LoginSite(check.stateOf(step.tree), site),
  });
  const faults = harms.map((harm) => faultOf('no-administrator', administratorsLockedOut(harm, theirs)));
  findings.addAll(faults, { commit: step.commit, isNew: true });
}
