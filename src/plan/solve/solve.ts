// This folder works out the plan's entries for a cluster. It tries edits on a draft in memory, and keeps those that
// leave no error, either as automatic steps or as choices.

import { compact, difference, sortBy, uniq } from 'es-toolkit';
import { groupBy, sortedUnique } from '../../base/collections.js';
import { count, formatNumber, quote } from '../../base/messages.js';
import { whyFilesAreUnreadable } from '../../edit/commands/keys.js';
import { foldedName, nameOf } from '../../gerrit/key.js';
import { accountOf, isReadable } from '../../gerrit/note.js';
import { accountsInFault, type Fault } from '../../rules/table.js';
import { entryOf, type PlanEntry, type Somebody } from '../entry.js';
import { choicesFor, choicesInPlaceOf } from './choices.js';
import { serviceUserEntries } from './entries.js';
import { holdersOf, removeCopies, removeSpareSpellings, respellUnreachable, stripInactive } from './remedies.js';
import type { Cluster } from './trial.js';
import { type PlanContext, Trial, withRemedies } from './trial.js';

const MOST_SUBJECTS = 6;

const subjectOf = ({ rule, notes: [note], identity, group }: Fault): string =>
  group && note && isReadable(note) && note.content.scheme && rule !== 'duplicate-email'
    ? foldedName(note.content.key)
    : `${rule} ${identity}`;

function summaryOf(sameSubject: [Fault, ...Fault[]]): string {
  const [first] = sameSubject;
  if (first.rule === 'duplicate-email')
    return `${count(holdersOf(first).length, 'account has', 'accounts have')} the email address ${quote(first.identity)}`;
  const names = uniq(
    sortBy(
      sameSubject.flatMap(({ notes }) => notes.filter(isReadable)),
      [accountOf],
    ).map(({ content }) => nameOf(content.key)),
  );
  return first.group && names.length > 1
    ? `${names.slice(0, 5).map(quote).join(' and ')} differ only in case`
    : first.message;
}

export function headlineOf(faults: Fault[], matchTexts: string[] = []): Pick<PlanEntry, 'headline' | 'details'> {
  const summaries = [...[...groupBy(faults, subjectOf).values()].map(summaryOf), ...matchTexts];
  const more = summaries.length > MOST_SUBJECTS ? [`and ${formatNumber(summaries.length - MOST_SUBJECTS)} more`] : [];
  const [headline = 'an external ID is stored more than once', ...details] = [
    ...summaries.slice(0, MOST_SUBJECTS),
    ...more,
  ];
  return { headline, details };
}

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

const peopleWithLoginProblems = (trial: Trial): Somebody[] => trial.context.people?.withProblems(trial) ?? [];

/** True if neither the rules nor the export show a problem in the unchanged cluster. */
const seemsInOrder = ({ untouched, sure }: InitialTrials): boolean =>
  untouched.blockingFaults.length + sure.lines.length === 0 && peopleWithLoginProblems(untouched).length === 0;

function describe(start: InitialTrials): PlanEntry {
  const { context, cluster, blockingFaults: faults } = start.untouched;
  const people = seemsInOrder(start)
    ? []
    : uniq([...peopleWithLoginProblems(start.sure), ...peopleWithLoginProblems(start.untouched), ...cluster.people]);
  const { texts, accounts = [] } = context.people?.describeMatches(people) ?? {};
  return entryOf(faults, {
    ...headlineOf(faults, texts),
    people,
    accounts: sortedUnique([...faults.flatMap(accountsInFault), ...accounts]),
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
  const existing = accounts.filter((account) => draft.exists(account) !== false);
  const reasons = existing.length > 1 ? existing.map((each) => whyFilesAreUnreadable(draft.context.base, each)) : [];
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
  const sure =
    cluster.people.length > 0
      ? withRemedies(untouched, [removeCopies, ...(context.people?.remedies ?? [])])
      : untouched;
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
