import { partition, uniq } from 'es-toolkit';
import { commandWords } from '../base/advice.js';
import { append, groupBy } from '../base/collections.js';
import { count, quote, show } from '../base/text.js';
import { NAME_PLACEHOLDER } from '../edit/actions/keys.js';
import { foldedName, isMixedCaseName, nameOf } from '../gerrit/key.js';
import { isUnreachable } from '../gerrit/login/attempts.js';
import type { SettledMode } from '../gerrit/mode.js';
import { includesNote, isReadable, isUsername, type Note, type ReadableNote } from '../gerrit/note.js';
import type { Fault } from '../rules/faults.js';
import type { RuleContext } from '../rules/rule.js';
import { type Choice, type PlanProblem, pathRemoval, problemOf } from './problem.js';

export interface ClashContext {
  context: RuleContext;
  to: SettledMode | undefined;

  /** False only of an account that is known to be inactive. */
  isActive(account: number): boolean;
}

const holdersOf = ({ notes }: Fault): number[] =>
  uniq(notes.filter(isReadable).map(({ content }) => content.account)).sort((left, right) => left - right);
const subjectOf = ({ rule, notes, identity }: Fault): string =>
  rule === 'duplicate-email' ? `email ${identity}` : `name ${foldedName(notes[0]?.content.key ?? '')}`;

/** Faults that share an account, directly or through others, are one problem. */
export function clustersOf(faults: Fault[]): Fault[][] {
  const byAccount = new Map<number, Fault[]>();
  for (const fault of faults) for (const account of holdersOf(fault)) append(byAccount, account, fault);
  const seen = new Set<Fault>();
  return faults.flatMap((first) => {
    if (seen.has(first)) return [];
    const cluster = new Set([first]);
    for (const fault of cluster) {
      seen.add(fault);
      for (const account of holdersOf(fault))
        for (const other of byAccount.get(account)?.splice(0) ?? []) cluster.add(other);
    }
    return [[...cluster]];
  });
}

function headlinesOf(faults: Fault[]): string[] {
  return [...groupBy(faults, subjectOf).values()].map((same) => {
    const [first] = same as [Fault];
    if (first.rule === 'duplicate-email')
      return `${quote(first.identity)} is on ${count(holdersOf(first).length, 'account')}`;
    const names = uniq(same.flatMap(({ notes }) => notes.map(({ content }) => nameOf(content.key ?? ''))));
    return names.length > 1 ? `${names.slice(0, 5).map(quote).join(' and ')} differ only in case` : first.message;
  });
}

/** What an inactive account holds against an active one is taken from it. */
function settleInactive(
  faults: Fault[],
  { isActive }: ClashContext,
): { actions: string[][]; warnings: string[]; left: Fault[] } {
  const [emails, names] = partition(faults, ({ rule }) => rule === 'duplicate-email');
  const losersOf = (fault: Fault): number[] =>
    holdersOf(fault).some(isActive) ? holdersOf(fault).filter((each) => !isActive(each)) : [];
  const emptied = new Set(names.flatMap(losersOf));
  const emailRemovals = emails.flatMap((fault) =>
    losersOf(fault).flatMap((account) =>
      emptied.has(account) ? [] : [commandWords('remove', [], { email: fault.identity, account })],
    ),
  );
  const warnings = names.flatMap((fault) => {
    const [winner, ...others] = holdersOf(fault).filter(isActive);
    const keys = fault.notes
      .filter(isReadable)
      .filter((note) => emptied.has(note.content.account) && !isUsername(note));
    const reached = others.length > 0 ? 'another account' : winner;
    return keys.map(
      ({ content }) =>
        `If ${show(nameOf(content.key))} can still sign in at your directory, that login will reach ${reached}.`,
    );
  });
  const left = faults.flatMap((fault) => {
    const gone = new Set(losersOf(fault));
    const notes = fault.notes
      .filter(isReadable)
      .filter(({ content: { account } }) => !emptied.has(account) && !gone.has(account));
    return notes.length > 1 ? { ...fault, notes } : [];
  });
  return {
    actions: [...[...emptied].map((account) => commandWords('remove', [], { account })), ...emailRemovals],
    warnings,
    left,
  };
}

