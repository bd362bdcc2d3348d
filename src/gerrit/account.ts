import { uniq } from 'es-toolkit';
import { count, listSome, show } from '../base/text.js';
import { nameOf } from './key.js';
import { isUsername, type ReadableNote } from './note.js';

export const ACCOUNT_CONFIG = 'account.config';

/** What an account's ref holds in account.config. */
export interface Account {
  id: number;
  fullName: string | undefined;
  preferredEmail: string | undefined;
  isActive: boolean;
}

/** What a person needs in order to choose between accounts. */
export interface AccountSummary {
  id: number;
  /** Undefined if there is no user ref to read. */
  config: Account | undefined;
  notes: ReadableNote[];
  sshKeys?: number;
  /** In seconds. */
  lastChanged?: number;
}

export const emailsOf = (notes: ReadableNote[]): string[] => uniq(notes.flatMap(({ content }) => content.email ?? []));

export function describeAccount({ id, config, notes, sshKeys, lastChanged }: AccountSummary): string {
  const usernames = notes.filter(isUsername).map(({ content }) => nameOf(content.key));
  const person = [show(config?.fullName ?? ''), listSome(emailsOf(notes), (email) => `<${show(email)}>`)];
  const state = [
    config && (config.isActive ? 'active' : 'inactive'),
    sshKeys && count(sshKeys, 'SSH key'),
    lastChanged && `last changed ${new Date(Math.min(lastChanged, 2 ** 37) * 1000).toISOString().slice(0, 10)}`,
  ];
  const columns = [id, listSome(usernames, show), person.filter(Boolean).join(' '), state.filter(Boolean).join(', ')];
  return columns.filter((column) => column !== '').join('  ');
}
