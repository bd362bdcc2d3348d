// Tries the next login of everybody in an export, and lists the active accounts that nobody will log in to.

import { compact, sortBy } from 'es-toolkit';
import { commandWithOwnSettings } from '../../advice/idguard.js';
import { distinct, pushAll, sortedUnique } from '../../base/collections.js';
import { type Advice, redact } from '../../base/messages.js';
import { contactOf } from '../../gerrit/account.js';
import type { Mode } from '../../gerrit/key.js';
import { AFTER_RESTART, LoginSite } from '../../gerrit/login/login-site.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import type { Site } from '../../site/site.js';
import { isAtLeastLikely } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { isClient, nameOfPerson, type Person } from '../person.js';
import { searchNotices } from './attempts.js';
import { isLoginProblem, type LoginOutcome, type LoginPrediction, Rehearser } from './rehearser.js';

export interface Rehearsal {
  ok: boolean;
  counts: Record<LoginOutcome, number>;
  people: LoginPrediction[];
  /** The active accounts with a web login that nobody in the file reaches. */
  unclaimed: number[];
  /** The same accounts, with their names. */
  unclaimedAccounts: NamedAccount[];
  /** The active accounts of the people whom the file lists as disabled. */
  disabled: DisabledAccount[];
}

export interface NamedAccount {
  account: number;
  fullName: string | null;
  username: string | null;
  email: string | null;
}

export interface DisabledAccount extends NamedAccount {
  /** The name of the disabled entry in the export. */
  login: string;
  /** Closes the account. */
  command: string;
}

function namedAccount(state: SiteState, account: number): NamedAccount {
  const { fullName, username, email } = contactOf(state.configOf(account), state.ofAccount(account));
  const shown = (text: string | undefined): string | null => (text ? redact(text) : null);
  return { account, fullName: shown(fullName), username: shown(username), email: shown(email) };
}

/**
 * Finds the accounts of disabled people, because their SSH keys and HTTP passwords still work. `isUnused` returns true
 * for an active account that nobody in the export logs in to.
 */
export function accountsOfDisabled(owners: Owners, isUnused: (account: number) => boolean): Map<number, Person> {
  const found = new Map<number, Person>();
  for (const person of owners.file.disabled) {
    for (const match of owners.clues.matchesOf(person)) {
      if (!isAtLeastLikely(match) || !isUnused(match.account)) continue;
      if (owners.peopleOf(match.account).length === 0) found.set(match.account, person);
    }
  }
  return found;
}

function harmOf(owners: Owners, person: Person, { login: name, outcome, account }: LoginPrediction): Harm {
  const reached = account === null ? [] : [account];
  if (outcome === 'enters-other') return { kind: 'wrong-owner', accounts: reached, name };
  return { kind: 'login-problem', accounts: distinct([...reached, ...owners.accountsOf(person)]), name };
}

/** `unclaimed` are the active accounts with a web login that nobody logs in to. */
export function harmsOfExport(owners: Owners, unclaimed: number[], ofDisabled: Map<number, Person>): Harm[] {
  const missing = unclaimed.filter((account) => owners.claimsOn(account).length === 0 && !ofDisabled.has(account));
  const total = owners.webAccounts.length - ofDisabled.size;
  const { unreadable: records = 0 } = owners.file.read.skipped;
  return compact<Harm | false>([
    owners.hasWebLogins && 2 * missing.length > total && { kind: 'missing-people', accounts: missing, total },
    records > 0 && { kind: 'unreadable-people', accounts: [], records },
  ]);
}

/** Collects the predictions for the people of an export, who may be tried in several portions. */
export class Predictions {
  private readonly byNumber: (LoginPrediction | undefined)[];
  private readonly searchedBySaml = new Set<Person>();
  /** The accounts that an edit activates or deactivates, and those that it leaves without a web login. */
  private readonly toggled = new Set<number>();
  private readonly withoutWebLogin = new Set<number>();

  constructor(
    private readonly site: Site,
    private readonly owners: Owners,
  ) {
    this.byNumber = new Array((owners.file.people.at(-1)?.number ?? 0) + 1);
  }

  /** Tries logins as after a restart. People whose logins need the same name or email address must be tried together. */
  add(people: Person[], state: SiteState, mode: Mode, survivorOf = (account: number): number => account): void {
    const { site, owners } = this;
    const ofClients = owners.accountsOfClients(people);
    const secretsOf = new Set([...ofClients, ...ofClients.map(survivorOf)]);
    const loginSite = new LoginSite(state, { logins: site.logins, mode, secretsOf }, AFTER_RESTART);
    const rehearser = new Rehearser(owners, loginSite, survivorOf);
    for (const person of people.filter((each) => owners.isRelevant(each))) {
      const [prediction, cause] = rehearser.try(person);
      const isUnfit = cause === 'not-in-directory' || cause === 'username-invalid';
      if (isUnfit && !isClient(person) && owners.accountsNear(person).length === 0) prediction.losesNothing = true;
      this.byNumber[person.number] = prediction;
    }
    for (const person of rehearser.searchedBySaml) this.searchedBySaml.add(person);
  }

  /** Takes note of what an edit leaves of these accounts. */
  addEdited(accounts: Iterable<number>, after: SiteState): void {
    for (const id of accounts) {
      if (after.isActive(id) !== this.owners.state.isActive(id)) this.toggled.add(id);
      if (!after.hasWebLogin(id)) this.withoutWebLogin.add(id);
    }
  }

  finish(): { rehearsal: Rehearsal; harms: Harm[]; notices: Advice[] } {
    const { owners } = this;
    const harms: Harm[] = [];
    const counts = { own: 0, 'first-login': 0, 'second-account': 0, refused: 0, 'enters-other': 0 };
    for (const person of owners.file.people) {
      const prediction = this.byNumber[person.number];
      if (prediction) counts[prediction.outcome]++;
      if (prediction && isLoginProblem(prediction)) harms.push(harmOf(owners, person, prediction));
    }
    const people = compact(this.byNumber);
    const reached = new Set(people.map(({ account }) => account));
    const isUnused = (id: number): boolean => !reached.has(id) && owners.state.isActive(id) !== this.toggled.has(id);
    // A web login counts even under the wrong note ID, where one with a capital letter is until the migration.
    const unclaimed = sortedUnique(owners.webAccounts.filter((id) => isUnused(id) && !this.withoutWebLogin.has(id)));
    const unclaimedAccounts = unclaimed.map((account) => namedAccount(owners.state, account));
    const ofDisabled = accountsOfDisabled(owners, isUnused);
    const disabled = sortBy([...ofDisabled], [([account]) => account]).map(([account, person]) => ({
      ...namedAccount(owners.state, account),
      login: redact(nameOfPerson(person)),
      command: commandWithOwnSettings(this.site, { kind: 'close', account }) as string,
    }));
    pushAll(harms, harmsOfExport(owners, unclaimed, ofDisabled));
    const ok = harms.length === 0 && owners.file.exportProblem === undefined;
    const notices = searchNotices(sortBy([...this.searchedBySaml], ['number']).map(nameOfPerson));
    return { rehearsal: { ok, counts, people, unclaimed, unclaimedAccounts, disabled }, harms, notices };
  }
}
