// This folder has the parts of a plan that need an export (`--people`). They lead each person's login to that person's
// own account. This file has the remedies.

import { compact, difference, uniq } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { append } from '../../base/collections.js';
import { notesBlockingKey } from '../../edit/commands/keys.js';
import type { Step } from '../../edit/step.js';
import { emailsOf } from '../../gerrit/account.js';
import { LoginSite } from '../../gerrit/login/login-site.js';
import { accountOf, type ReadableNote } from '../../gerrit/note.js';
import { NoteSet } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import {
  bySurvival,
  type Decision,
  isInactive,
  isServiceUser,
  type Remedy,
  type Trial,
  whileInactive,
} from '../../plan/solve/trial.js';
import { addressesOf } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { canHaveLogin, isClient, type Person } from '../person.js';
import { isLoginProblem, type LoginPrediction, Rehearser } from '../rehearsal/rehearser.js';
import {
  addressEdit,
  changesForOwner,
  disowningEdits,
  editsToReleaseIds,
  keyEdit,
  type NeededIds,
  type NewKey,
  newAddressOf,
  type OwnerChanges,
  peopleIn,
  type WithPeople,
  withOwners,
} from './keys.js';

/** A person and the accounts that count as theirs. After a merge, the survivor stands for both accounts. */
interface PersonWithAccounts {
  person: Person;
  accounts: number[];
}

