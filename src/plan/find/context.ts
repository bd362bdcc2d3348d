import type { Action } from '../../edit/action.js';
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
  /** The kinds of entry whose first choice is taken without a person looking at it. */
  accepted: readonly string[];
  loginAccounts: Pick<Accounts, 'loginContext'>;
  administrators: ReadonlySet<number>;
  /** True if one of these notes is a username that serviceuser.db lists. */
  isServiceUser(notes: ReadableNote[]): boolean;
  isOn(rule: RuleName): boolean;
  /** True if the plan has to fix this fault. */
  isBlocking(fault: Fault): boolean;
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

export async function contextOf(
  site: Site,
  loaded: LoadedSite,
  to: FinalMode | undefined,
  accepted: readonly string[],
): Promise<PlanContext> {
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
    accepted,
    loginAccounts: accountsIn(site),
    administrators: await groupsIn(site).administratorAccounts(),
    isServiceUser: serviceUserTest(stored),
    isOn: (rule) => site.isOn(rule),
    isBlocking: blockingTest(site, to),
    freeName: await freeNames(loaded, names),
  };
}
