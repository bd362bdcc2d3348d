// Each remedy runs the edits that clear one kind of fault from a trial.

import { partition, sortBy, uniqBy } from 'es-toolkit';
import { accountRemoval, type Edit, keyRemoval, pathRemoval } from '../../advice/edit.js';
import { ascending, groupBy } from '../../base/collections.js';
import { sha1 } from '../../base/sha1.js';
import type { Condition } from '../../edit/needs.js';
import { foldedName, isMixedCaseName, nameOf, nameSchemeOf } from '../../gerrit/key.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import {
  accountOf,
  accountsOf,
  includesNote,
  isFiled,
  isReadable,
  isStray,
  isWebName,
  type Note,
  type ReadableNote,
} from '../../gerrit/note.js';
import { filedUnder } from '../../gerrit/placement.js';
import type { Person } from '../../people/person.js';
import type { Fault } from '../../rules/faults.js';
import { isPrintable } from '../entry.js';
import { editText } from '../file/words.js';
import type { Trial } from './trial.js';

export type Merges = [account: number, into: number][];

/** What a person would have to decide. */
export interface Decision {
  merges?: Merges;
  /** The account that keeps what several have. By default the oldest. */
  keeper?: number;
  /** Which of one account's rival notes stays. */
  ownNote?: number;
  /** The accounts that count as a person's on one clue. If this is given, all others give way to the people of the file. */
  trusted?: Map<Person, number[]>;
}

export type Remedy = (trial: Trial, decision: Decision) => void;

export const holdersOf = ({ notes }: Fault): number[] => ascending(accountsOf(notes));

export const isInactive = ({ draft }: Trial, account: number): boolean =>
  draft.stored.accounts.get(account)?.config?.isActive === false;

export const whileInactive = (trial: Trial, account: number): Condition[] =>
  isInactive(trial, account) ? [{ account, holds: 'is inactive' }] : [];

/** The faults between accounts. An unreachable key clashes with whoever has its right spelling. */
export function clashesOf(trial: Trial): Fault[] {
  return trial.blockingFaults
    .map((fault) => (fault.fix.claims ? { ...fault, notes: [...fault.notes, ...rivalsFor(trial, fault)] } : fault))
    .filter((fault) => holdersOf(fault).length > 1);
}

function rivalsFor({ view }: Trial, { notes: [note], fix: { claims = '' } }: Fault): ReadableNote[] {
  const scheme = nameSchemeOf(claims);
  return [...view.notes.keys()].filter(isReadable).filter((other) => {
    const { key, account } = other.content;
    if (other === note || (scheme ? !other.content.scheme || foldedName(key) !== foldedName(claims) : key !== claims))
      return false;
    return other.content.scheme === scheme || (note && isReadable(note) && account !== note.content.account);
  });
}

/** Removes a note by its key where that singles it out, which reads better. */
function removalOf(trial: Trial, seen: Note): Edit {
  const note = trial.view.notes.get(seen) ?? seen;
  if (!isReadable(note) || isStray(note)) return pathRemoval(note);
  const { key, account } = note.content;
  const isAlone = trial.draft.ofAccount(account).filter(({ content }) => content.key === key).length === 1;
  return isAlone && isPrintable(keyRemoval(note)) ? keyRemoval(note) : pathRemoval(note);
}

/** The edits are worked out first, as each changes the view. */
export function runAll(trial: Trial, edits: [edit: Edit, ...conditions: Condition[]][]): void {
  for (const [edit, ...conditions] of uniqBy(edits, ([each]) => editText(each))) trial.run(edit, ...conditions);
}

/** `fix` would delete the copies of a note, but too late for the edits before it. */
export const removeCopies: Remedy = (trial) =>
  runAll(
    trial,
    trial.view.copies.map((note) => [pathRemoval(note)]),
  );

