// Builds the choices for a cluster that needs a decision. Each choice is a complete answer that has passed a trial.

import { compact, negate, range, uniqBy, without } from 'es-toolkit';
import { NAME_PLACEHOLDER } from '../../advice/idguard.js';
import { distinct, sortedUnique } from '../../base/collections.js';
import { areIdenticalFullNames } from '../../gerrit/full-names.js';
import { isWebLogin, type ReadableNote } from '../../gerrit/note.js';
import type { Harm } from '../../harm/harm.js';
import { type Fault, RULES } from '../../rules/table.js';
import { connected } from '../clusters.js';
import { allowing, confirmationOf, lineOf, type PlanEntry, type PlanEntryKind, type PlanLine } from '../entry.js';
import { editText } from '../file/words.js';
import {
  allRemedies,
  BEFORE_MERGES,
  conflictsBetweenAccounts,
  duplicatesWithinAccounts,
  holdersOf,
  removeMisfiled,
  removeUnreachable,
} from './remedies.js';
import { type Decision, isServiceUser, type Merges, type Remedy, type Trial, withRemedies } from './trial.js';

/** Choices are offered for at most this many accounts or notes. For any others, the admin has to write the line. */
const MOST_OFFERED = 4;

const joinLines = (lines: PlanLine[]): PlanLine => ({
  edits: lines.flatMap(({ edits }) => edits),
  conditions: uniqBy(
    lines.flatMap(({ conditions }) => conditions).filter(({ holds }) => holds !== 'loses nothing'),
    ({ account }) => account,
  ),
});

/** The line that carries out a decision. */
interface Answer extends PlanLine {
  harms: Harm[];
  /** True if a harm concerns only the accounts of the automatic steps, so that `--allow` has to cover those too. */
  needsAutomaticSteps: boolean;
}

/** Returns undefined if an edit is refused or an error remains. */
function answerBy(start: Trial, decision: Decision, remedies = allRemedies(start)): Answer | undefined {
  const trial = withRemedies(start, remedies, decision);
  const { context } = trial;
  const isCovered = ({ accounts }: Harm): boolean =>
    trial.accountsOfLines.slice(start.lines.length).some((ofLine) => ofLine.some((each) => accounts.includes(each)));
  const confirmed = context.people?.confirmedHarms(trial, decision) ?? [];
  for (const harm of confirmed.filter(negate(isCovered)))
    for (const edit of confirmationOf(harm.accounts.flatMap((account) => trial.draft.ofAccount(account))))
      trial.run(edit, []);
  if (!trial.finishesWithoutFaults()) return undefined;
  const { serviceUserFaults } = trial;
  const isRepeated = serviceUserFaults.some(
    (fault) => fault.rule === 'duplicate-service-user' && trial.isBlocking(fault),
  );
  const unwanted = serviceUserFaults.filter(
    (fault) => RULES[fault.rule].serviceUser && (isRepeated || trial.isBlocking(fault)),
  );
  const unregistered = unwanted.map(({ identity }) =>
    lineOf({ kind: 'unregister', name: trial.draft.serviceUsers.storedNameOf(identity) }),
  );
  const harms = [...confirmed, ...trial.harms];
  const line = joinLines([...trial.lines.slice(start.lines.length), ...unregistered]);
  return { ...line, harms, needsAutomaticSteps: !harms.every(isCovered) };
}

/** Replaces the suggested new names in a line with a placeholder for the admin to fill in. */
const withPlaceholders = (answer: Answer): Answer => ({
  ...answer,
  edits: answer.edits.map((edit) =>
    edit.kind === 'rename' && edit.isSuggested ? { ...edit, to: NAME_PLACEHOLDER } : edit,
  ),
});

/** The conflicts between accounts that remain after the faults within each account are fixed. */
interface Conflicts {
  trial: Trial;
  faults: Fault[];
  accounts: number[];
}

function conflictsLeftIn(start: Trial): Conflicts {
  const hasOwnFaults =
    start.blockingFaults.length > conflictsBetweenAccounts(start).length || duplicatesWithinAccounts(start).length > 0;
  const trial = hasOwnFaults ? withRemedies(start, BEFORE_MERGES) : start;
  const faults = conflictsBetweenAccounts(trial);
  return { trial, faults, accounts: sortedUnique(faults.flatMap(holdersOf)) };
}

/** True if the export shows that these accounts belong to at least two different people. */
const belongToDifferentPeople = ({ context }: Trial, accounts: number[]): boolean =>
  distinct(accounts.map((account) => context.people?.ownerOf(account))).length > 1;

/** Lists the possible merges: all accounts into each one of them and, with more than two accounts, single pairs. */
function mergesAmong({ trial, faults, accounts }: Conflicts): Decision[] {
  const isOneGroup = accounts.length <= MOST_OFFERED && connected(faults, holdersOf).length === 1;
  const survivors = isOneGroup ? trial.bySurvival(accounts) : [];
  const allIntoOne = survivors.map((into): Merges => without(accounts, into).map((each) => [each, into]));
  const pairs = faults.slice(0, MOST_OFFERED).map((fault): Merges => {
    const [into = 0, account = 0] = trial.bySurvival(holdersOf(fault).slice(0, 2));
    return [[account, into]];
  });
  return [...allIntoOne, ...(accounts.length > 2 ? pairs : [])]
    .filter((merges) => !belongToDifferentPeople(trial, merges.flat()))
    .map((merges) => ({ merges }));
}