/** A trial with its export. Each person's accounts include those that the decision trusts. */
interface TrialWithPeople extends Pick<Decision, 'rejectsOtherMatches'> {
  trial: Trial;
  context: WithPeople;
  people: PersonWithAccounts[];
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

const changesFor = (
  { trial: { draft }, context }: TrialWithPeople,
  { person, accounts }: PersonWithAccounts,
): OwnerChanges => changesForOwner(context, person, accounts, (account) => draft.ofAccount(account));

const removeOldKeys = withPeople((all) => all.people.flatMap((owner) => changesFor(all, owner).removals));

const mergeOwnAccounts = withPeople(({ trial, people }) =>
  people.flatMap(({ person, accounts }) => {
    const [into = 0, ...others] = isClient(person) ? [] : bySurvival(trial, accounts);
    return others.map((account): Step => ({ kind: 'merge', account, into }));
  }),
);

/**
 * Gives each account the external IDs that its owner's login needs. An ID that is in use can only be given if its note
 * is renamed too, as when two people swap names. A blocked rename also blocks those that wait for it.
 */
const giveKeys = withPeople((all) => {
  const { draft } = all.trial;
  const neededKeys = all.people.flatMap((owner) => changesFor(all, owner).newKeys);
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
const giveAddresses = withPeople((all) => {
  const { draft } = all.trial;
  return all.people.flatMap((owner) => {
    const [account] = owner.accounts;
    const { newKeys, newEmail: email } = changesFor(all, owner);
    if (account === undefined || email === undefined || newKeys.length > 0) return [];
    return emailsOf(draft.withEmail(email)).includes(email) || draft.spelledLike(`mailto:${email}`).length > 0
      ? []
      : addressEdit(email, account);
  });
});

/**
 * The active accounts that still have an email address of a person who has another account, and that nobody else has a
 * claim to. After a change of name, that is usually their first account.
 */
function earlierAccountsOf({ draft }: Pick<Trial, 'draft'>, context: WithPeople, person: Person): number[] {
  const { owners } = context;
  if (isClient(person) || owners.sureAccountsOf(person).length === 0) return [];
  const addresses = owners.clues.withoutShared(addressesOf(person));
  return owners
    .openMatchesOf(person)
    .filter(({ account, address, hasWebLogin }) => {
      if (address !== 'same' || !hasWebLogin || owners.claimantsOf(account).length > 1) return false;
      const notes = draft.ofAccount(account);
      const isMerged = owners.sureAccountsOf(person).some((own) => draft.survivorOf(own) === draft.survivorOf(account));
      const hasAddress = emailsOf(notes).some((email) => addresses.includes(email.toLowerCase()));
      return hasAddress && !isMerged && owners.finder.isActive(account) && !isServiceUser(context, notes);
    })
    .map(({ account }) => account);
}

/**
 * The edits that take names and email addresses from other accounts, so that each person can log in to their own
 * account, or get a new one at their first login.
 */
function editsOnOtherAccounts({
  trial: { draft },
  context,
  people,
  rejectsOtherMatches,
}: TrialWithPeople): { account: number; edit: Edit }[] {
  const { owners, rules } = context;
  const ownersOf = new Map<number, PersonWithAccounts[]>();
  for (const owner of people) for (const account of owner.accounts) append(ownersOf, account, owner);
  const wantedBy = ({ person }: PersonWithAccounts): NeededIds => ({
    names: owners.clues.neededBy(person),
    emails: compact([person.email?.toLowerCase()]),
  });
  // The account's own person may need a note's name but not its email address, or the reverse.
  const editKindsHarmingOwner = (note: ReadableNote): Edit['kind'][] =>
    (ownersOf.get(accountOf(note)) ?? [])
      .flatMap((owner) => editsToReleaseIds(context, wantedBy(owner), note))
      .map(({ kind }) => kind);

  return people.flatMap((owner) => {
    const { person, accounts } = owner;
    const likely = accounts.length > 0 ? [] : owners.likelyAccountsOf(person);
    // A person with only a likely account may keep logging in to it, unless the decision rejects that match.
    if (isClient(person) || (likely.length > 0 && !rejectsOtherMatches) || !canHaveLogin(person, rules.logins))
      return [];
    const toDisown = [...likely, ...(rejectsOtherMatches ? earlierAccountsOf({ draft }, context, person) : [])];
    const others = uniq(owners.matchesOf(person).map(({ account }) => draft.survivorOf(account)));
    return difference(others, accounts).flatMap((account) => {
      const notes = draft.ofAccount(account);
      const notNeededByOwner = notes.filter((note) => editKindsHarmingOwner(note).length === 0);
      const edits = toDisown.includes(account)
        ? disowningEdits(context, person, notNeededByOwner)
        : notes.flatMap((note) =>
            editsToReleaseIds(context, wantedBy(owner), note).filter(
              ({ kind }) => !editKindsHarmingOwner(note).includes(kind),
            ),
          );
      return edits.map((edit) => ({ account, edit }));
    });
  });
}

const takingFrom = (mustRelease: (all: TrialWithPeople, account: number) => boolean): Remedy =>
  withPeople((all) =>
    editsOnOtherAccounts(all)
      .filter(({ account }) => mustRelease(all, account))
      .map(({ account, edit }) => whileInactive(all.trial, edit, account)),
  );

const hasNoLikelyOwner = (owners: Owners, account: number): boolean =>
  !owners.ownerOf(account) &&
  !owners.claimantsOf(account).some((person) => owners.likelyAccountsOf(person).includes(account));

const takeFromInactiveAccounts = takingFrom(
  ({ trial, context }, account) => isInactive(trial, account) && hasNoLikelyOwner(context.owners, account),
);
const takeFromOtherAccounts = takingFrom(({ rejectsOtherMatches = false }) => rejectsOtherMatches);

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

function predictionsIn(trial: Trial, { owners, rules }: WithPeople): [Person, LoginPrediction][] {
  const { draft } = trial;
  const people = peopleIn(trial).filter(({ whyNoLogin }) => !whyNoLogin);
  if (people.length === 0) return [];
  const rehearser = new Rehearser(
    owners,
    new LoginSite(new NoteSet([...trial.view.notes.keys()], draft), rules),
    draft.survivorOf,
  );
  return people.map((person) => [person, rehearser.try(person)[0]]);
}

/** True if the decision answers the doubt about who owns the account. */
const isConfirmed = (
  { draft }: Trial,
  { trusted }: Decision,
  [person, { doubt, account }]: [Person, LoginPrediction],
): boolean => doubt !== undefined && (trusted?.get(person) ?? []).some((each) => draft.survivorOf(each) === account);

/**
 * The doubts that the decision answers, and the inactive accounts that it gives to somebody. `apply` still finds both, so
 * the line has to allow them.
 */
export function confirmedHarms(trial: Trial, decision: Decision): Harm[] {
  const { context, draft } = trial;
  const predictions = decision.trusted ? predictionsIn(trial, withOwners(context)) : [];
  return predictions.flatMap((each): Harm[] => {
    const [person, { login: name, account, outcome }] = each;
    if (isConfirmed(trial, decision, each)) return [{ kind: 'wrong-owner', accounts: [account as number], name }];
    const own = (decision.trusted?.get(person) ?? []).map((trusted) => draft.survivorOf(trusted));
    const isLockedOut = outcome === 'refused' && own.length > 0 && own.every((id) => isInactive(trial, id));
    return isLockedOut ? [{ kind: 'login-problem', accounts: own, name }] : [];
  });
}

/**
 * Returns the cluster's people who still have a problem: their login would not lead to their own account or to a first
 * one, they may have left an earlier account behind, or their account has only other email addresses.
 */
export function peopleWithLoginProblems(trial: Trial, decision: Decision = {}): Person[] {
  const { draft } = trial;
  const context = withOwners(trial.context);
  return predictionsIn(trial, context).flatMap(([person, prediction]) => {
    const own = prediction.account === null ? [] : draft.ofAccount(prediction.account);
    const hasProblem =
      earlierAccountsOf(trial, context, person).length > 0 ||
      (isLoginProblem(prediction) && !isConfirmed(trial, decision, [person, prediction])) ||
      (emailsOf(own).length > 0 && newAddressOf(context, person, own) !== undefined);
    return hasProblem ? person : [];
  });
}
