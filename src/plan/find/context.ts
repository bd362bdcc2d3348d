import type { GroupChanges } from '../../check/access-facts.js';
import type { Draft } from '../../edit/act/draft.js';
import type { Action } from '../../edit/action.js';
import type { BeforeAndAfter } from '../../edit/judge/effects/comparison.js';
import { beforeAndAfter } from '../../edit/judge/effects/comparison.js';
import { type FreeName, freeNames, type NameSources, serviceUsersIn } from '../../edit/load/free-names.js';
import type { ModeChoice } from '../../edit/load/mode.js';
import type { Stored } from '../../edit/load/stored.js';
import { foldedName } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { FinalMode, Mode } from '../../gerrit/mode.js';
import { isReadable, isUsername, type ReadableNote } from '../../gerrit/note.js';
import type { Owners } from '../../people/owners.js';
import type { Fault } from '../../rules/faults.js';
import type { RuleContext } from '../../rules/rule.js';
import type { RuleName } from '../../rules/table.js';
import { type Accounts, accountsIn } from '../../site/accounts/accounts.js';
import { groupsIn } from '../../site/accounts/groups.js';
import type { Site } from '../../site/site.js';

/** The notes and accounts that a plan may need. */
export interface LoadedSite extends NameSources, Pick<PlanContext, 'stored' | 'lastActions'> {
  mode: ModeChoice;
  hasNotesToMigrate: boolean;
}

/** What all the clusters of one plan share. */
export interface PlanContext {
  stored: Stored;
  /** The actions that end the plan: `fix`, and `migrate` if the plan changes the mode. */
  lastActions: Action[];
  /** The mode in which the lines run. */
  mode: Mode;
  /** The context for the rules, with the mode that the site has after the plan. */
  rules: RuleContext;
  owners: Owners | undefined;
  loginAccounts: Pick<Accounts, 'loginContext'>;
  administrators: ReadonlySet<number>;
  /** True if one of these notes is a username that serviceuser.db lists. */
  isServiceUser(notes: ReadableNote[]): boolean;
  isOn(rule: RuleName): boolean;
  /** True if the plan has to fix this fault. */
  isBlocking(fault: Fault): boolean;
  /** Compares the logins before and after a finished draft, as `apply` will. */
  compare(draft: Draft): BeforeAndAfter;
  /** Returns the block and deny rules that stop applying to somebody who is going to use another account. */
  restrictionsEnded: GroupChanges['harmsOf'];
  /** Returns an unused name that an account can get in place of its current one. */
  freeName: FreeName;
}

export type WithPeople = PlanContext & { owners: Owners };

export const hasPeople = (context: PlanContext): context is WithPeople => context.owners !== undefined;

function blockingTest(site: Site, to: FinalMode | undefined): PlanContext['isBlocking'] {
  return (fault) =>
    site.severityOf(fault) === 'error' ||
    (fault.rule === 'unreachable-key' && site.isOn(fault.rule)) ||
    (fault.rule === 'service-user-case' && to === 'case-sensitive' && site.isOn(fault.rule)) ||
    (fault.rule === 'duplicate-username' && to !== undefined);
}

function serviceUserTest(stored: Stored): PlanContext['isServiceUser'] {
  const names = new Set(serviceUsersIn(stored).map(lowerCase));
  return (notes) => notes.some((note) => isUsername(note) && names.has(foldedName(note.content.key)));
}

export async function contextOf(site: Site, loaded: LoadedSite, to: FinalMode | undefined): Promise<PlanContext> {
  const { stored, lastActions, mode, owners } = loaded;
  const modeAfterPlan = to ?? mode.forActions ?? site.mode;
  const names = stored.notes.filter(isReadable).flatMap(({ content }) => (content.scheme ? content : []));
  if (owners) await accountsIn(site).readSecrets(owners.accountsOfClients());
  return {
    stored,
    lastActions,
    mode: mode.forActions ?? modeAfterPlan,
    rules: { ...stored.context, mode: modeAfterPlan },
    owners,
    loginAccounts: accountsIn(site),
    administrators: await groupsIn(site).administratorAccounts(),
    isServiceUser: serviceUserTest(stored),
    isOn: (rule) => site.isOn(rule),
    isBlocking: blockingTest(site, to),
    compare: (draft) => beforeAndAfter(site, { ...loaded, common: lastActions }, draft),
    restrictionsEnded: () => [],
    freeName: await freeNames(loaded, names),
  };
}
