// This folder works out the plan's entries for a cluster. It tries edits on a draft in memory, and keeps those that
// leave no error, either as automatic steps or as choices.

import { compact, difference, sortBy, uniq } from 'es-toolkit';
import { groupBy, sortedUnique } from '../../base/collections.js';
import { count, formatNumber, quote } from '../../base/messages.js';
import { whyFilesAreUnreadable } from '../../edit/commands/keys.js';
import { foldedName, nameOf } from '../../gerrit/key.js';
import { accountOf, isReadable } from '../../gerrit/note.js';
import { accountsInFault, type Fault } from '../../rules/table.js';
import { PlanEntry, type Somebody } from '../entry.js';
import { choicesFor, choicesInPlaceOf } from './choices.js';
import { serviceUserEntries } from './entries.js';
import { BEFORE_CHOICES, holdersOf, removeCopies, SAFE_REMEDIES } from './remedies.js';
import { type Cluster, type PlanContext, Trial, withRemedies } from './trial.js';

const MOST_SUBJECTS = 6;

const subjectOf = ({ rule, notes: [note], identity, group }: Fault): string =>
  group && note && isReadable(note) && note.content.scheme && rule !== 'duplicate-email'
    ? foldedName(note.content.key)
    : `${rule} ${identity}`;

function summaryOf(sameSubject: [Fault, ...Fault[]]): string {
  const [first] = sameSubject;
  if (first.rule === 'duplicate-email')
    return `${count(holdersOf(first).length, 'account has', 'accounts have')} the email address ${quote(first.identity)}`;
  const notes = sameSubject.flatMap((fault) => fault.notes.filter(isReadable));
  const names = uniq(sortBy(notes, [accountOf]).map(({ content }) => nameOf(content.key)));
  return first.group && names.length > 1
    ? `${names.slice(0, 5).map(quote).join(' and ')} differ only in case`
    : first.message;
}

/** Returns an entry that says what is wrong in a trial in which no line has run. */
function describe({ context, blockingFaults: faults }: Trial, people: Somebody[]): PlanEntry {
  const { texts = [], accounts = [] } = context.people?.describeMatches(people) ?? {};
  const summaries = [...[...groupBy(faults, subjectOf).values()].map(summaryOf), ...texts];
  const [headline = 'an external ID is stored more than once', ...details] = summaries.slice(0, MOST_SUBJECTS);
  if (summaries.length > MOST_SUBJECTS) details.push(`and ${formatNumber(summaries.length - MOST_SUBJECTS)} more`);
  const concerned = sortedUnique([...faults.flatMap(accountsInFault), ...accounts]);
  return new PlanEntry(faults, { headline, details, people, accounts: concerned });
}

const peopleWithLoginProblems = (trial: Trial): Somebody[] => trial.context.people?.withProblems(trial) ?? [];

function safeAnswer(sure: Trial, entry: PlanEntry): PlanEntry[] | undefined {
  const trial = withRemedies(sure, SAFE_REMEDIES);
  if (trial.blockingFaults.length > 0) return undefined;
  const peopleWithProblems = peopleWithLoginProblems(trial);
  if (peopleWithProblems.length > 0 && choicesFor(trial).choices.length > 0) return undefined;
  if (!trial.finishesWithoutFaults()) return undefined;
  if (trial.lines.length > 0 && trial.harms.length > 0)
    return [{ ...entry, ...choicesInPlaceOf(withRemedies(sure, [removeCopies]), SAFE_REMEDIES) }];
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

function choices(sure: Trial, entry: PlanEntry): PlanEntry[] | undefined {
  const trial = withRemedies(sure, BEFORE_CHOICES);
  const offer = choicesFor(trial);
  if (offer.choices.length === 0) return undefined;
  return [{ ...entry, ...offer, details: [...entry.details, ...whyNoMerge(trial, entry.accounts)] }];
}

/** Returns the plan's entries for one cluster. Faults that `fix` repairs by itself get no entry here. */
export function solve(context: PlanContext, cluster: Cluster): PlanEntry[] {
  const untouched = new Trial(context, cluster);
  const faultCount = untouched.blockingFaults.length;
  const hasPeople = cluster.people.length > 0;
  // This trial has run the lines that follow for certain from the export.
  const sure = hasPeople ? withRemedies(untouched, [removeCopies, ...(context.people?.remedies ?? [])]) : untouched;
  const withProblems = peopleWithLoginProblems(untouched);
  const seemsInOrder = faultCount + sure.lines.length + withProblems.length === 0;
  const unchanged = seemsInOrder ? untouched.fork() : undefined;
  if (unchanged?.finishesWithoutFaults()) return serviceUserEntries(unchanged);

  const people = seemsInOrder ? [] : uniq([...peopleWithLoginProblems(sure), ...withProblems, ...cluster.people]);
  const entry = describe(untouched, people);
  const entries = safeAnswer(sure, entry) ?? choices(sure, entry);
  if (entries) return entries;
  // No answer covers both the errors and the people. Fix the errors now, and leave the people to a second plan.
  if (hasPeople) return solve(context, { ...cluster, people: [] });
  return [{ ...entry, details: [...entry.details, 'idguard has no command for this. Correct the files by hand'] }];
}
