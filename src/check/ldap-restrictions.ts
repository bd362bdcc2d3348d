// Once Gerrit no longer asks LDAP, nobody is in an LDAP group. A rule that blocks such a group then blocks nobody.

import { Advice } from '../base/advice.js';
import { count, listSome, quote, show } from '../base/text.js';
import { type AccessRule, isRestriction, restrictsAsMuch } from '../gerrit/access-rule.js';
import { isLdapGroup } from '../gerrit/group.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import type { Fault } from '../rules/faults.js';
import { groupsIn } from '../site/accounts/groups.js';
import { projectRulesOf, type UnreadableProject } from '../site/accounts/project-rules.js';
import { settingsSwitchOf } from '../site/settings/switch.js';
import type { Findings } from './findings.js';

const RULE = 'unsafe-settings';

function endingRuleFault(
  project: string,
  { ref, permission, modifiers, group }: AccessRule,
  ldapGroups: string[],
): Fault {
  const line = (name: string): string => `"${show(permission)} = ${show(modifiers)} group ${name}"`;
  const section = ref === undefined ? 'the global capabilities' : quote(ref);
  const members = isLdapGroup(group)
    ? 'nobody will be in that LDAP group'
    : `that group has only the members of ${listSome(ldapGroups, quote)}`;
  const remedy = isLdapGroup(group)
    ? `create a Gerrit group with the same members, and add the rule ${line('NEW-GROUP')} beside this one`
    : `add those members to ${quote(group.name)} itself`;
  return {
    rule: RULE,
    notes: [],
    message: `in the project ${quote(project)}, the rule ${line(show(group.name))} on ${section} would stop applying, because ${members}. Its members would gain that right`,
    fix: { text: `${remedy}. If the rule is no longer needed, delete it` },
    identity: JSON.stringify([project, ref, permission, modifiers, group.uuid]),
    isError: true,
  };
}

const unreadableFault = ({ name, reason }: UnreadableProject): Fault => ({
  rule: RULE,
  notes: [],
  message: `the access rules of the project ${quote(name)} could not be read, so the new settings may open it: ${show(reason)}`,
  fix: { text: "run idguard as Gerrit's user. If the repository is damaged, repair it or move it out of the site" },
  identity: JSON.stringify([name]),
  isError: true,
});

export async function auditAccessRules(findings: Findings): Promise<void> {
  const { site } = findings;
  if (!settingsSwitchOf(site)?.leavesDirectory || !site.isOn(RULE)) return;
  const all = await projectRulesOf(site);
  if ('unavailable' in all) {
    const text = `the projects' access rules were not checked, because ${all.unavailable}. A rule that blocks an LDAP group will stop applying. Run this command on the server too, with git installed`;
    findings.notices.push(new Advice(text));
    return;
  }
  const compositionOf = await groupsIn(site).compositions();
  const faults = all.unreadable.map(unreadableFault);
  /** The project of each rule that stops applying, but that a Gerrit group with members also has. */
  const acceptedIn: string[] = [];
  for (const { name, rules } of all.projects) {
    for (const rule of rules.filter(isRestriction)) {
      const { ldapGroups } = compositionOf(rule.group.uuid);
      if (ldapGroups.length === 0) continue;
      if (rules.some((other) => restrictsAsMuch(other, rule) && compositionOf(other.group.uuid).hasGerritMembers))
        acceptedIn.push(name);
      else faults.push(endingRuleFault(name, rule, ldapGroups));
    }
  }
  findings.addAll({ site, ref: CONFIG_REF, commit: null, isNew: false }, faults);
  if (acceptedIn.length > 0)
    findings.notices.push(
      new Advice(
        `${count(acceptedIn.length, 'block or deny rule')} will stop applying to LDAP groups, in ${listSome([...new Set(acceptedIn)], quote)}. A Gerrit group with members has the same rule there, but idguard cannot tell whether those are the right members. People who join the LDAP group later, or have no account yet, are not in the Gerrit group`,
      ),
    );
}
