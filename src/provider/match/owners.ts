import { once, sortBy, union } from 'es-toolkit';
import { append, flatMap, groupBy } from '../../base/collections.js';
import { lowerCase } from '../../gerrit/key.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import type { StoredState } from '../../site/stored-state.js';
import { isClient, type PeopleFile, type Person } from '../person.js';
import { Clues, confidenceOf, isSure, type Match, mayBeTheirs, rankOf } from './clues.js';
import { Matching } from './matching.js';

/** An account that matches more people than this has no certain owner. */
const MOST_CLAIMANTS = 50;

/** Decides which accounts belong to which people, as far as the export shows it. */
export class Owners extends Matching {
  private readonly claims = new Map<number, Match[]>();
  private readonly peopleByNewEmail = once(() => {
    const mayBeNew = (person: Person): boolean =>
      person.emails.length > 1 || !this.matchesOf(person).some(({ address }) => address === 'same');
    return groupBy(this.file.people.filter(mayBeNew), ({ email }) => email);
  });

  /** False if the export lists only clients. */
  readonly hasWebLogins: boolean;

  constructor(
    readonly file: PeopleFile,
    readonly state: StoredState,
    logins: LoginSettings,
  ) {
    super(new Clues(state, file.people, logins), file.people);
    this.hasWebLogins = !file.people.every(isClient);
    for (const person of file.people)
      for (const match of this.matchesOf(person)) append(this.claims, match.account, match);
  }

  matchedAccountsOf(person: Person): number[] {
    return this.matchesOf(person).map(({ account }) => account);
  }

  /** All the accounts that the person's login may reach or conflict with. */
  accountsNear(person: Person): number[] {
    const matched = this.matchedAccountsOf(person);
    const email = person.email?.toLowerCase() ?? '';
    return this.clues.isShared(email) ? union(matched, this.clues.withEmail(email)) : matched;
  }

  /** True if somebody else has the same login name, ignoring case. */
  sharesLogin({ login }: Person): boolean {
    return login !== undefined && this.sharedLogins.has(lowerCase(login));
  }

  /** The matches of all people with the account. */
  claimsOn(account: number): Match[] {
    return this.claims.get(account) ?? [];
  }

  /** The person who certainly owns the account. Undefined if nobody does, or if two people could own it. */
  ownerOf(account: number): Person | undefined {
    const matches = this.claimsOn(account);
    if (matches.length > MOST_CLAIMANTS) return undefined;
    const byOldLogin = matches.filter(({ hasOldLogin }) => hasOldLogin);
    const [sure, ...rivals] = byOldLogin.length > 0 ? byOldLogin : matches.filter(isSure);
    if (!sure || rivals.length > 0) return undefined;
    // Names are often reused, so a match by name alone does not challenge a match by name and email address.
    const challengesOwner = (other: Match): boolean =>
      confidenceOf(other) === 'likely' && (other.address === 'same' || !sure.hasName);
    return sure.hasOldLogin || !matches.some(challengesOwner) ? sure.person : undefined;
  }

  sureAccountsOf(person: Person): number[] {
    return this.matchesOf(person)
      .filter((match) => isSure(match) && this.ownerOf(match.account) === person)
      .map(({ account }) => account);
  }

  /** The person's matches with accounts that have no certain owner, the strongest first. */
  openMatchesOf(person: Person): Match[] {
    const matches = this.matchesOf(person).filter(
      (match) => confidenceOf(match) !== 'none' && this.ownerOf(match.account) === undefined,
    );
    if (matches.length < 2) return matches;
    return sortBy(matches, [rankOf, ({ address }) => address !== 'same', 'account']);
  }

  /** The accounts that may be the person's, likeliest first. */
  likelyAccountsOf(person: Person): number[] {
    return this.openMatchesOf(person)
      .filter(mayBeTheirs)
      .map(({ account }) => account);
  }

  /** The sure accounts, or else the likely ones. */
  accountsOf(person: Person): number[] {
    const sure = this.sureAccountsOf(person);
    return sure.length > 0 ? sure : this.likelyAccountsOf(person);
  }

  /** The people whose account it surely or likely is. */
  peopleOf(account: number): Person[] {
    const claimants = this.claimsOn(account).map(({ person }) => person);
    return claimants.filter((each) => !isClient(each) && !each.whyNoLogin && this.accountsOf(each).includes(account));
  }

  /**
   * The accounts related to the people whose next login sends this email address. People who already have the address
   * on an account may be left out.
   */
  accountsAffectedByEmail(email: string): number[] {
    return flatMap(this.peopleByNewEmail().get(email) ?? [], (person) => this.accountsNear(person));
  }

  /** The accounts that the logins of the export's clients may reach or conflict with. */
  accountsOfClients(people = this.file.people): number[] {
    return people.filter(isClient).flatMap((client) => this.accountsNear(client));
  }

  /** The active accounts that somebody logs in to on the web. The whole site must be loaded. */
  get webAccounts(): number[] {
    const { state } = this;
    return flatMap(state.all?.hasWebLogin ?? [], ([id, hasOne]) => (hasOne && !state.isInactive(id) ? [id] : []));
  }

  /** True if the person can log in, has a login name or external ID, or has an active account to be locked out of. */
  isRelevant(person: Person): boolean {
    if (!person.whyNoLogin || (person.login ?? person.key) !== undefined) return true;
    return this.accountsOf(person).some((account) => !this.state.isInactive(account));
  }
}
