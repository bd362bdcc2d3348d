// The whole answers to a tangle that a person has to decide.

import { compact, sortBy, uniq, uniqBy } from 'es-toolkit';
import { pathRemoval } from '../advice/edit.js';
import { NAME_PLACEHOLDER } from '../edit/actions/keys.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isLive, isReadable, isWebLogin, type Note } from '../gerrit/note.js';
import { needsRepair } from '../gerrit/placement.js';
import type { Fault } from '../rules/faults.js';
import { RULES } from '../rules/table.js';
import { PEOPLE_REMEDIES, peopleDecisions, troublesIn } from './people/remedies.js';
import type { Kind, PlanLine } from './problem.js';
import { lineOf } from './problem.js';
import {
  applyRemedies,
  chooseOwnNote,
  clashesOf,
  type Decision,
  holdersOf,
  merge,
  ownRivals,
  type Remedy,
  removeBadValues,
  removeCopies,
  removeNobodies,
  removeSpareSpellings,
  removeUnreachable,
  removeUnreadable,
  respellUnreachable,
  separateEmails,
  separateKeys,
} from './remedies.js';
import { connected } from './tangles.js';
import type { Trial } from './trial.js';
import { editText } from './words.js';

const BEFORE_MERGES = [removeUnreadable, removeNobodies, removeSpareSpellings, chooseOwnNote, removeBadValues];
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

/** Whatever is misfiled or out of reach goes first. */
const removeAllInTheWay: Remedy = (trial) => {
  const { draft } = trial;
  const stored = new Set(draft.stored.notes);
  for (const note of [...draft.notes])
    if (stored.has(note) && needsRepair(note, draft.mode)) trial.run(pathRemoval(note));
  removeUnreachable(trial, {});
};

const joined = (lines: PlanLine[]): PlanLine => ({
  edits: lines.flatMap(({ edits }) => edits),
  conditions: uniqBy(
    lines.flatMap(({ conditions }) => conditions).filter(({ holds }) => holds !== 'loses nothing'),
    ({ account }) => account,
  ),
});

/** Two accounts that only clash, with every note in its place. Most tangles are such, and nothing can go wrong late in them. */
function isPlainPair(settled: Trial): boolean {
  const { tangle, draft, lines, problems, view } = settled;
  const isFiledNote = (note: Note): boolean =>
    isReadable(note) && isLive(note, draft.mode) && !needsRepair(note, draft.mode);
  const accounts = new Set(tangle.notes.filter(isReadable).map(({ content }) => content.account));
  const isBetweenBoth = (fault: Fault): boolean =>
    fault.group !== undefined && fault.notes.length === holdersOf(fault).length;
  return (
    accounts.size === 2 &&
    lines.length + tangle.entries.length + tangle.people.length + view.copies.length === 0 &&
    tangle.notes.every(isFiledNote) &&
    problems.every(isBetweenBoth)
  );
}

