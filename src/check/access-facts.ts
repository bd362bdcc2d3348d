import { flatMap, memoizeByObject } from '../base/collections.js';
import { Advice } from '../base/messages.js';
import { isRestriction } from '../gerrit/group.js';
import type { Harm } from '../harm/harm.js';
import { type AccessFacts, type AccountChange, groupsLeft, harmsOfLeavingGroups } from '../harm/restrictions.js';
import { groupsIn } from '../site/accounts/groups.js';
import { projectRulesOf } from '../site/accounts/project-rules.js';
import type { Site, Unavailable } from '../site/site.js';

/** Reads the block and deny rules of every project. That can take seconds, so only call this if they are at stake. */
export const accessFactsOf = memoizeByObject(async (site: Site): Promise<AccessFacts | Unavailable> => {
  const all = await projectRulesOf(site);
  if ('unavailable' in all) return all;
  const restrictions = all.flatMap(({ name, rules = [] }) =>
    rules.filter(isRestriction).map((rule) => ({ project: name, rule })),
  );
  return { restrictions, unreadable: all.filter(({ rules }) => !rules), included: await groupsIn(site).inclusions() };
});

export interface GroupChanges {
  /** Returns the block and deny rules that stop applying to the person. Both accounts must be among those given. */
  harmsOf(change: AccountChange): Harm[];
  /** Set if a membership is at stake, but the projects' rules cannot be read from here. */
  notices: Advice[];
}

/** Reads the groups of these accounts, and the projects' rules only if one of the changes leaves a group. */
export async function readGroupChanges(site: Site, changes: AccountChange[]): Promise<GroupChanges> {
  const groupsOf = await groupsIn(site).of(flatMap(changes, ({ from, to }) => [from, to]));
  if (!changes.some((change) => groupsLeft(change, groupsOf).length > 0)) return { harmsOf: () => [], notices: [] };
  const facts = await accessFactsOf(site);
  if (!('unavailable' in facts))
    return { harmsOf: (change) => harmsOfLeavingGroups(change, groupsOf, facts), notices: [] };
  const text = `block and deny rules were not checked, because ${facts.unavailable}. Add the account that is kept to the other account's groups before the edit takes effect`;
  return { harmsOf: () => [], notices: [new Advice(text)] };
}
