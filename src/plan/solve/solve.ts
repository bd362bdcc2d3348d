// This folder works out the plan's entries for a cluster. It tries edits on a draft in memory, and keeps those that
// leave no error, either as automatic steps or as choices.

import { compact, difference, uniq } from 'es-toolkit';
import { sortedUnique } from '../../base/collections.js';
import { whySettingsCannotMerge } from '../../edit/actions/merge-settings.js';
import { accountsInFault } from '../../rules/faults.js';
import { entryOf, type PlanEntry } from '../entry.js';
import type { Cluster } from '../find/clusters.js';
import type { PlanContext } from '../find/context.js';
import { choicesFor, choicesInPlaceOf } from './choices.js';
import { headlineOf } from './headline.js';
import { describeMatches } from './people/match-texts.js';
import { PEOPLE_REMEDIES, peopleWithLoginProblems } from './people/remedies.js';
import { removeCopies, removeSpareSpellings, respellUnreachable, stripInactive } from './remedies.js';
import { withRemedies } from './remedy.js';
import { serviceUserEntries } from './service-users.js';
import { Trial } from './trial.js';

/** These remedies take nothing from an active account. */
const BEFORE_CHOICES = [removeCopies, stripInactive];
const SAFE_REMEDIES = [...BEFORE_CHOICES, removeSpareSpellings, respellUnreachable];

/** The two trials from which the search for a cluster's answer starts. */
interface InitialTrials {
  /** The trial in which no line has run. */
  untouched: Trial;
  /** The trial that has run the lines that follow for certain from the export. */
  sure: Trial;
}

/** True if neither the rules nor the export show a problem in the unchanged cluster. */
const seemsInOrder = ({ untouched, sure }: InitialTrials): boolean =>
  untouched.blockingFaults.length + sure.lines.length === 0 && peopleWithLoginProblems(untouched).length === 0;

function describe(start: InitialTrials): PlanEntry {
  const { context, cluster, blockingFaults: faults } = start.untouched;
  const people = seemsInOrder(start)
    ? []
    : uniq([...peopleWithLoginProblems(start.sure), ...peopleWithLoginProblems(start.untouched), ...cluster.people]);
  const matches = people.flatMap((person) => context.owners?.matchesOf(person) ?? []);
  return entryOf(faults, {
    ...headlineOf(faults, describeMatches(context.owners, people)),
    people,
    accounts: sortedUnique([...faults.flatMap(accountsInFault), ...matches.map(({ account }) => account)]),
  });
}

function nothingToDo(start: InitialTrials): PlanEntry[] | undefined {
  if (!seemsInOrder(start)) return undefined;
  const trial = start.untouched.fork();
  return trial.finishesWithoutFaults() ? serviceUserEntries(trial) : undefined;
}

function safeAnswer(start: InitialTrials): PlanEntry[] | undefined {
  const trial = withRemedies(start.sure, SAFE_REMEDIES);
  if (trial.blockingFaults.length > 0) return undefined;
  const peopleWithProblems = peopleWithLoginProblems(trial);
  if (peopleWithProblems.length > 0 && choicesFor(trial).choices.length > 0) return undefined;
  if (!trial.finishesWithoutFaults()) return undefined;
  const entry = describe(start);
  if (trial.lines.length > 0 && trial.harms.length > 0)
    return [{ ...entry, ...choicesInPlaceOf(withRemedies(start.sure, [removeCopies]), SAFE_REMEDIES) }];
  const automatic = { ...entry, people: difference(entry.people, peopleWithProblems), actions: trial.lines };
  return [...(entry.faults.length + trial.lines.length > 0 ? [automatic] : []), ...serviceUserEntries(trial)];
}

function whyNoMerge({ draft }: Trial, accounts: number[]): string[] {
  const existing = accounts.filter((account) => draft.stored.context.accountExists(account) !== false);
  const reasons =
    existing.length > 1 ? existing.map((each) => whySettingsCannotMerge(each, draft.stored.accounts.get(each))) : [];
  return compact(reasons)
    .slice(0, 1)
    .map((reason) => `a merge may be missing from the choices, because ${reason}`);
}

function choices(start: InitialTrials): PlanEntry[] | undefined {
  const trial = withRemedies(start.sure, BEFORE_CHOICES);
  const offer = choicesFor(trial);
  if (offer.choices.length === 0) return undefined;
  const entry = describe(start);
  return [{ ...entry, ...offer, details: [...entry.details, ...whyNoMerge(trial, entry.accounts)] }];
}

/** Returns the plan's entries for one cluster. Faults that `fix` repairs by itself get no entry here. */
export function solve(context: PlanContext, cluster: Cluster): PlanEntry[] {
  const untouched = new Trial(context, cluster);
  const faults = untouched.blockingFaults;
  const sure = cluster.people.length > 0 ? withRemedies(untouched, [removeCopies, ...PEOPLE_REMEDIES]) : untouched;
  const start = { untouched, sure };
  const entries = nothingToDo(start) ?? safeAnswer(start) ?? choices(start);
  if (entries) return entries;
  // No answer covers both the errors and the people. Fix the errors now, and leave the people to a second plan.
  if (cluster.people.length > 0) return solve(context, { ...cluster, people: [] });
  const { headline, details } = headlineOf(faults);
  return [
    entryOf(faults, { headline, details: [...details, 'idguard has no command for this. Correct the files by hand'] }),
  ];
}
