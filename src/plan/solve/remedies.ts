// The remedies that need no export.

import { partition, sortBy, uniqBy } from 'es-toolkit';
import { accountRemoval, type Edit, keyRemoval, pathRemoval } from '../../advice/idguard.js';
import { groupBy, memoizeByObject, sortedUnique } from '../../base/collections.js';
import { sha1 } from '../../base/sha1.js';
import { freeName } from '../../edit/open/open.js';
import type { Step } from '../../edit/step.js';
import { convertedToUtf8 } from '../../gerrit/external-id.js';
import { isMixedCaseName, lowerCase, nameOf } from '../../gerrit/key.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import {
  accountOf,
  accountsOf,
  hasGerritScheme,
  includesNote,
  isReadable,
  type Note,
  type ReadableNote,
} from '../../gerrit/note.js';
import { isAtRightPath, isStray, needsRepair, storedUnder } from '../../gerrit/placement.js';
import { type Fault, isInWayOfHint } from '../../rules/table.js';
import { isPrintable } from '../entry.js';
import { type Decision, type Remedy, type Trial, withCondition } from './trial.js';

export const holdersOf = ({ notes }: Fault): number[] => sortedUnique(accountsOf(notes));

const rivalsFor = ({ view }: Trial, fault: Fault): ReadableNote[] =>
  [...view.notes.keys()].filter(isReadable).filter((note) => isInWayOfHint(note, fault));

/**
 * The faults that involve several accounts. An unreachable external ID conflicts with any account that has the spelling
 * that logins use.
 */
export function conflictsBetweenAccounts(trial: Trial): Fault[] {
  return trial.blockingFaults
    .map((fault) => (fault.fix.newKey ? { ...fault, notes: [...fault.notes, ...rivalsFor(trial, fault)] } : fault))
    .filter((fault) => holdersOf(fault).length > 1);
}

/**
 * Returns the edit that removes a note of the repaired view. The edit names the external ID, which is easier to read,
 * unless that is ambiguous or cannot be printed. Then it names the path.
 */
function removalOf(trial: Trial, viewNote: Note): Edit {
  const note = trial.view.notes.get(viewNote) ?? viewNote;
  if (!isReadable(note) || isStray(note)) return pathRemoval(note);
  const { key, account } = note.content;
  const isKeyUnique = trial.draft.ofAccount(account).filter(({ content }) => content.key === key).length === 1;
  return isKeyUnique && isPrintable(keyRemoval(note)) ? keyRemoval(note) : pathRemoval(note);
}

const removalsOf = (trial: Trial, notes: readonly Note[]): Edit[] => notes.map((note) => removalOf(trial, note));

/** `fix` would delete redundant copies too, but it runs last, which is too late for the other edits. */
export const removeCopies: Remedy = ({ view }) => view.copies.map(pathRemoval);

/** Removes the files that an edit cannot address by external ID, or that cannot be moved to the right note ID. */
export const removeUnreadable: Remedy = (trial) => {
  const isOutOfReach = (viewNote: Note): boolean => {
    const note = trial.view.notes.get(viewNote) ?? viewNote;
    return (
      !isReadable(note) || isStray(note) || !isReadable(viewNote) || !isAtRightPath(viewNote, trial.context.rules.mode)
    );
  };
  // The admin chooses between two versions of one account's external ID.
  const versions = new Set<Note>(duplicatesWithinAccounts(trial).flat());
  const notes = trial.blockingFaults.flatMap((fault) => fault.notes);
  return removalsOf(
    trial,
    notes.filter((note) => !versions.has(note) && isOutOfReach(note)),
  );
};

/** The last resort, for notes that `fix` cannot move. */
export const removeMisfiled: Remedy = ({ draft, cluster }) =>
  cluster.notes.filter((note) => draft.latestOf(note) === note && needsRepair(note, draft.mode)).map(pathRemoval);

