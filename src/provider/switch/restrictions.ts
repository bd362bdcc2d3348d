// Once Gerrit no longer asks LDAP, nobody is in an LDAP group. A rule that blocks such a group then blocks nobody.

import { compact, uniq } from 'es-toolkit';
import { groupBy } from '../../base/collections.js';
import { Advice, count, listSome, quote, show } from '../../base/messages.js';
import { accessFactsOf } from '../../check/access-facts.js';
import type { Findings } from '../../check/findings.js';
import { describeAccessRule, isLdapGroup, isSystemGroupOfAll, restrictsAsMuch } from '../../gerrit/group.js';
import { CONFIG_REF } from '../../gerrit/refs.js';
import type { Harm, Restriction } from '../../harm/harm.js';
import { type AccessFacts, ldapGroupsUnder } from '../../harm/restrictions.js';
import type { Fault } from '../../rules/table.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { ProjectRules } from '../../site/accounts/project-rules.js';
import type { Site } from '../../site/site.js';

const RULE = 'unsafe-settings';

/** The name of an LDAP group is the first value of its DN, as in `ldap:cn=Contractors,ou=groups`. */
const nameOfLdapGroup = (uuid: string): string =>
  (/=((?:\\.|[^,])*)/.exec(uuid)?.[1] ?? uuid.slice('ldap:'.length)).replace(/\\(.)/g, '$1');

/** A Gerrit group stands in for an LDAP group if it has the same name, perhaps after a prefix such as `saml/`. */
const isNamedAfter = (name: string | undefined, ldapUuid: string): boolean =>
  [name, name?.slice(name.indexOf('/') + 1)].some(
    (each) => each?.toLowerCase() === nameOfLdapGroup(ldapUuid).toLowerCase(),
  );

function endingRuleFault({ project, rule }: Restriction, ldapGroups: string[]): Fault {
  const { ref, permission, modifiers, group } = rule;
  const section = ref === undefined ? 'the global capabilities' : quote(ref);
  const [name = ''] = ldapGroups.map(nameOfLdapGroup);
  const members = isLdapGroup(group)
    ? 'nobody will be in that LDAP group'
    : `nobody will be in ${listSome(ldapGroups, quote)}, which that group includes`;
  const use = isLdapGroup(group)
    ? `add the rule ${describeAccessRule(rule, name)} beside this one`
    : `include it in ${quote(group.name)}`;
  return {
    rule: RULE,
    notes: [],
    message: `in the project ${quote(project)}, the rule ${describeAccessRule(rule)} on ${section} would stop applying, because ${members}. Its members would gain that right`,
    fix: {
      text: `create a Gerrit group named ${quote(name)} with the same members, and ${use}. If the rule is no longer needed, delete it`,
    },
    identity: JSON.stringify([project, ref, permission, modifiers, group.uuid]),
    isError: true,
  };
}

const unreadableFault = ({ name, reason = '' }: ProjectRules): Fault => ({
  rule: RULE,
  notes: [],
  message: `the access rules of the project ${quote(name)} could not be read, so the new settings may open it: ${show(reason)}`,
  fix: { text: "run idguard as Gerrit's user. If the repository is damaged, repair it or move it out of the site" },
  identity: JSON.stringify([name]),
  isError: true,
});

/** Returns the faults of the rules that stop applying, and the projects in which a Gerrit group takes over. */
async function endingRules(site: Site, facts: AccessFacts): Promise<{ faults: Fault[]; replacedIn: string[] }> {
  const onLdapGroups = facts.restrictions.filter((each) => ldapGroupsUnder(each, facts).length > 0);
  const byProject = groupBy(facts.restrictions, ({ project }) => project);
  const groupsWithSameRule = ({ project, rule }: Restriction): string[] =>
    (byProject.get(project) ?? []).flatMap((other) =>
      restrictsAsMuch(other.rule, rule) ? [...facts.included(other.rule.group.uuid)] : [],
    );
  const names = new Map<string, string>();
  for (const { uuid, name } of await groupsIn(site).named(uniq(onLdapGroups.flatMap(groupsWithSameRule))))
    if ((await groupsIn(site).membersOf(uuid)).length > 0) names.set(uuid, name);
  const faults: Fault[] = [];
  const replacedIn: string[] = [];
  for (const restriction of onLdapGroups) {
    const others = groupsWithSameRule(restriction);
    const unreplaced = ldapGroupsUnder(restriction, facts).filter(
      (ldapUuid) => !others.some((uuid) => isSystemGroupOfAll(uuid) || isNamedAfter(names.get(uuid), ldapUuid)),
    );
    if (unreplaced.length > 0) faults.push(endingRuleFault(restriction, unreplaced));
    else replacedIn.push(restriction.project);
  }
  return { faults, replacedIn };
}

/** Adds the findings about access rules if the new settings end LDAP, and returns the harms among them. */
export async function auditAccessRules(findings: Findings): Promise<Harm[]> {
  const { site } = findings;
  if (!site.settingsSwitch()?.leavesDirectory || !site.isOn(RULE)) return [];
  const facts = await accessFactsOf(site);
  if ('unavailable' in facts) {
    const why = facts.unavailable;
    findings.notices.push(new Advice(`the projects' access rules were not checked, because ${why}`));
    return [{ kind: 'unread-rules', accounts: [], why }];
  }

  const { faults, replacedIn } = await endingRules(site, facts);
  const unreadable = facts.unreadable.map(unreadableFault);
  findings.addAll([...unreadable, ...faults], { ref: CONFIG_REF });
  if (replacedIn.length > 0)
    findings.notices.push(
      new Advice(
        `${count(replacedIn.length, 'block or deny rule')} will stop applying to LDAP groups, in ${listSome(uniq(replacedIn), quote)}. A Gerrit group of the same name has the same rule there. It lacks the people who join the LDAP group later, or have no account yet`,
      ),
    );
  const isError = (fault: Fault): boolean => site.severityOf(fault) === 'error';
  const why = `${count(unreadable.length, 'project')} could not be read`;
  return compact<Harm | false>([
    faults.some(isError) && { kind: 'ldap-restriction-ends', accounts: [] },
    unreadable.some(isError) && { kind: 'unread-rules', accounts: [], why },
  ]);
}