/** Returns a decision for each account that could keep what is shared, and for each duplicate note that could stay. */
function separationsAmong(start: Trial, { accounts }: Conflicts): Decision[] {
  const keepers = accounts.slice(0, MOST_OFFERED).map((keeper) => ({ keeper }));
  const rivalCount = Math.max(
    1,
    ...duplicatesWithinAccounts(start).map(({ length }) => Math.min(length, MOST_OFFERED)),
  );
  // The decisions in `keepers` already keep note 0, so it only needs its own decision if there are none.
  const ownNotes = range(keepers.length > 0 ? 1 : 0, rivalCount).map((ownNote) => ({ ownNote }));
  return [...keepers, ...ownNotes];
}

/**
 * True if there are two accounts with web logins and the same full name, and the export shows no second person. With an
 * export, a service user counts as a second person.
 */
function isOnePerson({ trial: { draft, context }, accounts }: Conflicts): boolean {
  const [first, second] = accounts.map((account) => draft.configOf(account)?.fullName);
  const belongsToPerson = (notes: ReadableNote[]): boolean =>
    notes.some(isWebLogin) && !(context.people && isServiceUser(context, notes));
  return (
    accounts.length === 2 &&
    areIdenticalFullNames(first, second) &&
    accounts.every((account) => belongsToPerson(draft.ofAccount(account))) &&
    context.people?.mayBeOnePersons(accounts) !== false
  );
}

/**
 * Returns the answers that the export suggests. An answer gets the kind `other`, which `--accept` does not take, unless
 * the remedies from the export alone fix all the faults.
 */
function answersFromExport(start: Trial): { kind: PlanEntryKind; line: Answer }[] {
  const { people } = start.context;
  if (!people) return [];
  const problemCount = people.withProblems(start).length;
  const faultCount = start.blockingFaults.length;
  return people.decisions(start).flatMap(({ kind, decision }) => {
    const trial = withRemedies(start, people.remedies, decision);
    const isImprovement =
      people.withProblems(trial, decision).length < problemCount || trial.blockingFaults.length < faultCount;
    const line = isImprovement && answerBy(start, decision);
    return line ? { kind: trial.blockingFaults.length === 0 ? kind : 'other', line } : [];
  });
}

/** `--accept` takes lines about who owns a name or an account. The admin has to choose any other line by hand. */
const mayBeAccepted = ({ edits }: PlanLine): boolean =>
  edits.every(({ allow = [] }) => allow.every((reason) => ['other-account', 'login-problem'].includes(reason)));

type Offer = Pick<PlanEntry, 'kind' | 'actions' | 'choices'>;

/** The lines that `start` has run are automatic steps, unless they do harm. They are then part of every choice. */
function offer(start: Trial, kind: PlanEntryKind, ...lists: Answer[][]): Offer {
  const answers = lists.flat();
  const included = answers.some(({ needsAutomaticSteps }) => needsAutomaticSteps) ? start.lines : [];
  const lines = answers.map((answer) => allowing(joinLines([...included, answer]), answer.harms));
  const choices = uniqBy(
    lines.filter(({ edits }) => edits.length > 0),
    ({ edits }) => edits.map(editText).join('\n'),
  );
  const isAcceptable = !choices[0] || mayBeAccepted(choices[0]);
  return { kind: isAcceptable ? kind : 'other', actions: start.lines.slice(included.length), choices };
}

const answersBy = (start: Trial, decisions: Decision[]): Answer[] =>
  decisions.flatMap((decision) => answerBy(start, decision) ?? []);

/**
 * Offers the remedies that would be automatic steps if they did no harm, and the merges that avoid it. Typically, the
 * login of a former employee would lead to the account that keeps the name.
 */
export function choicesInPlaceOf(start: Trial, remedies: Remedy[]): Offer {
  const answer = answerBy(start, {}, remedies);
  const isFormerEmployee = ({ kind, accounts: [account = 0] }: Harm): boolean =>
    kind === 'enters-other' && start.isInactive(account);
  const merges = answersBy(start, mergesAmong(conflictsLeftIn(start)));
  return offer(start, answer?.harms.every(isFormerEmployee) ? 'left' : 'other', compact([answer]), merges);
}

/** `start` is a trial that has run the automatic steps. */
export function choicesFor(start: Trial): Offer {
  const conflicts = conflictsLeftIn(start);
  const merges = answersBy(start, mergesAmong(conflicts));
  const separations = answersBy(start, separationsAmong(start, conflicts));
  const renames = separations.map(withPlaceholders);

  const fromExport = answersFromExport(start);
  const suggested = fromExport.map(({ line }) => line);
  if (merges.length > 0 && isOnePerson(conflicts)) return offer(start, 'one-person', merges, suggested, renames);
  if (fromExport[0]) return offer(start, fromExport[0].kind, suggested, merges, renames);
  // The first choice must work without editing, so it has no placeholder. It is not a merge either, because the
  // accounts may belong to two people.
  const firstChoice = separations[0] ?? answerBy(start, {}, [removeMisfiled, removeUnreachable, ...allRemedies(start)]);
  return offer(start, 'other', compact([firstChoice]), renames, merges);
}
