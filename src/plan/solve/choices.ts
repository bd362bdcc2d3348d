// The choices for a cluster that a person has to decide. Each is a whole answer, and has been tried.

import { compact, negate, range, uniq, uniqBy, without } from 'es-toolkit';
import { NAME_PLACEHOLDER } from '../../advice/edit.js';
import { ascending } from '../../base/collections.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { isWebLogin, type ReadableNote } from '../../gerrit/note.js';
import { isClient } from '../../people/person.js';
import type { Fault } from '../../rules/faults.js';
import { RULES } from '../../rules/table.js';
import { lineOf, type PlanEntry, type PlanEntryKind, type PlanLine } from '../entry.js';
import { editText } from '../file/words.js';
import { connected } from '../find/clusters.js';
import type { PlanContext } from '../find/context.js';
import { peopleDecisions } from './people/decisions.js';
import { PEOPLE_REMEDIES, troublesIn } from './people/remedies.js';
import {
  chooseOwnNote,
  clashesOf,
  holdersOf,
  merge,
  ownRivals,
  removeBadValues,
  removeCopies,
  removeMisfiled,
  removeMissingAccounts,
  removeSpareSpellings,
  removeUnreachable,
  removeUnreadable,
  respellUnreachable,
  separateEmails,
  separateKeys,
} from './remedies.js';
import { bySurvival, type Decision, type Merges, withRemedies } from './remedy.js';
import type { Trial } from './trial.js';

const BEFORE_MERGES = [removeUnreadable, removeMissingAccounts, removeSpareSpellings, chooseOwnNote, removeBadValues];
/**
 * Each round runs only the first of these that has something to do, so the order matters. Broken notes go first, because
 * an edit by key cannot reach them. Merges and the export come next, because they can end a conflict without taking a
 * name or an email address from anybody. Only then are accounts separated. Deleting an unreachable key is the last resort.
 */
const ALL_REMEDIES = [
  removeCopies,
  ...BEFORE_MERGES,
  merge,
  ...PEOPLE_REMEDIES,
  separateKeys,
  separateEmails,
  respellUnreachable,
  removeUnreachable,
];
/** Beyond this many accounts or notes, a person writes the line. */
const MOST_OFFERED = 4;

const joined = (lines: PlanLine[]): PlanLine => ({
  edits: lines.flatMap(({ edits }) => edits),
  conditions: uniqBy(
    lines.flatMap(({ conditions }) => conditions).filter(({ holds }) => holds !== 'loses nothing'),
    ({ account }) => account,
  ),
});

/** Undefined unless it applies, and leaves no error. */
function answerBy(settled: Trial, decision: Decision, remedies = ALL_REMEDIES): PlanLine | undefined {
  const trial = withRemedies(settled, remedies, decision);
  const { context } = trial;
  if (!trial.finishesSound()) return undefined;
  const { serviceUserFaults } = trial;
  const isRepeated = serviceUserFaults.some(
    (fault) => fault.rule === 'duplicate-service-user' && context.isBlocking(fault),
  );
  const unwanted = serviceUserFaults.filter(
    (fault) => RULES[fault.rule].serviceUser && (isRepeated || context.isBlocking(fault)),
  );
  const unregistered = unwanted.map(({ identity }) =>
    lineOf({ kind: 'unregister', name: trial.draft.serviceUsers.kept.get(identity) ?? identity }),
  );
  return joined([...trial.lines.slice(settled.lines.length), ...unregistered]);
}

/** The same answer, with the new names left to a person. */
const withPlaceholders = ({ edits, conditions }: PlanLine): PlanLine => ({
  edits: edits.map((edit) => (edit.kind === 'rename' && edit.isSuggested ? { ...edit, to: NAME_PLACEHOLDER } : edit)),
  conditions,
});

/** The faults between accounts that are left once each account's own are mended. */
interface Clashes {
  trial: Trial;
  faults: Fault[];
  accounts: number[];
}

function clashesLeftIn(settled: Trial): Clashes {
  const hasOwnFaults = settled.blockingFaults.length > clashesOf(settled).length || ownRivals(settled).length > 0;
  const trial = hasOwnFaults ? withRemedies(settled, BEFORE_MERGES) : settled;
  const faults = clashesOf(trial);
  return { trial, faults, accounts: ascending(faults.flatMap(holdersOf)) };
}

/** True if the file has two people for these accounts. */
const areToldApart = ({ owners }: PlanContext, accounts: number[]): boolean =>
  uniq(compact(accounts.map((account) => owners?.ownerOf(account)))).length > 1;

