import { compact, uniq } from 'es-toolkit';
import { append } from '../base/collections.js';
import { foldedName, hasScheme, isLoginKey, nameOf, nameSchemeOf, trimmedKey } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isReadable, isWebLogin, isWebName, preferSpelling, type ReadableNote } from '../gerrit/note.js';
import type { Census } from './census.js';
import type { Person } from './person.js';

/** What ties one account to one person. */
export interface Tie {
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

export const isProof = ({ byOldLogin, byName, byAddress, byOtherAccount }: Tie): boolean =>
  byOldLogin || (byName && byAddress) || byOtherAccount;

/** A name or an address on more notes than this tells nothing, and must not cost their square. */
const MOST_NOTES_OF_A_CLUE = 50;

const addressesOf = ({ emails }: Person): string[] => uniq(emails.map((email) => email.toLowerCase()));

/** The same for all spellings of a name, and for its username: and gerrit: keys. */
export const nameKey = (key: string): string => (nameSchemeOf(key) ? foldedName(trimmedKey(key)) : `\n${key}`);

/** The names and the key that a person's login looks up or writes, as `nameKey` has them. */
export const namesOf = ({ login, key, username }: Person): string[] =>
  compact([key && nameKey(key), login && lowerCase(login), username && lowerCase(username)]);

/** Finds the accounts that a person's names and addresses lead to. Misfiled and hidden notes are clues too. */
export class Clues {
  private readonly byName = new Map<string, ReadableNote[]>();
  private readonly byEmail = new Map<string, ReadableNote[]>();
  private readonly byAccount = new Map<number, ReadableNote[]>();
  private readonly teamAddresses = new Set<string>();
  private readonly currentLogins = new Set<string>();
  /** The logins that two people have, in different case. */
  readonly sharedLogins = new Set<string>();
  /** Those of whom nothing tells whether their change of name is still to be made. */
  readonly undecided = new Set<Person>();

  constructor(
    private readonly census: Census,
    people: Person[],
  ) {
    for (const note of census.notes) {
      if (!isReadable(note)) continue;
      const { key, account, email } = note.content;
      append(this.byAccount, account, note);
      if (isLoginKey(key)) append(this.byName, nameKey(key), note);
      if (email !== undefined) append(this.byEmail, email.toLowerCase(), note);
    }
    const seen = new Set<string>();
    for (const person of people) {
      const login = person.key ?? (person.login && lowerCase(person.login));
      if (login) (this.currentLogins.has(login) ? this.sharedLogins : this.currentLogins).add(login);
      for (const email of addressesOf(person)) (seen.has(email) ? this.teamAddresses : seen).add(email);
    }
  }

  notesOf(account: number): ReadableNote[] {
    return this.byAccount.get(account) ?? [];
  }

  tiesOf(person: Person): Tie[] {
    const addresses = addressesOf(person);
    const ties: Tie[] = [];
    const tieTo = ({ content: { account } }: ReadableNote): Tie => {
      const known = ties.find((tie) => tie.account === account);
      if (known) return known;
      const held = this.addressesOn(account);
      const isDoubted = addresses.length > 0 && held.length > 0 && !held.some((email) => addresses.includes(email));
      const tie = { account, byOldLogin: false, byName: false, byAddress: false, byOtherAccount: false, isDoubted };
      ties.push(tie);
      return tie;
    };
    const { oldLogin } = person;
    for (const name of oldLogin === undefined ? namesOf(person) : [...namesOf(person), lowerCase(oldLogin)])
      for (const note of this.named(name)) tieTo(note).byName = true;
    for (const email of addresses) for (const note of this.withEmail(email)) tieTo(note).byAddress = true;
    for (const tie of this.withOldLogin(oldLogin).map(tieTo)) {
      tie.byName = true;
      tie.byOldLogin = tie.byAddress || !this.mayHavePassedOn(person, tie);
    }

    for (const { account } of ties.filter(isProof)) {
      const fullName = this.fullNameOf(account);
      const shared = [...addresses, ...this.addressesOn(account)];
      for (const note of fullName ? shared.flatMap((email) => this.withEmail(email)) : []) {
        if (note.content.account !== account && this.fullNameOf(note.content.account) === fullName)
          tieTo(note).byOtherAccount = true;
      }
    }
    return ties;
  }

  /** Once a plan is applied, an old login that is now somebody else's leads to that person's account. */
  private mayHavePassedOn(person: Person, { account, isDoubted }: Tie): boolean {
    const { oldLogin = '' } = person;
    const old = this.currentLogins.has(oldLogin) ? oldLogin : foldedName(oldLogin);
    const [own = ''] = namesOf(person);
    if (old === own.trim() || !this.currentLogins.has(old)) return false;
    const isRenamed = this.named(own).some((note) => isWebLogin(note) && note.content.account !== account);
    if (isRenamed && !isDoubted) this.undecided.add(person);
    return isRenamed || isDoubted;
  }

  private named(name: string): ReadableNote[] {
    return this.byName.get(name)?.slice(0, MOST_NOTES_OF_A_CLUE) ?? [];
  }

  /** A team's address is no clue. */
  private withEmail(email: string): ReadableNote[] {
    return this.teamAddresses.has(email) ? [] : (this.byEmail.get(email)?.slice(0, MOST_NOTES_OF_A_CLUE) ?? []);
  }

  /** Another spelling is proof only if it is the one that there is: beside the right one, it may be somebody else's. */
  private withOldLogin(oldLogin: string | undefined): ReadableNote[] {
    if (oldLogin === undefined) return [];
    const asKey = hasScheme(oldLogin) ? this.named(nameKey(oldLogin)).filter(isWebLogin) : [];
    const variants = asKey.length > 0 ? asKey : this.named(lowerCase(oldLogin)).filter(isWebName);
    const notes = preferSpelling(variants, asKey.length > 0 ? nameOf(oldLogin) : oldLogin);
    return new Set(notes.map(({ content }) => content.account)).size === 1 ? notes : [];
  }

  private addressesOn(account: number): string[] {
    return this.notesOf(account).flatMap(({ content }) => content.email?.toLowerCase() ?? []);
  }

  private fullNameOf(account: number): string | undefined {
    return this.census.accounts.get(account)?.fullName?.trim().toLowerCase();
  }
}