/** Of one account's spellings of a key, those that can go without a login or an email being lost. */
function spareSpellings(notes: ReadableNote[], { context, to }: ClashContext): ReadableNote[] | undefined {
  const isFolded = (to ?? context.mode) === 'case-insensitive' && !notes.some(isUsername);
  const lowerCased = notes.find(({ content }) => !isMixedCaseName(content.key));
  const kept = lowerCased ?? (isFolded ? notes[0] : undefined);
  const spare = notes.filter((note) => note !== kept);
  const isSpare = (note: ReadableNote): boolean =>
    (isFolded || isUnreachable(note, context)) &&
    note.content.key !== kept?.content.key &&
    includesNote(kept as Note, { ...note, content: { ...note.content, key: kept?.content.key ?? '' } });
  return kept && spare.every(isSpare) ? spare : undefined;
}

function removalOf(note: ReadableNote, among: ReadableNote[]): string[] {
  const { key, account } = note.content;
  return among.some((other) => other !== note && other.content.key === key)
    ? pathRemoval(note)
    : commandWords('remove', [key], { account });
}

function choiceBetweenAccounts(faults: Fault[], mayMerge: boolean, { isActive }: ClashContext): Choice {
  const [first] = faults as [Fault];
  const accounts = uniq(faults.flatMap(holdersOf)).slice(0, 20);
  const [oldest = 0, ...others] = accounts;
  const pairs = others.flatMap((other) => [
    [other, oldest],
    [oldest, other],
  ]);
  const merges = mayMerge ? pairs.map(([from, into]) => commandWords('merge', [String(from)], { into })) : [];
  const lead = mayMerge ? 'One person: merge. Two:' : 'Unless you merge them, also';
  const times = accounts.length > 2 ? ' Keep lines until one account is left.' : '';
  if (first.rule === 'duplicate-email') {
    const removals = accounts.map((account) => commandWords('remove', [], { email: first.identity, account }));
    return {
      advice: `${lead} take the address from one, at your directory first.${times}`,
      lines: [...merges, ...removals],
    };
  }
  const notes = faults.flatMap((fault) => fault.notes.filter(isReadable));
  const renames = accounts.map((account) => {
    const name = nameOf(notes.find(({ content }) => content.account === account)?.content.key ?? '');
    return isActive(account)
      ? commandWords('rename', [name, NAME_PLACEHOLDER], { account })
      : commandWords('remove', [], { account });
  });
  const advice = accounts.some(isActive)
    ? `${lead} rename one, at your directory first, or that login will reach the other's account.`
    : `${lead} remove one.`;
  return { advice: advice + times, lines: [...merges, ...renames] };
}

/** What can be settled of one cluster of faults, and the choices that stay open. */
export function clashProblems(faults: Fault[], clash: ClashContext): PlanProblem[] {
  const { actions, warnings, left } = settleInactive(faults, clash);
  const choices: Choice[] = [];
  for (const fault of left.filter(({ rule }) => rule === 'duplicate-username')) {
    for (const [account, own] of groupBy(fault.notes.filter(isReadable), ({ content }) => content.account)) {
      const spare = own.length > 1 ? spareSpellings(own, clash) : [];
      if (spare) actions.push(...spare.map((note) => removalOf(note, own)));
      else
        choices.push({
          advice: `Account ${account} can keep one of these notes. Remove the rest.`,
          lines: own.slice(0, 20).map((note) => removalOf(note, own)),
        });
    }
  }
  const offered = new Set<string>();
  for (const same of groupBy(
    left.filter((fault) => holdersOf(fault).length > 1),
    subjectOf,
  ).values()) {
    const accounts = uniq(same.flatMap(holdersOf)).join();
    choices.push(choiceBetweenAccounts(same, !offered.has(accounts), clash));
    offered.add(accounts);
  }
  const headlines = headlinesOf(faults);
  return [
    ...(actions.length > 0 ? [problemOf(faults, { headlines, warnings: uniq(warnings), actions })] : []),
    ...(choices.length > 0
      ? [problemOf(actions.length > 0 ? left : faults, { headlines: headlinesOf(left), choices })]
      : []),
  ];
}
