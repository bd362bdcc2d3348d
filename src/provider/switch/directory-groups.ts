import { uniqBy } from 'es-toolkit';
import { memoizeByObject } from '../../base/collections.js';
import { Advice, listSome, quote } from '../../base/messages.js';
import { type Group, isLdapGroup, isRestriction } from '../../gerrit/group.js';
import type { SharedLoss } from '../../gerrit/login/effects.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { projectRulesOf } from '../../site/accounts/project-rules.js';
import type { Site } from '../../site/site.js';

const MOST_GROUPS_IN_TEXT = 20;

const namesOf = (groups: Group[]): string => listSome(groups, ({ name }) => quote(name), MOST_GROUPS_IN_TEXT) || 'none';

async function describeGroupsInUse(site: Site): Promise<string> {
  const used = await groupsIn(site).ldapGroupsInUse();
  if ('unavailable' in used) return `idguard cannot tell which are in use, because ${used.unavailable}`;
  return `LDAP groups used in All-Projects, gerrit.config and Gerrit's internal groups: ${namesOf(used)}. Other projects were not checked`;
}

/** Reports the groups that accounts may lose if their login name changes while Gerrit still uses LDAP. */
export async function groupLossByName(site: Site, accounts: number[]): Promise<SharedLoss[]> {
  if (accounts.length === 0) return [];
  const advice = new Advice(`${await describeGroupsInUse(site)}. Add the new login names to those groups first`);
  return [{ accounts, what: 'the LDAP groups that list their members by login name, as memberUid does', advice }];
}

/** An LDAP group that grants rights, in these projects or else through a Gerrit group or gerrit.config. */
export interface GrantingGroup extends Group {
  projects: string[];
}

/** Lists the LDAP groups that grant rights. Returns undefined if the projects or the groups cannot be read. */
export const grantingGroups = memoizeByObject(async (site: Site): Promise<GrantingGroup[] | undefined> => {
  const all = await projectRulesOf(site);
  const elsewhere = await groupsIn(site).ldapGroupsOutsideRules();
  if ('unavailable' in all || 'unavailable' in (await groupsIn(site).ldapGroupsInUse())) return undefined;
  const granting = new Map(elsewhere.map((group): [string, GrantingGroup] => [group.uuid, { ...group, projects: [] }]));
  for (const { name, rules = [] } of all) {
    const groups = rules.filter((rule) => isLdapGroup(rule.group) && !isRestriction(rule)).map(({ group }) => group);
    for (const group of uniqBy(groups, ({ uuid }) => uuid)) {
      const projects = granting.get(group.uuid)?.projects ?? [];
      projects.push(name);
      granting.set(group.uuid, { ...group, projects });
    }
  }
  return [...granting.values()];
});

/** Reports that these accounts lose all their LDAP groups when Gerrit no longer uses LDAP. */
export async function lossOfAllGroups(site: Site, accounts: number[]): Promise<SharedLoss[]> {
  if (accounts.length === 0) return [];
  const granting = await grantingGroups(site);
  const what = 'all LDAP groups';
  if (granting?.length === 0) return [{ accounts, what, advice: new Advice('No LDAP group grants any right') }];
  const names = granting ? `LDAP groups that grant rights: ${namesOf(granting)}` : await describeGroupsInUse(site);
  const advice = new Advice(
    `${names}. Before you change the settings, put their members in a Gerrit group with the same rights`,
  );
  return [{ accounts, what, advice }];
}
