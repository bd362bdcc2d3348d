// Describes active accounts that nobody will log in to, and finds those that belong to disabled people.

import { sortBy } from 'es-toolkit';
import type { GerritAccess } from '../advice/gerrit.js';
import { redact } from '../base/text.js';
import { contactOf } from '../gerrit/account.js';
import { confidenceOf } from './confidence.js';
import type { Owners } from './owners.js';
import { nameOfPerson } from './person.js';
import type { Snapshot } from './snapshot.js';

export interface NamedAccount {
  account: number;
  fullName: string | null;
  username: string | null;
  email: string | null;
}

export interface DisabledAccount extends NamedAccount {
  /** The name of the disabled entry in the export. */
  login: string;
  /** Deactivates the account. If Gerrit's address is not known, it is a command for Gerrit's SSH port. */
  command: string;
}

export function namedAccount(snapshot: Snapshot, account: number): NamedAccount {
  const { fullName, username, email } = contactOf(snapshot.accounts.get(account), snapshot.notesOf(account));
  const shown = (text: string | undefined): string | null => (text ? redact(text) : null);
  return { account, fullName: shown(fullName), username: shown(username), email: shown(email) };
}

/**
 * Finds the accounts of disabled people, because their SSH keys and HTTP passwords still work. `isUnused` returns true
 * for an active account that nobody in the export logs in to.
 */
export function accountsOfDisabled(
  owners: Owners,
  isUnused: (account: number) => boolean,
  access: GerritAccess | undefined,
): DisabledAccount[] {
  const found = new Map<number, DisabledAccount>();
  for (const person of owners.file.disabled) {
    for (const match of owners.clues.matchesOf(person)) {
      const { account } = match;
      if (!['sure', 'likely'].includes(confidenceOf(match)) || !isUnused(account)) continue;
      if (owners.peopleOf(account).length > 0) continue;
      const command = access?.deactivate(account) ?? `gerrit set-account --inactive ${account}`;
      found.set(account, { ...namedAccount(owners.snapshot, account), login: redact(nameOfPerson(person)), command });
    }
  }
  return sortBy([...found.values()], ['account']);
}