/** All into each of the accounts, and where there are more than two, each pair alone. */
function mergesAmong({ trial, faults, accounts }: Clashes): Decision[] {
  const isOneGroup = accounts.length <= MOST_OFFERED && connected(faults, holdersOf).length === 1;
  const allIntoOne = bySurvival(trial, isOneGroup ? accounts : []).map(
    (into): Merges => without(accounts, into).map((each) => [each, into]),
  );
  const pairs = faults.slice(0, MOST_OFFERED).map((fault): Merges => {
    const [into = 0, account = 0] = bySurvival(trial, holdersOf(fault).slice(0, 2));
    return [[account, into]];
  });
  return [...allIntoOne, ...(accounts.length > 2 ? pairs : [])]
    .filter((merges) => !areToldApart(trial.context, merges.flat()))
    .map((merges) => ({ merges }));
}

/** One decision for each account that could keep what is shared, and one for each of an account's notes that could stay. */
function separationsAmong(settled: Trial, { accounts }: Clashes): Decision[] {
  const keepers = accounts.slice(0, MOST_OFFERED).map((keeper) => ({ keeper }));
  const rivals = Math.max(1, ...ownRivals(settled).map(({ length }) => Math.min(length, MOST_OFFERED)));
  // With each keeper the first note stays already.
  const ownNotes = range(keepers.length > 0 ? 1 : 0, rivals).map((ownNote) => ({ ownNote }));
  return [...keepers, ...ownNotes];
}

/** Two accounts with web logins have one full name, and the file tells of no second person. A service user is one. */
function isOnePerson({ trial: { draft, context }, accounts }: Clashes): boolean {
  const [first, second] = accounts.map((account) => lowerCase(draft.accounts.get(account)?.fullName?.trim() ?? ''));
  const isPersons = (notes: ReadableNote[]): boolean =>
    notes.some(isWebLogin) && !(context.owners && context.isServiceUser(notes));
  return (
    accounts.length === 2 &&
    first !== '' &&
    first === second &&
    accounts.every((account) => isPersons(draft.ofAccount(account))) &&
    uniq(accounts.flatMap((account) => context.owners?.claimantsOf(account) ?? [])).filter(negate(isClient)).length <= 1
  );
}

/** The answers that the file suggests. One of them makes the entry's kind only if it needs nothing else. */
function answersByPeople(settled: Trial, copiesSettings: boolean): { kind: PlanEntryKind; line: PlanLine }[] {
  const [troubles, faults] = [troublesIn(settled).length, settled.blockingFaults.length];
  return peopleDecisions(settled).flatMap(({ kind, decision }) => {
    const trial = withRemedies(settled, PEOPLE_REMEDIES, decision);
    const isOfUse = troublesIn(trial).length < troubles || trial.blockingFaults.length < faults;
    const line = isOfUse && answerBy(settled, { ...decision, copiesSettings });
    return line ? { kind: trial.blockingFaults.length === 0 ? kind : 'other', line } : [];
  });
}

type Offer = Pick<PlanEntry, 'kind' | 'choices'>;

function offer(kind: PlanEntryKind, ...lines: PlanLine[][]): Offer {
  const choices = lines.flat().filter(({ edits }) => edits.length > 0);
  return { kind, choices: uniqBy(choices, ({ edits }) => edits.map(editText).join('\n')) };
}

function offerFor(settled: Trial, copiesSettings: boolean): Offer {
  const clashes = clashesLeftIn(settled);
  const answersBy = (decisions: Decision[]): PlanLine[] =>
    decisions.flatMap((decision) => answerBy(settled, { ...decision, copiesSettings }) ?? []);
  const merges = answersBy(mergesAmong(clashes));
  const separations = answersBy(separationsAmong(settled, clashes));
  const renames = separations.map(withPlaceholders);

  const byPeople = answersByPeople(settled, copiesSettings);
  const suggested = byPeople.map(({ line }) => line);
  if (merges.length > 0 && isOnePerson(clashes)) return offer('one-person', merges, suggested, renames);
  if (byPeople[0]) return offer(byPeople[0].kind, suggested, merges, renames);
  // The first line has to apply as it stands, and two people are never merged unasked.
  const apart = separations[0] ?? answerBy(settled, {}, [removeMisfiled, removeUnreachable, ...ALL_REMEDIES]);
  return offer('other', compact([apart]), renames, merges);
}

/** `settled` has run the lines that need no choice. SSH keys and tokens are only copied by a line that a person picks. */
export function choicesFor(settled: Trial): Offer {
  const forPerson = offerFor(settled, true);
  return settled.context.accepted.includes(forPerson.kind) ? offerFor(settled, false) : forPerson;
}
