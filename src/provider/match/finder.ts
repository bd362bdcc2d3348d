import { once } from 'es-toolkit';
import { sortedUnique } from '../../base/collections.js';
import { type Agreement, compareFullNames } from '../../gerrit/full-names.js';
import { isLoginKey, nameLink, nameSchemeOf } from '../../gerrit/key.js';
import { accountsOf, isWebLogin, type ReadableNote } from '../../gerrit/note.js';
import { isExternalId } from '../../gerrit/placement.js';
import { FEW_NOTES } from '../../gerrit/site-state.js';
import type { StoredState } from '../../site/stored-state.js';

/**
 * Returns one lookup key for all spellings of a name, and for both its username: and gerrit: IDs. Any other external ID
 * gets a newline in front, so that it cannot be mistaken for a name.
 */
export const nameKey = (key: string): string => (nameSchemeOf(key) ? nameLink(key) : `\n${key}`);

/** A name or email address on this many accounts identifies nobody. The limit also avoids quadratic work. */
const MOST_ACCOUNTS_PER_VALUE = 50;

/** Finds accounts. Hidden notes, and those under the wrong note ID, count too. */
export class AccountFinder {
  /** The results for the names and email addresses that many notes have. */
  private readonly crowds = new Map<string, number[]>();
  /** The first call must come while the whole site is loaded. */
  readonly summary = once(() => {
    const accounts = new Set<number>();
    const withWebLogin = new Set<number>();
    /** The names, in lower case, that a plan has freed by renaming NAME to NAME-NUMBER, with the account's number. */
    const freedNames = new Set<string>();
    for (const note of this.state.all?.all() ?? []) {
      if (!isExternalId(note)) continue;
      const { key, account } = note.content;
      accounts.add(account);
      if (isWebLogin(note)) withWebLogin.add(account);
      if (key.includes('-') && key.endsWith(`-${account}`)) freedNames.add(nameKey(key).replace(/-\d+$/, ''));
    }
    return { accounts: sortedUnique(accounts), withWebLogin, freedNames };
  });

  constructor(readonly state: StoredState) {}

  notesOf(account: number): ReadableNote[] {
    return this.state.ofAccount(account);
  }

  fullNameOf(account: number): string | undefined {
    return this.state.configOf(account)?.fullName;
  }

  compareFullNames(left: number, right: number): Agreement {
    return compareFullNames(this.fullNameOf(left), this.fullNameOf(right));
  }

  /** An account whose status is not known counts as active. */
  isActive(account: number): boolean {
    return !this.state.isInactive(account);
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

  isCrowded(address: string): boolean {
    return (
      this.state.withEmail(address).length > FEW_NOTES && this.withEmail(address).length >= MOST_ACCOUNTS_PER_VALUE
    );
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
