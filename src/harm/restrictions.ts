// Finds the block and deny rules that stop applying to somebody.

import { subtract } from '../base/collections.js';
import { type Group, isLdapGroup } from '../gerrit/group.js';
import type { Harm, Restriction } from './harm.js';

/** The rules and groups of a site. */
export interface AccessFacts {
  restrictions: Restriction[];
  /** The projects that could not be read, and so may have any rule. */
  unreadable: { name: string; reason?: string }[];
  /** Returns the group and all groups that it includes, at any depth. */
  included(uuid: string): ReadonlySet<string>;
}

/** Somebody who used the account `from` is going to use `to`. */
export interface AccountChange {
  from: number;
  to: number;
}

export const groupsLeft = ({ from, to }: AccountChange, groupsOf: ReadonlyMap<number, Group[]>): Group[] =>
  subtract(groupsOf.get(from) ?? [], groupsOf.get(to) ?? [], ({ uuid }) => uuid);

export function harmsOfLeavingGroups(
  change: AccountChange,
  groupsOf: ReadonlyMap<number, Group[]>,
  { restrictions, unreadable, included }: AccessFacts,
): Harm[] {
  const left = groupsLeft(change, groupsOf);
  if (left.length === 0) return [];
  const isUnder = ({ rule }: Restriction, { uuid }: Group): boolean => included(rule.group.uuid).has(uuid);
  const ended = restrictions.filter(
    (each) =>
      left.some((group) => isUnder(each, group)) && !groupsOf.get(change.to)?.some((group) => isUnder(each, group)),
  );
  const groups = left.filter((group) => unreadable.length > 0 || ended.some((each) => isUnder(each, group)));
  const accounts = [change.from, change.to];
  return groups.length > 0 ? [{ kind: 'leaves-group', accounts, groups, restriction: ended[0] }] : [];
}

export const ldapGroupsUnder = ({ rule }: Restriction, { included }: AccessFacts): string[] =>
  [...included(rule.group.uuid)].filter((uuid) => isLdapGroup({ uuid }));

/** idguard cannot see the members of an LDAP group, so any rule on such a group may apply to these accounts. */
export function harmsOfLeavingLdapGroups(accounts: number[], facts: AccessFacts): Harm[] {
  const restriction = facts.restrictions.find((each) => ldapGroupsUnder(each, facts).length > 0);
  return restriction
    ? accounts.map((account) => ({ kind: 'leaves-ldap-groups', accounts: [account], restriction }))
    : [];
}