/** Files that no edit by key can reach, or that cannot be filed. */
export const removeUnreadable: Remedy = (trial) => {
  const isOutOfReach = (seen: Note): boolean => {
    const note = trial.view.notes.get(seen) ?? seen;
    return !isReadable(note) || isStray(note) || !isReadable(seen) || !isFiled(seen, trial.context.rules.mode);
  };
  runAll(
    trial,
    trial.blockingFaults.flatMap(({ notes }) => notes.filter(isOutOfReach)).map((note) => [removalOf(trial, note)]),
  );
};

function takeFrom(trial: Trial, fault: Fault, account: number): [Edit, ...Condition[]] {
  const edit: Edit =
    fault.rule === 'duplicate-email'
      ? { kind: 'remove-email', email: fault.identity, account }
      : accountRemoval(account);
  return [edit, ...whileInactive(trial, account)];
}

/** What an inactive account holds against an active one is taken from it. */
export const stripInactive: Remedy = (trial) => {
  const exists = (account: number): boolean => trial.context.rules.accountExists(account) !== false;
  const losersOf = (fault: Fault): number[] => {
    const [inactive, active] = partition(holdersOf(fault).filter(exists), (account) => isInactive(trial, account));
    const hasNotes = (account: number): boolean =>
      trial.draft
        .ofAccount(account)
        .some(({ content }) => fault.rule !== 'duplicate-email' || content.email === fault.identity);
    return active.length > 0
      ? inactive.filter((account) => hasNotes(account) && !trial.context.owners?.ownerOf(account))
      : [];
  };
  const [emails, keys] = partition(clashesOf(trial), ({ rule }) => rule === 'duplicate-email');
  const faults = keys.some((fault) => losersOf(fault).length > 0) ? keys : emails;
  runAll(
    trial,
    faults.flatMap((fault) => losersOf(fault).map((account) => takeFrom(trial, fault, account))),
  );
};

export const removeNobodies: Remedy = (trial) => {
  const accounts = trial.blockingFaults.filter(({ rule }) => rule === 'unknown-account').flatMap(holdersOf);
  runAll(
    trial,
    accounts.map((account) => [accountRemoval(account), { account, holds: 'does not exist' }]),
  );
};

/** Each account's notes of one key in several spellings or versions, the most useful first. */
export function ownRivals(trial: Trial): ReadableNote[][] {
  const { draft, view } = trial;
  const faults = trial.blockingFaults.filter(
    ({ rule, group }) => group && (rule === 'duplicate-username' || rule === 'note-id-mismatch'),
  );
  const isDead = (seen: ReadableNote): boolean => {
    const note = view.notes.get(seen) ?? seen;
    return !isReadable(note) || !isFiled(note, draft.mode) || isUnreachable(note, draft.loginContext);
  };
  return faults
    .flatMap(({ notes }) => [...groupBy(notes.filter(isReadable), accountOf).values()])
    .filter((own) => own.length > 1)
    .map((own) => sortBy(own, [isDead, ({ content }) => isMixedCaseName(content.key)]));
}

/** Spellings that can go without a login, an address or a password being lost. */
export const removeSpareSpellings: Remedy = (trial) => {
  const context = trial.context.rules;
  const edits = ownRivals(trial).flatMap(([kept, ...others]) => {
    const isSpare = (note: ReadableNote): boolean => {
      if (!kept || note.content.key === kept.content.key) return false;
      // With LDAP, the spelling decides which groups are found.
      const isFolded = context.mode === 'case-insensitive' && isWebName(note) && !context.logins.asksDirectory;
      const isDead =
        isUnreachable(filedUnder(note, sha1(note.content.key)), { ...context, mode: 'case-sensitive' }) &&
        !isMixedCaseName(kept.content.key);
      return (
        (isFolded || isDead) && includesNote(kept, { ...note, content: { ...note.content, key: kept.content.key } })
      );
    };
    return others.every(isSpare) ? others : [];
  });
  runAll(
    trial,
    edits.map((note) => [removalOf(trial, note), { account: accountOf(note), holds: 'loses nothing' }]),
  );
};

