// This folder has the parts of a plan that need an export (`--people`). They lead each person's login to that person's
// own account. This file has the remedies.

import { compact, difference, uniq } from 'es-toolkit';
import type { Edit } from '../../advice/idguard.js';
import { append } from '../../base/collections.js';
import { notesBlockingKey } from '../../edit/commands/keys.js';
import type { Step } from '../../edit/step.js';
import { emailsOf } from '../../gerrit/account.js';
import { LoginSite } from '../../gerrit/login/login-site.js';
import { accountOf, type ReadableNote } from '../../gerrit/note.js';
import { NoteSet } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import { type Decision, isServiceUser, type Remedy, type Trial } from '../../plan/solve/trial.js';
import { addressesOf } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { canHaveLogin, isClient, type Person } from '../person.js';
import { isLoginProblem, type LoginPrediction, Rehearser } from '../rehearsal/rehearser.js';
import {
  addressEdit,
  disowningEdits,
  editsToReleaseIds,
  keyEdit,
  type NewKey,
  newAddressOf,
  newKeysOf,
  oldKeyRemovals,
  peopleIn,
  type WithPeople,
  withOwners,
} from './keys.js';

/** A trial with its export. Each person's accounts include those that the decision trusts. */
interface TrialWithPeople extends Pick<Decision, 'rejectsOtherMatches'> {
  trial: Trial;
  context: WithPeople;
  /** Each person, and the accounts that count as theirs. After a merge, the survivor stands for both accounts. */
  people: { person: Person; accounts: number[] }[];
}

/** A service user is left out if the person has other accounts, so that it is never merged automatically. */
function sureAccountsIn({ draft }: Trial, context: WithPeople, person: Person): number[] {
  const sure = context.owners.sureAccountsOf(person);
  return sure.length > 1 ? sure.filter((account) => !isServiceUser(context, draft.ofAccount(account))) : sure;
}

const withPeople =
  (remedy: (all: TrialWithPeople) => Step[]): Remedy =>
  (trial, { trusted, rejectsOtherMatches }) => {
    const context = withOwners(trial.context);
    const people = peopleIn(trial).map((person) => {
      const accounts = [...sureAccountsIn(trial, context, person), ...(trusted?.get(person) ?? [])];
      return { person, accounts: uniq(accounts.map((account) => trial.draft.survivorOf(account))) };
    });
    return remedy({ trial, context, people, rejectsOtherMatches });
  };

const removeOldKeys = withPeople(({ trial, context, people }) =>
  people.flatMap(({ person, accounts }) => {
    const own = accounts.flatMap((account) => trial.draft.ofAccount(account));
    return oldKeyRemovals(context, person, own, accounts.length > 1);
  }),
);

const mergeOwnAccounts = withPeople(({ trial, people }) =>
  people.flatMap(({ person, accounts }) => {
    const [into = 0, ...others] = isClient(person) ? [] : trial.bySurvival(accounts);
    return others.map((account): Step => ({ kind: 'merge', account, into }));
  }),
);

/**
 * Gives each account the external IDs that its owner's login needs. An ID that is in use can only be given if its note
 * is renamed too, as when two people swap names. A blocked rename also blocks those that wait for it.
 */
const giveKeys = withPeople(({ trial: { draft }, context, people }) => {
  const neededKeys = people.flatMap(({ person, accounts: [account] }) =>
    account === undefined ? [] : newKeysOf(context, person, account, draft.ofAccount(account)),
  );
  const waitingFor = new Map<ReadableNote | undefined, NewKey[]>();
  for (const each of neededKeys)
    for (const note of notesBlockingKey(draft, each.key, each.account)) append(waitingFor, note, each);
  const replacedNotes = new Set(neededKeys.map(({ replaces }) => replaces));
  const stuck = new Set([...waitingFor].flatMap(([note, waiting]) => (replacedNotes.has(note) ? [] : waiting)));
  for (const { replaces } of stuck) for (const each of waitingFor.get(replaces) ?? []) stuck.add(each);
  return neededKeys.filter((each) => !stuck.has(each)).map(keyEdit);
});