function takeFrom(trial: Trial, { rule, identity }: Fault, account: number): Step {
  const edit: Edit =
    rule === 'duplicate-email' ? { kind: 'remove-email', email: identity, account } : accountRemoval(account);
  return trial.whileInactive(edit, account);
}

/** If an inactive account conflicts with an active one, removes its external IDs, or only the shared email address. */
export const stripInactive: Remedy = (trial) => {
  const { rules, people } = trial.context;
  const proposalsFor = (fault: Fault): Step[] => {
    const holders = holdersOf(fault).filter((account) => rules.accountExists(account) !== false);
    const [inactive, active] = partition(holders, (account) => trial.isInactive(account));
    const isInvolved = ({ content }: ReadableNote): boolean =>
      fault.rule !== 'duplicate-email' || content.email === fault.identity;
    const losers = inactive.filter(
      (account) => trial.draft.ofAccount(account).some(isInvolved) && !people?.ownerOf(account),
    );
    return active.length > 0 ? losers.map((account) => takeFrom(trial, fault, account)) : [];
  };
  const [emails, keys] = partition(conflictsBetweenAccounts(trial), ({ rule }) => rule === 'duplicate-email');
  const forKeys = keys.flatMap(proposalsFor);
  return forKeys.length > 0 ? forKeys : emails.flatMap(proposalsFor);
};

export const removeMissingAccounts: Remedy = ({ blockingFaults }) =>
  blockingFaults
    .filter(({ rule }) => rule === 'unknown-account')
    .flatMap(holdersOf)
    .map((account) => withCondition(accountRemoval(account), account, 'does not exist'));

/**
 * Groups the notes in which one account has the same external ID in several spellings or versions. Each group starts
 * with the note that is most worth keeping.
 */
export function duplicatesWithinAccounts(trial: Trial): ReadableNote[][] {
  const { draft, view } = trial;
  const faults = trial.blockingFaults.filter(
    ({ rule, group }) => group && (rule === 'duplicate-username' || rule === 'note-id-mismatch'),
  );
  const isUnusable = (viewNote: ReadableNote): boolean => {
    const note = convertedToUtf8(view.notes.get(viewNote) ?? viewNote);
    return !isReadable(note) || !isAtRightPath(note, draft.mode) || isUnreachable(note, draft.rules);
  };
  return faults
    .flatMap(({ notes }) => [...groupBy(notes.filter(isReadable), accountOf).values()])
    .filter((own) => own.length > 1)
    .map((own) => sortBy(own, [isUnusable, ({ content }) => isMixedCaseName(content.key)]));
}

/** Removes the extra spellings of an external ID, if no login, email address or password is lost by that. */
export const removeSpareSpellings: Remedy = (trial) => {
  const { rules } = trial.context;
  const isSpare = (kept: ReadableNote, note: ReadableNote): boolean => {
    if (note.content.key === kept.content.key) return false;
    // With LDAP, the spelling decides which groups are found.
    const isCaseIgnored = rules.mode === 'case-insensitive' && hasGerritScheme(note) && !rules.logins.asksDirectory;
    const isUnusable =
      isUnreachable(storedUnder(note, sha1(note.content.key)), { ...rules, mode: 'case-sensitive' }) &&
      !isMixedCaseName(kept.content.key);
    return (
      (isCaseIgnored || isUnusable) &&
      includesNote(kept, { ...note, content: { ...note.content, key: kept.content.key, name: undefined } })
    );
  };
  return duplicatesWithinAccounts(trial)
    .flatMap(([kept, ...others]) => (kept && others.every((note) => isSpare(kept, note)) ? others : []))
    .map((note) => withCondition(removalOf(trial, note), accountOf(note), 'loses nothing'));
};

export const chooseOwnNote: Remedy = (trial, { ownNote = 0 }) =>
  duplicatesWithinAccounts(trial).flatMap((own) =>
    removalsOf(trial, own.toSpliced(Math.min(ownNote, own.length - 1), 1)),
  );

