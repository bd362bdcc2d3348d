// How certain it is that an account belongs to a person. docs/changing-provider.md has the same table.

import { once } from 'es-toolkit';
import { distinct, flatMap } from '../../base/collections.js';
import { type Agreement, compareFullNames } from '../../gerrit/full-names.js';
import { isLoginKey } from '../../gerrit/key.js';
import { externalKeysOf } from '../../gerrit/login/authenticate.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import { accountsOf, isWebLogin, type ReadableNote } from '../../gerrit/note.js';
import { isExternalId } from '../../gerrit/placement.js';
import { FEW_NOTES } from '../../gerrit/site-state.js';
import type { StoredState } from '../../site/stored-state.js';
import { isClient, nameKey, namesOf, oldNamesOf, type Person } from '../person.js';

/** The clues that lead from one person to one account. Only matching.ts changes a match, while it is being built. */
export interface Match {
  readonly person: Person;
  readonly account: number;
  /** True if the person's old login name led to this account. */
  hasOldLogin: boolean;
  /** True if the account has the person's login name or username. */
  readonly hasName: boolean;
  /** This is only `same` for an email address that nobody else in the export has. */
  readonly address: Agreement;
  readonly fullName: Agreement;
  /** True if the account has a web login, or if the person is a client, which needs none. */
  readonly hasWebLogin: boolean;
  /** True if the account shares an email address and the full name with an account that is certainly theirs. */
  resemblesSureAccount: boolean;
}

/** Ordered from the most to the least certain. */
const CONFIDENCE_LEVELS = ['sure', 'likely', 'doubtful', 'unknown', 'unlikely', 'none'] as const;
type Confidence = (typeof CONFIDENCE_LEVELS)[number];

/** The first row whose test passes gives the confidence. */
const CONFIDENCE_RULES: [fits: (match: Match) => boolean, Confidence][] = [
  [({ hasOldLogin }) => hasOldLogin, 'sure'],
  [({ hasName, address, fullName }) => hasName && address === 'same' && fullName === 'other', 'doubtful'],
  [({ hasName, address }) => hasName && address === 'same', 'sure'],
  [({ resemblesSureAccount, hasWebLogin }) => resemblesSureAccount && hasWebLogin, 'sure'],
  [({ hasName, address, fullName }) => hasName && address === 'other' && fullName === 'other', 'unlikely'],
  [({ hasName, address, fullName }) => hasName && address === 'other' && fullName === 'unknown', 'unknown'],
  [({ hasName, address, hasWebLogin }) => !hasName && !(address === 'same' && hasWebLogin), 'none'],
  [({ fullName, hasWebLogin }) => fullName === 'other' || !hasWebLogin, 'doubtful'],
];

export const confidenceOf = (match: Match): Confidence =>
  CONFIDENCE_RULES.find(([fits]) => fits(match))?.[1] ?? 'likely';

export const isSure = (match: Match): boolean => confidenceOf(match) === 'sure';

/** The more certain a match is, the lower is its rank. */
export const rankOf = (match: Match): number => CONFIDENCE_LEVELS.indexOf(confidenceOf(match));

export const isAtLeastLikely = (match: Match): boolean => rankOf(match) <= CONFIDENCE_LEVELS.indexOf('likely');
export const mayBeTheirs = (match: Match): boolean => rankOf(match) <= CONFIDENCE_LEVELS.indexOf('doubtful');

/** A name or email address on this many accounts identifies nobody. The limit also avoids quadratic work. */
const MOST_ACCOUNTS_PER_VALUE = 50;

export const addressesOf = ({ emails }: Person): string[] => distinct(emails.map((email) => email.toLowerCase()));

const addressesOn = (notes: ReadableNote[]): string[] =>
  distinct(notes.map(({ content }) => content.email?.toLowerCase()));

/** Finds the accounts that have a person's names or email addresses, even in notes that Gerrit does not find. */
export class Clues {
  private readonly teamAddresses = new Set<string>();

  private readonly namesInUse = once(() => {
    const users = new Map<string, number>();
    for (const name of flatMap(this.people, (person) => distinct(namesOf(person))))
      users.set(name, (users.get(name) ?? 0) + 1);
    return users;
  });

  /** The results for the names and email addresses that many notes have. */
  private readonly crowds = new Map<string, number[]>();
  /** The names, in lower case, that a plan has freed by renaming NAME to NAME-NUMBER, with the account's number. */
  readonly freedNames = once(() => {
    const names = new Set<string>();
    for (const note of this.state.all?.all() ?? [])
      if (isExternalId(note) && note.content.key.endsWith(`-${note.content.account}`))
        names.add(nameKey(note.content.key).replace(/-\d+$/, ''));
    return names;
  });

  constructor(
    readonly state: StoredState,
    private readonly people: Person[],
    private readonly logins: LoginSettings,
  ) {
    const seen = new Set<string>();
    for (const person of people)
      for (const email of addressesOf(person)) (seen.has(email) ? this.teamAddresses : seen).add(email);
  }