/**
 * Adds a person's email address to their account, but only after the external IDs are right. Otherwise the email
 * address would make Gerrit refuse a login that still leads to another account.
 */
const giveAddresses = withPeople(({ trial: { draft }, context, people }) =>
  people.flatMap(({ person, accounts: [account] }) => {
    if (account === undefined) return [];
    const own = draft.ofAccount(account);
    const email = newAddressOf(context, person, own);
    if (email === undefined || newKeysOf(context, person, account, own).length > 0) return [];
    const isTaken = emailsOf(draft.withEmail(email)).includes(email) || draft.spelledLike(`mailto:${email}`).length > 0;
    return isTaken ? [] : addressEdit(email, account);
  }),
);

/**
 * The active accounts that still have an email address of a person who has another account, and that nobody else has a
 * claim to. After a change of name, that is usually their first account.
 */
function earlierAccountsOf({ draft }: Trial, context: WithPeople, person: Person): number[] {
  const { owners } = context;
  if (isClient(person) || owners.sureAccountsOf(person).length === 0) return [];
  const addresses = owners.clues.withoutShared(addressesOf(person));
  return owners
    .openMatchesOf(person)
    .filter(({ account, address, hasWebLogin }) => {
      if (address !== 'same' || !hasWebLogin || owners.claimsOn(account).length > 1) return false;
      const notes = draft.ofAccount(account);
      const isMerged = owners.sureAccountsOf(person).some((own) => draft.survivorOf(own) === draft.survivorOf(account));
      const hasAddress = emailsOf(notes).some((email) => addresses.includes(email.toLowerCase()));
      return hasAddress && !isMerged && !owners.state.isInactive(account) && !isServiceUser(context, notes);
    })
    .map(({ account }) => account);
}

/**
 * Takes names and email addresses from the other accounts that `mustRelease` accepts, so that each person can log in to
 * their own account, or get a new one at their first login.
 */
function takeFromOthers(all: TrialWithPeople, mustRelease: (account: number) => boolean): Step[] {
  const { trial, context, people, rejectsOtherMatches } = all;
  const { owners, rules } = context;
  const ownersOf = new Map<number, Person[]>();
  for (const { person, accounts } of people) for (const account of accounts) append(ownersOf, account, person);
  const releasesFor = (person: Person, note: ReadableNote): Edit[] =>
    editsToReleaseIds(context, person, compact([person.email?.toLowerCase()]), note);
  // The account's own person may need a note's name but not its email address, or the reverse.
  const editKindsHarmingOwner = (note: ReadableNote): Edit['kind'][] =>
    (ownersOf.get(accountOf(note)) ?? []).flatMap((owner) => releasesFor(owner, note)).map(({ kind }) => kind);
  const harmlessReleases = (person: Person, note: ReadableNote): Edit[] =>
    releasesFor(person, note).filter(({ kind }) => !editKindsHarmingOwner(note).includes(kind));

  return people.flatMap(({ person, accounts }) => {
    const likely = accounts.length > 0 ? [] : owners.likelyAccountsOf(person);
    // A person with only a likely account may keep logging in to it, unless the decision rejects that match.
    if (isClient(person) || (likely.length > 0 && !rejectsOtherMatches) || !canHaveLogin(person, rules.logins))
      return [];
    const toDisown = [...likely, ...(rejectsOtherMatches ? earlierAccountsOf(trial, context, person) : [])];
    const others = difference(uniq(owners.matchedAccountsOf(person).map(trial.draft.survivorOf)), accounts);
    return others.filter(mustRelease).flatMap((account) => {
      const notes = trial.draft.ofAccount(account);
      const notNeededByOwner = notes.filter((note) => editKindsHarmingOwner(note).length === 0);
      const edits = toDisown.includes(account)
        ? disowningEdits(context, person, notNeededByOwner)
        : notes.flatMap((note) => harmlessReleases(person, note));
      return edits.map((edit) => trial.whileInactive(edit, account));
    });
  });
}