export const removeBadValues: Remedy = (trial) =>
  trial.blockingFaults
    .filter(({ followsNote }) => followsNote)
    .flatMap(({ fix: { run }, notes }) => (run && isPrintable(run) ? run : removalsOf(trial, notes)));

export const merge: Remedy = ({ draft }, { merges = [] }) =>
  merges.flatMap(([account, into]) => (draft.merges.has(account) ? [] : { kind: 'merge', account, into }));

/** Changes an unreachable external ID to the spelling that logins use, if that spelling is free. */
export const respellUnreachable: Remedy = (trial) => {
  const free = trial.blockingFaults.filter((fault) => fault.fix.newKey && rivalsFor(trial, fault).length === 0);
  return uniqBy(free, ({ fix }) => lowerCase(fix.newKey ?? '')).flatMap(({ fix }) => fix.run ?? []);
};

export const removeUnreachable: Remedy = (trial) =>
  trial.blockingFaults.flatMap(({ fix, notes }) => (fix.newKey ? removalsOf(trial, notes) : []));

/** For each conflict, lists all its accounts except the one that keeps the shared name or email address. */
function losersOf(trial: Trial, faults: Fault[], { keeper }: Decision): { fault: Fault; account: number }[] {
  return faults.flatMap((fault) => {
    const holders = holdersOf(fault);
    const kept =
      holders.find((each) => each === keeper) ?? holders.find((each) => !trial.isInactive(each)) ?? holders[0];
    return holders.filter((account) => account !== kept).map((account) => ({ fault, account }));
  });
}

const notesByAccount = memoizeByObject(({ notes }: Fault) => groupBy(notes.filter(isReadable), accountOf));

function editsToGiveUpKey(trial: Trial, fault: Fault, account: number): Step[] {
  const own = notesByAccount(fault).get(account) ?? [];
  const [note] = own;
  if (!note?.content.scheme) return removalsOf(trial, own);
  if (trial.isInactive(account)) return [takeFrom(trial, fault, account)];
  const from = nameOf(note.content.key);
  return [{ kind: 'rename', from, to: freeName(trial.context, from, account), account, isSuggested: true }];
}

export const separateKeys: Remedy = (trial, decision) => {
  const faults = conflictsBetweenAccounts(trial).filter(({ rule, fix }) => rule !== 'duplicate-email' && !fix.newKey);
  // Each account is handled once per round, because one rename covers both its username and its login name, and may
  // change the remaining faults.
  const losers = uniqBy(losersOf(trial, faults, decision), ({ account }) => account);
  return losers.flatMap(({ fault, account }) => editsToGiveUpKey(trial, fault, account));
};

export const separateEmails: Remedy = (trial, decision) => {
  const faults = conflictsBetweenAccounts(trial).filter(({ rule }) => rule === 'duplicate-email');
  return losersOf(trial, faults, decision).map(({ fault, account }) => takeFrom(trial, fault, account));
};

/** These remedies take nothing from an active account. */
export const BEFORE_CHOICES = [removeCopies, stripInactive];
export const SAFE_REMEDIES = [...BEFORE_CHOICES, removeSpareSpellings, respellUnreachable];

export const BEFORE_MERGES = [
  removeUnreadable,
  removeMissingAccounts,
  removeSpareSpellings,
  chooseOwnNote,
  removeBadValues,
];
/**
 * Each round runs only the first of these that has something to do, so the order matters. Broken notes go first,
 * because an edit cannot address them by external ID. Merges and the export come next, because they can end a conflict
 * without taking a name or an email address from anybody. Only then are accounts separated. Deleting an unreachable
 * external ID is the last resort.
 */
export const allRemedies = ({ context }: Trial): Remedy[] => [
  removeCopies,
  ...BEFORE_MERGES,
  merge,
  ...(context.people?.remedies ?? []),
  separateKeys,
  separateEmails,
  respellUnreachable,
  removeUnreachable,
];