export const chooseOwnNote: Remedy = (trial, { ownNote = 0 }) => {
  const dropped = ownRivals(trial).flatMap((own) =>
    own.filter((_, place) => place !== Math.min(ownNote, own.length - 1)),
  );
  runAll(
    trial,
    dropped.map((note) => [removalOf(trial, note)]),
  );
};

export const removeBadValues: Remedy = (trial) => {
  const faults = trial.blockingFaults.filter(({ followsNote }) => followsNote);
  runAll(
    trial,
    faults.flatMap(({ fix: { run }, notes }) =>
      run && isPrintable(run) ? [[run]] : notes.map((note): [Edit] => [removalOf(trial, note)]),
    ),
  );
};

export const merge: Remedy = (trial, { merges = [] }) => {
  const due = merges.filter(([account]) => !trial.draft.merges.has(account));
  runAll(
    trial,
    due.map(([account, into]) => [{ kind: 'merge', account, into }]),
  );
};

/** A key that no login reaches gets the spelling that logins use, if that is free. */
export const respellUnreachable: Remedy = (trial) => {
  const free = trial.blockingFaults.filter((fault) => fault.fix.claims && rivalsFor(trial, fault).length === 0);
  const oneEach = uniqBy(free, ({ fix }) => lowerCase(fix.claims ?? ''));
  runAll(
    trial,
    oneEach.map(({ fix }) => [fix.run as Edit]),
  );
};

function losersBy(trial: Trial, fault: Fault, { keeper }: Decision): number[] {
  const holders = holdersOf(fault);
  const kept =
    holders.find((account) => account === keeper) ??
    holders.find((account) => !isInactive(trial, account)) ??
    holders[0];
  return holders.filter((account) => account !== kept);
}

function giveWay(trial: Trial, fault: Fault, account: number): [Edit, ...Condition[]][] {
  const own = fault.notes.filter(isReadable).filter((note) => accountOf(note) === account);
  const [note] = own;
  if (!note?.content.scheme || fault.fix.claims) return own.map((each) => [removalOf(trial, each)]);
  if (isInactive(trial, account)) return [takeFrom(trial, fault, account)];
  const name = nameOf(note.content.key);
  return [[{ kind: 'rename', from: name, to: trial.context.freeName(name, account), account, isSuggested: true }]];
}

export const separateKeys: Remedy = (trial, decision) => {
  const faults = clashesOf(trial).filter(({ rule, fix }) => rule !== 'duplicate-email' && !fix.claims);
  const losses = faults.flatMap((fault) => losersBy(trial, fault, decision).map((account) => ({ fault, account })));
  // One rename takes both of an account's keys, and the view may then be another.
  runAll(
    trial,
    uniqBy(losses, ({ account }) => account).flatMap(({ fault, account }) => giveWay(trial, fault, account)),
  );
};

export const separateEmails: Remedy = (trial, decision) => {
  const faults = clashesOf(trial).filter(({ rule }) => rule === 'duplicate-email');
  runAll(
    trial,
    faults.flatMap((fault) => losersBy(trial, fault, decision).map((account) => takeFrom(trial, fault, account))),
  );
};

export const removeUnreachable: Remedy = (trial) =>
  runAll(
    trial,
    trial.blockingFaults
      .filter(({ fix }) => fix.claims)
      .flatMap(({ notes }) => notes.map((note): [Edit] => [removalOf(trial, note)])),
  );

/** Far more than any cluster takes, since each round clears all the faults of one kind. */
const MOST_ROUNDS = 40;

/** Runs the first remedy that has anything to do, again and again, until none has. */
export function applyRemedies(trial: Trial, remedies: Remedy[], decision: Decision = {}): Trial {
  for (let round = 0; round < MOST_ROUNDS && !trial.hasFailed; round++) {
    const lines = trial.lines.length;
    for (const remedy of remedies) if (trial.lines.length === lines) remedy(trial, decision);
    if (trial.lines.length === lines) break;
  }
  return trial;
}