const hasNoLikelyOwner = (owners: Owners, account: number): boolean =>
  !owners.ownerOf(account) &&
  !owners.claimsOn(account).some(({ person }) => owners.likelyAccountsOf(person).includes(account));

const takeFromInactiveAccounts = withPeople((all) =>
  takeFromOthers(all, (account) => all.trial.isInactive(account) && hasNoLikelyOwner(all.context.owners, account)),
);
const takeFromOtherAccounts = withPeople((all) => (all.rejectsOtherMatches ? takeFromOthers(all, () => true) : []));

/**
 * With an empty decision, these remedies do only what follows for certain from the export. Each round runs the first
 * that has something to do. Old external IDs go before the merge, which would otherwise have to choose between them.
 * Other accounts only lose something once every external ID that is free has been given out.
 */
export const PEOPLE_REMEDIES = [
  removeOldKeys,
  mergeOwnAccounts,
  giveKeys,
  takeFromInactiveAccounts,
  takeFromOtherAccounts,
  giveAddresses,
];

interface CheckedLogin {
  person: Person;
  prediction: LoginPrediction;
  /** The accounts that the decision gives to the person. */
  trusted: number[];
  /** True if the decision answers the doubt about who owns the account. */
  isConfirmed: boolean;
}

function checkLogins(trial: Trial, decision: Decision): CheckedLogin[] {
  const { draft } = trial;
  const people = peopleIn(trial).filter(({ whyNoLogin }) => !whyNoLogin);
  if (people.length === 0) return [];
  const { owners, rules } = withOwners(trial.context);
  const site = new LoginSite(new NoteSet([...trial.view.notes.keys()], draft), rules);
  const rehearser = new Rehearser(owners, site, draft.survivorOf);
  return people.map((person) => {
    const [prediction] = rehearser.try(person);
    const trusted = decision.trusted?.get(person)?.map(draft.survivorOf) ?? [];
    const isConfirmed = prediction.doubt !== undefined && trusted.some((each) => each === prediction.account);
    return { person, prediction, trusted, isConfirmed };
  });
}

/**
 * The doubts that the decision answers, and the inactive accounts that it gives to somebody. `apply` still finds both, so
 * the line has to allow them.
 */
export function confirmedHarms(trial: Trial, decision: Decision): Harm[] {
  if (!decision.trusted) return [];
  return checkLogins(trial, decision).flatMap(({ prediction, trusted, isConfirmed }): Harm[] => {
    const { login: name, account, outcome } = prediction;
    if (isConfirmed) return [{ kind: 'wrong-owner', accounts: [account as number], name }];
    const isLockedOut = outcome === 'refused' && trusted.length > 0 && trusted.every((id) => trial.isInactive(id));
    return isLockedOut ? [{ kind: 'login-problem', accounts: trusted, name }] : [];
  });
}

/**
 * Returns the cluster's people who still have a problem: their login would not lead to their own account or to a first
 * one, they may have left an earlier account behind, or their account has only other email addresses.
 */
export function peopleWithLoginProblems(trial: Trial, decision: Decision = {}): Person[] {
  const context = withOwners(trial.context);
  return checkLogins(trial, decision).flatMap(({ person, prediction, isConfirmed }) => {
    const own = prediction.account === null ? [] : trial.draft.ofAccount(prediction.account);
    const hasProblem =
      earlierAccountsOf(trial, context, person).length > 0 ||
      (isLoginProblem(prediction) && !isConfirmed) ||
      (emailsOf(own).length > 0 && newAddressOf(context, person, own) !== undefined);
    return hasProblem ? person : [];
  });
}