/** Undefined unless it applies, and leaves no error. */
function answerBy(settled: Trial, decision: Decision, remedies = ALL_REMEDIES): PlanLine | undefined {
  const isPlain = isPlainPair(settled);
  const [[account, into] = []] = decision.merges ?? [];
  if (isPlain && account !== undefined && into !== undefined) return lineOf({ kind: 'merge', account, into });
  const trial = applyRemedies(settled.again(), remedies, decision);
  const { ground } = trial;
  if (isPlain && !trial.hasFailed && trial.problems.length === 0) return joined(trial.lines);
  if (!trial.finish() || !trial.isSound) return undefined;
  const { entryFaults } = trial;
  const isRepeated = entryFaults.some((fault) => fault.rule === 'duplicate-service-user' && ground.isProblem(fault));
  const unwanted = entryFaults.filter(
    (fault) => RULES[fault.rule].serviceUser && (isRepeated || ground.isProblem(fault)),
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

function mergesAmong(probe: Trial, clashes: Fault[]): Decision[] {
  const accounts = uniq(clashes.flatMap(holdersOf)).sort((left, right) => left - right);
  const isOneGroup = accounts.length <= MOST_OFFERED && connected(clashes, holdersOf).length === 1;
  // Merging the last administrator away would be refused.
  const survivors = sortBy(
    accounts.map((id) => ({ id })),
    [({ id }) => !probe.ground.administrators.has(id)],
  ).map(({ id }) => id);
  const allIntoOne = survivors.map(
    (into): Decision => ({ merges: accounts.filter((each) => each !== into).map((each) => [each, into]) }),
  );
  const pairs = clashes.slice(0, MOST_OFFERED).map((fault): Decision => {
    const [older = 0, newer = 0] = holdersOf(fault);
    return { merges: [[newer, older]] };
  });
  return [...(isOneGroup ? allIntoOne : []), ...(accounts.length > 2 ? pairs : [])];
}

function isOnePerson({ draft }: Trial, accounts: number[]): boolean {
  const [first, second] = accounts.map((account) => lowerCase(draft.accounts.get(account)?.fullName?.trim() ?? ''));
  return (
    accounts.length === 2 &&
    first !== '' &&
    first === second &&
    accounts.every((account) => draft.ofAccount(account).some(isWebLogin))
  );
}

/** The answers that the file suggests. One of them makes the entry's kind only if it needs nothing else. */
function answersByPeople(settled: Trial): { kind: Kind; line: PlanLine }[] {
  const [troubles, faults] = [troublesIn(settled), settled.problems.length];
  return peopleDecisions(settled).flatMap(({ kind, decision }) => {
    const trial = applyRemedies(settled.again(), PEOPLE_REMEDIES, decision);
    const isOfUse = troublesIn(trial) < troubles || trial.problems.length < faults;
    const line = isOfUse && answerBy(settled, decision);
    return line ? { kind: trial.problems.length === 0 ? kind : 'other', line } : [];
  });
}

/** True if the file has two people for them. */
function areToldApart({ ground }: Trial, accounts: number[]): boolean {
  return uniq(compact(accounts.map((account) => ground.loaded.owners?.ownerOf(account)))).length > 1;
}

/** `settled` has run the lines that need no choice. */
export function answersTo(settled: Trial): { kind: Kind; choices: PlanLine[] } {
  const byPeople = answersByPeople(settled);
  const rivals = Math.max(1, ...ownRivals(settled).map(({ length }) => Math.min(length, MOST_OFFERED)));
  const isAllClashes = settled.problems.length === clashesOf(settled).length && rivals === 1;
  const probe = isAllClashes ? settled : applyRemedies(settled.again(), BEFORE_MERGES);
  const clashes = clashesOf(probe);
  const accounts = uniq(clashes.flatMap(holdersOf)).sort((left, right) => left - right);

  const answersBy = (decisions: Decision[]): PlanLine[] =>
    decisions.flatMap((decision) => answerBy(settled, decision) ?? []);
  const merges = answersBy(
    mergesAmong(probe, clashes).filter(({ merges = [] }) => !areToldApart(probe, merges.flat())),
  );
  const separations = answersBy([
    ...accounts.slice(0, MOST_OFFERED).map((keeper) => ({ keeper })),
    ...Array.from({ length: rivals }, (_, ownNote) => ({ ownNote })).slice(accounts.length > 0 ? 1 : 0),
  ]);
  const named = separations.map(withPlaceholders);
  const kind = byPeople[0]?.kind ?? (merges.length > 0 && isOnePerson(probe, accounts) ? 'one-person' : 'other');
  // The first line has to apply as it stands, and two people are never merged unasked.
  const apart = (): PlanLine | undefined =>
    separations[0] ?? answerBy(settled, {}, [removeAllInTheWay, ...ALL_REMEDIES]);
  const others =
    kind === 'one-person' || byPeople.length > 0 ? [...merges, ...named] : compact([apart(), ...named, ...merges]);
  const choices = [...byPeople.map(({ line }) => line), ...others].filter(({ edits }) => edits.length > 0);
  return { kind, choices: uniqBy(choices, ({ edits }) => edits.map(editText).join('\n')) };
}
