import { compact, once, uniq } from 'es-toolkit';
import { foldedName, hasScheme, nameOf } from '../gerrit/key.js';
import { externalKeysOf } from '../gerrit/login/external-id-header.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { accountsOf, isWebLogin, isWebName, preferSpelling, type ReadableNote } from '../gerrit/note.js';
import type { Person } from './person.js';
import { nameKey, type Snapshot } from './snapshot.js';

/** The clues that lead from one person to one account. */
export interface Match {
  account: number;
  byOldLogin: boolean;
  /** By the login or the username. */
  byName: boolean;
  /** By an address that nobody else in the file has. */
  byAddress: boolean;
  /** By the address and the full name of an account that is surely the person's. */
  byOtherAccount: boolean;
  /** True if both have addresses, and none in common. */
  isDoubted: boolean;
}

export const isProof = ({ byOldLogin, byName, byAddress, byOtherAccount }: Match): boolean =>
  byOldLogin || (byName && byAddress) || byOtherAccount;

const addressesOf = ({ emails }: Person): string[] => uniq(emails.map((email) => email.toLowerCase()));

/** The names and the key that a person's login looks up or writes, as `nameKey` has them. */
export const namesOf = ({ login, otherLogins = [], key, username }: Person): string[] =>
  compact([key && nameKey(key), ...compact([login, ...otherLogins, username]).map(lowerCase)]);

/** Finds the accounts that a person's names and addresses lead to. Misfiled and hidden notes are clues too. */
export class Clues {
  readonly teamAddresses = new Set<string>();
  private readonly currentLogins = new Set<string>();
  /** The logins that two people have, in different case. */
  readonly sharedLogins = new Set<string>();
  /** The people of whom nothing tells whether their change of name is still to be made. */
  readonly undecided = new Set<Person>();
  private readonly namesInUse = once(() => {
    const users = new Map<string, number>();
    for (const name of this.people.flatMap((person) => uniq(namesOf(person))))
      users.set(name, (users.get(name) ?? 0) + 1);
    return users;
  });

  constructor(
    private readonly snapshot: Snapshot,
    private readonly people: Person[],
    private readonly logins: LoginSettings,
  ) {
    const seen = new Set<string>();
    for (const person of people) {
      const login = person.key ?? (person.login && lowerCase(person.login));
      if (login) (this.currentLogins.has(login) ? this.sharedLogins : this.currentLogins).add(login);
      for (const email of addressesOf(person)) (seen.has(email) ? this.teamAddresses : seen).add(email);
    }
  }

  /** How many people have this name, in lower case, as their login or their username. */
  usersOfName(name: string): number {
    return this.namesInUse().get(name) ?? 0;
  }

  /** All the names and keys that the person's login may need, as `nameKey` has them. */
  neededBy(person: Person): string[] {
    return [...namesOf(person), ...this.externalKeysOf(person)];
  }

  matchesOf(person: Person): Match[] {
    const addresses = addressesOf(person);
    const matches: Match[] = [];
    const matchWith = (account: number): Match => {
      const known = matches.find((match) => match.account === account);
      if (known) return known;
      const match = {
        account,
        byOldLogin: false,
        byName: false,
        byAddress: false,
        byOtherAccount: false,
        isDoubted: false,
      };
      matches.push(match);
      return match;
    };
    const { oldLogin } = person;
    for (const name of oldLogin === undefined ? namesOf(person) : [...namesOf(person), lowerCase(oldLogin)])
      for (const account of this.snapshot.byName.get(name)) matchWith(account).byName = true;
    // A guess at the external: key may be in the way, and is no clue.
    for (const key of this.externalKeysOf(person))
      for (const account of this.snapshot.byName.get(key))
        matchWith(account).byName ||= person.externalId !== undefined;
    const withAddress = addresses.flatMap((email) => this.withEmail(email));
    for (const account of withAddress) matchWith(account).byAddress = true;
    const byOldLogin = this.withOldLogin(oldLogin).map(matchWith);
    for (const match of matches.filter(({ byAddress }) => !byAddress && addresses.length > 0)) {
      const held = this.addressesOn(match.account);
      match.isDoubted = held.length > 0 && !held.some((email) => addresses.includes(email));
    }
    for (const match of byOldLogin) {
      match.byName = true;
      match.byOldLogin = match.byAddress || !this.mayHavePassedOn(person, match);
    }

    for (const { account } of matches.filter(isProof)) {
      const more = this.addressesOn(account).filter((email) => !addresses.includes(email));
      for (const other of [...withAddress, ...more.flatMap((email) => this.withEmail(email))]) {
        const fullName = other === account ? undefined : this.fullNameOf(other);
        if (fullName && fullName === this.fullNameOf(account)) matchWith(other).byOtherAccount = true;
      }
    }
    // slice() frees the array's spare capacity, once for each person.
    return matches.slice();
  }

  /** Once a plan is applied, an old login that is now somebody else's leads to that person's account. */
  private mayHavePassedOn(person: Person, { account, isDoubted }: Match): boolean {
    const { oldLogin = '' } = person;
    const old = this.currentLogins.has(oldLogin) ? oldLogin : foldedName(oldLogin);
    const [own = ''] = namesOf(person);
    if (old === own.trim() || !this.currentLogins.has(old)) return false;
    const isRenamed = this.named(own).some((note) => isWebLogin(note) && note.content.account !== account);
    if (isRenamed && !isDoubted) this.undecided.add(person);
    return isRenamed || isDoubted;
  }

  private externalKeysOf({ login, externalId, email }: Person): string[] {
    return this.logins.bringsExternalId && login ? externalKeysOf(login, { externalId, email }).map(nameKey) : [];
  }

  private named(name: string): ReadableNote[] {
    const notes = this.snapshot.byName.get(name).flatMap((account) => this.snapshot.notesOf(account));
    return notes.filter(({ content }) => nameKey(content.key) === name);
  }

  /** A team's address is no clue. */
  private withEmail(email: string): number[] {
    return this.teamAddresses.has(email) ? [] : this.snapshot.byEmail.get(email);
  }

  /** Another spelling is proof only if it is the one that there is: beside the right one, it may be somebody else's. */
  private withOldLogin(oldLogin: string | undefined): number[] {
    if (oldLogin === undefined) return [];
    const asKey = hasScheme(oldLogin) ? this.named(nameKey(oldLogin)).filter(isWebLogin) : [];
    const variants = asKey.length > 0 ? asKey : this.named(lowerCase(oldLogin)).filter(isWebName);
    const notes = preferSpelling(variants, asKey.length > 0 ? nameOf(oldLogin) : oldLogin);
    const accounts = accountsOf(notes);
    return accounts.length === 1 ? accounts : [];
  }

  private addressesOn(account: number): string[] {
    return compact(this.snapshot.notesOf(account).map(({ content }) => content.email?.toLowerCase()));
  }

  private fullNameOf(account: number): string | undefined {
    return this.snapshot.accounts.get(account)?.fullName?.trim().toLowerCase();
  }
}
