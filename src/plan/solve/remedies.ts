// The remedies that the notes alone allow.

import { partition, sortBy, uniqBy } from 'es-toolkit';
import { accountRemoval, type Edit, keyRemoval, pathRemoval } from '../../advice/edit.js';
import { ascending, groupBy } from '../../base/collections.js';
import { sha1 } from '../../base/sha1.js';
import { isMixedCaseName, nameOf } from '../../gerrit/key.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import {
  accountOf,
  accountsOf,
  includesNote,
  isReadable,
  isWebName,
  type Note,
  type ReadableNote,
} from '../../gerrit/note.js';
import { filedUnder, isFiled, isStray, needsRepair } from '../../gerrit/placement.js';
import { type Fault, isInWayOfHint } from '../../rules/faults.js';
import { isPrintable } from '../entry.js';
import { type Decision, isInactive, type Proposal, provided, type Remedy, whileInactive } from './remedy.js';
import type { Trial } from './trial.js';

export const holdersOf = ({ notes }: Fault): number[] => ascending(accountsOf(notes));

const rivalsFor = ({ view }: Trial, fault: Fault): ReadableNote[] =>
  [...view.notes.keys()].filter(isReadable).filter((note) => isInWayOfHint(note, fault));

/** The faults between accounts. An unreachable key clashes with whoever has its right spelling. */
export function clashesOf(trial: Trial): Fault[] {
  return trial.blockingFaults
    .map((fault) => (fault.fix.claims ? { ...fault, notes: [...fault.notes, ...rivalsFor(trial, fault)] } : fault))
    .filter((fault) => holdersOf(fault).length > 1);
}

/** Removes a note of the view by its key where that singles it out, which reads better. */
function removalOf(trial: Trial, seen: Note): Edit {
  const note = trial.view.notes.get(seen) ?? seen;
  if (!isReadable(note) || isStray(note)) return pathRemoval(note);
  const { key, account } = note.content;
  const isAlone = trial.draft.ofAccount(account).filter(({ content }) => content.key === key).length === 1;
  return isAlone && isPrintable(keyRemoval(note)) ? keyRemoval(note) : pathRemoval(note);
}

const removalsOf = (trial: Trial, notes: readonly Note[]): Edit[] => notes.map((note) => removalOf(trial, note));

/** `fix` would delete the copies of a note, but too late for the edits before it. */
export const removeCopies: Remedy = ({ view }) => view.copies.map(pathRemoval);

/** Files that no edit by key can reach, or that cannot be filed. */
export const removeUnreadable: Remedy = (trial) => {
  const isOutOfReach = (seen: Note): boolean => {
    const note = trial.view.notes.get(seen) ?? seen;
    return !isReadable(note) || isStray(note) || !isReadable(seen) || !isFiled(seen, trial.context.rules.mode);
  };
  return trial.blockingFaults.flatMap(({ notes }) => removalsOf(trial, notes.filter(isOutOfReach)));
};

/** The last resort, for notes that `fix` cannot move. */
export const removeMisfiled: Remedy = ({ draft }) =>
  draft.stored.notes.filter((note) => draft.notes.has(note) && needsRepair(note, draft.mode)).map(pathRemoval);

function takeFrom(trial: Trial, { rule, identity }: Fault, account: number): Proposal {
  const edit: Edit =
    rule === 'duplicate-email' ? { kind: 'remove-email', email: identity, account } : accountRemoval(account);
  return whileInactive(trial, edit, account);
}

/** What an inactive account holds against an active one is taken from it. */
export const stripInactive: Remedy = (trial) => {
  const { rules, owners } = trial.context;
  const proposalsFor = (fault: Fault): Proposal[] => {
    const holders = holdersOf(fault).filter((account) => rules.accountExists(account) !== false);
    const [inactive, active] = partition(holders, (account) => isInactive(trial, account));
    const isHeld = ({ content }: ReadableNote): boolean =>
      fault.rule !== 'duplicate-email' || content.email === fault.identity;
    const losers = inactive.filter(
      (account) => trial.draft.ofAccount(account).some(isHeld) && !owners?.ownerOf(account),
    );
    return active.length > 0 ? losers.map((account) => takeFrom(trial, fault, account)) : [];
  };
  const [emails, keys] = partition(clashesOf(trial), ({ rule }) => rule === 'duplicate-email');
  const forKeys = keys.flatMap(proposalsFor);
  return forKeys.length > 0 ? forKeys : emails.flatMap(proposalsFor);
};

