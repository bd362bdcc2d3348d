import { compact, sortBy, union, uniq } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { append } from '../base/collections.js';
import { count, formatNumber, listSome, quote } from '../base/text.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { Clues, isProof, type Match } from './clues.js';
import { isClient, nameOfPerson, type PeopleFile, type Person } from './person.js';
import type { Snapshot } from './snapshot.js';

/** With more, an account is surely nobody's. */
const MOST_CLAIMANTS = 50;

/** Which accounts are whose, as far as the file tells. */
export class Owners {
  readonly clues: Clues;
  private readonly matches = new Map<Person, Match[]>();
  private readonly claimants = new Map<number, Person[]>();

  constructor(
    readonly file: PeopleFile,
    readonly snapshot: Snapshot,
    logins: LoginSettings,
  ) {
    this.clues = new Clues(snapshot, file.people, logins);
    for (const person of file.people) {
      const matches = this.clues.matchesOf(person);
      this.matches.set(person, matches);
      for (const { account } of matches) append(this.claimants, account, person);
    }
  }

  /** False of a file of clients alone. */
  get hasWebLogins(): boolean {
    return !this.file.people.every(isClient);
  }

  matchesOf(person: Person): Match[] {
    return this.matches.get(person) ?? [];
  }

  /** All the accounts that the person's login can come upon. */
  accountsNear(person: Person): number[] {
    const matched = this.matchesOf(person).map(({ account }) => account);
    const email = person.email?.toLowerCase() ?? '';
    return this.clues.teamAddresses.has(email) ? union(matched, this.snapshot.byEmail.get(email)) : matched;
  }

  /** True if somebody else's login differs only in case. */
  sharesLogin({ login }: Person): boolean {
    return login !== undefined && this.clues.sharedLogins.has(lowerCase(login));
  }

  /** Everybody whom any clue leads to the account. */
  claimantsOf(account: number): Person[] {
    return this.claimants.get(account) ?? [];
  }

  /** The person whose account it surely is. There is none if two could own it. */
  ownerOf(account: number): Person | undefined {
    const claimants = this.claimantsOf(account);
    if (claimants.length > MOST_CLAIMANTS) return undefined;
    const matchOf = (person: Person): Match =>
      this.matchesOf(person).find((match) => match.account === account) as Match;
    const sure = claimants.filter((person) => isProof(matchOf(person)));
    const [owner] = sure;
    if (!owner || sure.length > 1) return undefined;
    return matchOf(owner).byOldLogin || !claimants.some((other) => other !== owner && matchOf(other).byAddress)
      ? owner
      : undefined;
  }

  sureAccountsOf(person: Person): number[] {
    const isSure = (match: Match): boolean => isProof(match) && this.ownerOf(match.account) === person;
    return this.matchesOf(person)
      .filter(isSure)
      .map(({ account }) => account);
  }

  /** The accounts that may be the person's, likeliest first. Nothing speaks against that, and nothing proves it. */
  likelyAccountsOf(person: Person): number[] {
    const isPossible = (match: Match): boolean =>
      isProof(match) || match.byAddress || (match.byName && !match.isDoubted);
    const matches = this.matchesOf(person).filter(
      (match) => isPossible(match) && this.ownerOf(match.account) === undefined,
    );
    return sortBy(matches, [(match) => !isProof(match), ({ byAddress }) => !byAddress, 'account']).map(
      ({ account }) => account,
    );
  }

  /** The sure accounts, or else the likely ones. */
  accountsOf(person: Person): number[] {
    const sure = this.sureAccountsOf(person);
    return sure.length > 0 ? sure : this.likelyAccountsOf(person);
  }

  /** The people whose account it surely or likely is. */
  peopleOf(account: number): Person[] {
    return this.claimantsOf(account).filter(
      (person) => !isClient(person) && !person.whyNoLogin && this.accountsOf(person).includes(account),
    );
  }

  /** The accounts that the clients of the file can come upon. */
  accountsOfClients(): number[] {
    return this.file.people.filter(isClient).flatMap((client) => this.accountsNear(client));
  }

  /** The active accounts that somebody logs in to on the web. */
  webAccounts(): number[] {
    const { withWebLogin, accounts } = this.snapshot;
    return [...withWebLogin].filter((account) => accounts.get(account)?.isActive !== false);
  }

  /** False of somebody who lacks a login, and has no active account that this would matter to. */
  isConcerned(person: Person): boolean {
    const isActive = (account: number): boolean => this.snapshot.accounts.get(account)?.isActive !== false;
    return !person.whyNoLogin || (person.login ?? person.key) !== undefined || this.accountsOf(person).some(isActive);
  }

  /** What there is to say of the file. */
  notices(): Advice[] {
    const accounts = this.webAccounts();
    const known = accounts.filter((account) => this.claimants.has(account)).length;
    const share = `${formatNumber(known)} of ${count(accounts.length, 'active account')} with a web login`;
    const undecided = [...this.clues.undecided].map(nameOfPerson);
    const sharing = this.file.people.filter((person) => this.sharesLogin(person)).map(nameOfPerson);
    const without = this.file.people.filter((person) => person.whyNoLogin && this.isConcerned(person));
    return compact([
      ...this.file.notices,
      without.length > 0 &&
        new Advice(
          `no plan can give ${listSome(uniq(without.map(nameOfPerson)), quote)} a login. The first ${without[0]?.whyNoLogin}. Mend that in the directory`,
        ),
      sharing.length > 0 &&
        new Advice(
          `the logins ${listSome(sharing, quote)} differ only in case, so no plan gives them keys. Have the directory change one of each pair`,
        ),
      accounts.length > 0 &&
        2 * known <= accounts.length &&
        new Advice(`the file seems to cover only part of the site: it has a name or an address of ${share}`),
      undecided.length > 0 &&
        new Advice(
          `the old-login of ${listSome(undecided, quote)} is now somebody else's, and the new one has an account, so the change is taken to be made. If it is not, give their addresses too`,
        ),
    ]);
  }
}