  /** How many people have this name, in lower case, as their login or their username. */
  usersOfName(name: string): number {
    return this.namesInUse().get(name) ?? 0;
  }

  /** All the names and external IDs that the person's login may need, in the form of `nameKey`. */
  neededBy(person: Person): string[] {
    return [...namesOf(person), ...this.externalKeysOf(person)];
  }

  /** True if two people or very many accounts have this email address, so that it identifies nobody. */
  isShared(email: string | undefined): boolean {
    if (email === undefined) return false;
    const address = email.toLowerCase();
    return (this.teamAddresses.size > 0 && this.teamAddresses.has(address)) || this.isCrowded(address);
  }

  withoutShared(addresses: string[]): string[] {
    return addresses.filter((email) => !this.isShared(email));
  }

  /** Compares a person with an account that has these notes. */
  match(person: Person, account: number, notes: ReadableNote[], hasName: boolean): Match {
    return {
      person,
      account,
      hasOldLogin: false,
      hasName,
      address: this.compareAddresses(addressesOf(person), addressesOn(notes)),
      fullName: compareFullNames(person.fullName, this.state.configOf(account)?.fullName),
      hasWebLogin: isClient(person) || notes.some(isWebLogin),
      resemblesSureAccount: false,
    };
  }

  /** Matches each account that has a name or an email address of the person, or that may block their login. */
  matchesOf(person: Person): Match[] {
    const withName = (name: string): number[] => this.withName(name);
    const named = flatMap(distinct([...namesOf(person), ...oldNamesOf(person)]), withName);
    const external = flatMap(this.externalKeysOf(person), withName);
    // If the export has no external-id, the external: ID is a guess. It may block the login, but is no evidence.
    if (person.externalId !== undefined) named.push(...external);
    const byAddress = flatMap(this.withoutShared(addressesOf(person)), (email) => this.withEmail(email));
    const accounts = distinct([...named, ...external, ...byAddress]);
    return accounts.map((account) =>
      this.match(person, account, this.state.ofAccount(account), named.includes(account)),
    );
  }

  /** The other accounts that have the full name of a sure match's account, and its email address or the person's. */
  accountsLike({ person, account: sure }: Match): number[] {
    const addresses = distinct([...addressesOf(person), ...addressesOn(this.state.ofAccount(sure))]);
    const others = flatMap(this.withoutShared(addresses), (email) => this.withEmail(email));
    return others.filter((account) => account !== sure && this.compareFullNames(account, sure) === 'same');
  }

  compareFullNames(left: number, right: number): Agreement {
    return compareFullNames(this.state.configOf(left)?.fullName, this.state.configOf(right)?.fullName);
  }

  /** `name` is the `nameKey` of a key that a login can look up. */
  withName(name: string): number[] {
    const isKey = name.startsWith('\n');
    const notes = (isKey ? this.state.withNameOf(name.slice(1)) : this.state.find('name', name)) as ReadableNote[];
    const hasName = ({ content: { key, scheme } }: ReadableNote): boolean =>
      isKey ? isLoginKey(key) && `\n${key}` === name : scheme !== undefined;
    return this.accountsAmong(`name ${name}`, notes.length, () => notes.filter(hasName));
  }

  /** A mailto: ID counts too, because it prevents any other account from getting that email address. */
  withEmail(address: string): number[] {
    const [notes, keys] = [this.state.withEmail(address), this.state.withNameOf(`mailto:${address}`)];
    return this.accountsAmong(`email ${address}`, notes.length, () => notes.concat(keys));
  }

  private isCrowded(address: string): boolean {
    return (
      this.state.withEmail(address).length > FEW_NOTES && this.withEmail(address).length >= MOST_ACCOUNTS_PER_VALUE
    );
  }

  private compareAddresses(personAddresses: string[], accountAddresses: string[]): Agreement {
    if (personAddresses.length === 0 || accountAddresses.length === 0) return 'unknown';
    const common = accountAddresses.filter((email) => personAddresses.includes(email));
    if (common.length === 0) return 'other';
    return common.every((email) => this.isShared(email)) ? 'unknown' : 'same';
  }

  private externalKeysOf({ login, externalId, email }: Person): string[] {
    return this.logins.sendsExternalId && login ? externalKeysOf(login, { externalId, email }).map(nameKey) : [];
  }

  private accountsAmong(value: string, amount: number, notes: () => ReadableNote[]): number[] {
    const isCrowd = amount > FEW_NOTES;
    const known = isCrowd && this.crowds.get(value);
    if (known) return known;
    const accounts = accountsOf(notes()).sort((left, right) => left - right);
    if (isCrowd) this.crowds.set(value, accounts.slice(0, MOST_ACCOUNTS_PER_VALUE));
    return isCrowd ? this.accountsAmong(value, amount, notes) : accounts;
  }
}
