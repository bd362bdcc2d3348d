// The remedies that a file of people allows.

import { uniq } from 'es-toolkit';
import { notesTaking } from '../../../edit/actions/keys.js';
import { LoginSite } from '../../../gerrit/login/login-site.js';
import { accountOf, isReadable, type ReadableNote } from '../../../gerrit/note.js';
import { isStray } from '../../../gerrit/placement.js';
import type { Owners } from '../../../people/owners.js';
import { canHaveLogin, isClient, type Person } from '../../../people/person.js';
import { isTrouble, Rehearser } from '../../../people/rehearsal.js';
import type { Kind } from '../../entry.js';
import { hasPeople, type WithPeople } from '../../find/context.js';
import { bySurvival, type Decision, isInactive, type Proposal, type Remedy, whileInactive } from '../remedy.js';
import type { Trial } from '../trial.js';
import { isLikelyOwner } from './claims.js';
import { isInTheWay, keyEdit, newKeysOf, yieldEdits } from './keys.js';

/** A person with the accounts that count as theirs, as merges have left them. */
interface Claim {
  person: Person;
  accounts: number[];
}

/** A trial with the file of people, and with what it is decided to trust. */
interface Claims extends Decision {
  trial: Trial;
  context: WithPeople;
  claims: Claim[];
}

const withClaims =
  (remedy: (claims: Claims) => Proposal[]): Remedy =>
  (trial, { trusted }) => {
    const { context } = trial;
    if (!hasPeople(context)) return [];
    const claims = trial.cluster.people.map((person) => {
      const accounts = [...context.owners.sureAccountsOf(person), ...(trusted?.get(person) ?? [])];
      return { person, accounts: uniq(accounts.map((account) => trial.draft.survivorOf(account))) };
    });
    return remedy({ trial, context, claims, trusted });
  };

const mergeOwn = withClaims(({ trial, claims }) =>
  claims.flatMap(({ person, accounts }) => {
    const [into = 0, ...others] = isClient(person) ? [] : bySurvival(trial, accounts);
    return others.map((account): Proposal => ({ kind: 'merge', account, into }));
  }),
);

/** Two people who swap names make room for each other. */
const giveKeys = withClaims(({ trial: { draft }, context, claims }) => {
  let due = claims.flatMap(({ person, accounts: [account] }) =>
    account === undefined ? [] : newKeysOf(context, person, account, draft.ofAccount(account)),
  );
  for (let last = -1; last !== due.length; ) {
    last = due.length;
    const leaving = new Set(due.map(({ replaces }) => replaces));
    due = due.filter(({ key, account }) => notesTaking(draft, key, account).every((note) => leaving.has(note)));
  }
  return due.map(keyEdit);
});

/** What stands between a person and the account that is theirs, or their first login. */
function obstaclesOf({ trial, context, claims, trusted }: Claims, { person, accounts }: Claim): ReadableNote[] {
  const { owners, rules } = context;
  // Whoever just goes on logging in to a likely account is left to do so.
  const isUndecided = accounts.length === 0 && !trusted && owners.likelyAccountsOf(person).length > 0;
  if (isClient(person) || isUndecided || !canHaveLogin(person, rules.logins)) return [];
  const isNeeded = (note: ReadableNote): boolean =>
    claims.some((other) => other.accounts.includes(accountOf(note)) && isInTheWay(owners, other.person, note));
  return [...trial.draft.notes]
    .filter(isReadable)
    .filter(
      (note) =>
        !isStray(note) && !accounts.includes(accountOf(note)) && isInTheWay(owners, person, note) && !isNeeded(note),
    );
}

const takingFrom = (mayYield: (claims: Claims, account: number) => boolean): Remedy =>
  withClaims((all) =>
    all.claims.flatMap((claim) =>
      obstaclesOf(all, claim)
        .filter((note) => mayYield(all, accountOf(note)))
        .flatMap((note) =>
          yieldEdits(all.context, claim.person, note).map((edit) => whileInactive(all.trial, edit, accountOf(note))),
        ),
    ),
  );

const isNobodys = (owners: Owners, account: number): boolean =>
  !owners.ownerOf(account) &&
  !owners.claimantsOf(account).some((person) => owners.likelyAccountsOf(person).includes(account));

const takeFromLeavers = takingFrom(
  ({ trial, context }, account) => isInactive(trial, account) && isNobodys(context.owners, account),
);
const takeFromOthers = takingFrom(({ trusted }) => trusted !== undefined);

/** Without `trusted` in the decision, these remedies do only what the file makes sure. */
export const PEOPLE_REMEDIES = [mergeOwn, giveKeys, takeFromLeavers, takeFromOthers];

/** How many of the cluster's people would not get to their own account, or to a first one. */
export function troublesIn(trial: Trial): number {
  const { draft, context, cluster, view } = trial;
  const { owners, loginAccounts } = context;
  if (!owners || cluster.people.length === 0) return 0;
  const site = new LoginSite(
    view.notes.keys(),
    loginAccounts.loginContext(context.rules, (id) => draft.accounts.get(id)),
  );
  const rehearser = new Rehearser(
    { siteWith: () => site, notesOf: (id) => draft.ofAccount(id), survivorOf: (id) => draft.survivorOf(id) },
    owners,
  );
  return cluster.people.filter((person) => !person.whyNoLogin && isTrouble(rehearser.landingOf(person))).length;
}

/** To take one clue for proof, and not to: each with the kind of entry that it makes as the first line. */
export function peopleDecisions({ context, cluster }: Trial): { kind: Kind; decision: Decision }[] {
  const { owners } = context;
  if (!owners || cluster.people.length === 0) return [];
  const given = new Set<number>();
  const trusted = new Map(
    cluster.people.map((person) => {
      const accounts = owners.likelyAccountsOf(person).filter((account) => isClient(person) || !given.has(account));
      if (!isClient(person)) for (const account of accounts) given.add(account);
      return [person, accounts];
    }),
  );
  const isLikely = [...trusted].every(([person, accounts]) =>
    accounts.every((account) => isLikelyOwner(owners, person, account)),
  );
  const trust = { kind: isLikely ? 'likely-owner' : 'other', decision: { trusted } } as const;
  const hasLikely = [...trusted.values()].some(({ length }) => length > 0);
  const distrust = { kind: hasLikely ? 'other' : 'left', decision: { trusted: new Map() } } as const;
  if (!hasLikely) return [distrust];
  return isLikely ? [trust, distrust] : [distrust, trust];
}