export const removeMissingAccounts: Remedy = ({ blockingFaults }) =>
  blockingFaults
    .filter(({ rule }) => rule === 'unknown-account')
    .flatMap(holdersOf)
    .map((account) => provided(accountRemoval(account), account, 'does not exist'));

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
  const { rules } = trial.context;
  const isSpare = (kept: ReadableNote, note: ReadableNote): boolean => {
    if (note.content.key === kept.content.key) return false;
    // With LDAP, the spelling decides which groups are found.
    const isFolded = rules.mode === 'case-insensitive' && isWebName(note) && !rules.logins.asksDirectory;
    const isDead =
      isUnreachable(filedUnder(note, sha1(note.content.key)), { ...rules, mode: 'case-sensitive' }) &&
      !isMixedCaseName(kept.content.key);
    return (isFolded || isDead) && includesNote(kept, { ...note, content: { ...note.content, key: kept.content.key } });
  };
  return ownRivals(trial)
    .flatMap(([kept, ...others]) => (kept && others.every((note) => isSpare(kept, note)) ? others : []))
    .map((note) => provided(removalOf(trial, note), accountOf(note), 'loses nothing'));
};

export const chooseOwnNote: Remedy = (trial, { ownNote = 0 }) =>
  ownRivals(trial).flatMap((own) => removalsOf(trial, own.toSpliced(Math.min(ownNote, own.length - 1), 1)));

export const removeBadValues: Remedy = (trial) =>
  trial.blockingFaults
    .filter(({ followsNote }) => followsNote)
    .flatMap(({ fix: { run }, notes }) => (run && isPrintable(run) ? run : removalsOf(trial, notes)));

export const merge: Remedy = ({ draft }, { merges = [] }) =>
  merges.flatMap(([account, into]) => (draft.merges.has(account) ? [] : { kind: 'merge', account, into }));

/** A key that no login reaches gets the spelling that logins use, if that is free. */
export const respellUnreachable: Remedy = (trial) => {
  const free = trial.blockingFaults.filter((fault) => fault.fix.claims && rivalsFor(trial, fault).length === 0);
  return uniqBy(free, ({ fix }) => lowerCase(fix.claims ?? '')).flatMap(({ fix }) => fix.run ?? []);
};

export const removeUnreachable: Remedy = (trial) =>
  trial.blockingFaults.flatMap(({ fix, notes }) => (fix.claims ? removalsOf(trial, notes) : []));

/** Each account of these clashes but the one that keeps what they share. */
function losersOf(trial: Trial, faults: Fault[], { keeper }: Decision): { fault: Fault; account: number }[] {
  return faults.flatMap((fault) => {
    const holders = holdersOf(fault);
    const kept =
      holders.find((each) => each === keeper) ?? holders.find((each) => !isInactive(trial, each)) ?? holders[0];
    return holders.filter((account) => account !== kept).map((account) => ({ fault, account }));
  });
}

function giveWay(trial: Trial, fault: Fault, account: number): Proposal[] {
  const own = fault.notes.filter(isReadable).filter((note) => accountOf(note) === account);
  const [note] = own;
  if (!note?.content.scheme) return removalsOf(trial, own);
  if (isInactive(trial, account)) return [takeFrom(trial, fault, account)];
  const from = nameOf(note.content.key);
  return [{ kind: 'rename', from, to: trial.context.freeName(from, account), account, isSuggested: true }];
}

export const separateKeys: Remedy = (trial, decision) => {
  const faults = clashesOf(trial).filter(({ rule, fix }) => rule !== 'duplicate-email' && !fix.claims);
  // One rename takes both of an account's keys, and the view may then be another.
  const losers = uniqBy(losersOf(trial, faults, decision), ({ account }) => account);
  return losers.flatMap(({ fault, account }) => giveWay(trial, fault, account));
};

export const separateEmails: Remedy = (trial, decision) => {
  const faults = clashesOf(trial).filter(({ rule }) => rule === 'duplicate-email');
  return losersOf(trial, faults, decision).map(({ fault, account }) => takeFrom(trial, fault, account));
};
