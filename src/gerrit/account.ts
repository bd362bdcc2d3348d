import { clamp, compact, sortBy } from 'es-toolkit';
import { distinct } from '../base/collections.js';
import { count, listSome, show } from '../base/messages.js';
import { appendLines, ConfigText } from '../config/config-text.js';
import { decodeFile } from '../config/encoding.js';
import { parseConfig } from '../config/syntax.js';
import { parseBoolean, sectionsNamed, valuesOf } from '../config/values.js';
import type { TreeEntry } from '../git/tree.js';
import type { AccountFile, FileProblem } from './account-settings.js';
import { ACCOUNT_FILES, fatalErrorsIn, problemOfStatus, type SettingsFiles, secretsIn } from './account-settings.js';
import type { Group } from './group.js';
import { nameOf } from './key.js';
import { isUsername, isWebLogin, keysOfScheme, type ReadableNote } from './note.js';
import { parseStoredConfig } from './unreadable.js';

export const ACCOUNT_CONFIG = 'account.config';

/** What an account's ref holds in account.config. */
export interface Account {
  id: number;
  fullName: string | undefined;
  preferredEmail: string | undefined;
  isActive: boolean;
}

/** An account's ref. */
export interface StoredAccount {
  commit: string;
  /** The content of account.config with one character for each byte, or undefined if there is no such file. */
  text: string | undefined;
  /** Undefined if the file does not parse. */
  config: Account | undefined;
}

export interface EditedAccount extends StoredAccount {
  /** The settings files that the edit has changed. A deleted one is undefined. */
  files?: Partial<Record<AccountFile, Buffer | undefined>>;
  /** The survivor of the account's merge. */
  mergedInto?: number;
  isClosed?: boolean;
  /** Replaces the files that idguard does not read, such as the person's named queries. */
  otherFiles?: TreeEntry[];
}

export const isOtherFile = ({ name }: TreeEntry): boolean => ![ACCOUNT_CONFIG, ...ACCOUNT_FILES].includes(name);

/** What a person needs in order to choose between accounts. */
export interface AccountSummary {
  id: number;
  /** Undefined if there is no user ref to read. */
  config: Account | undefined;
  notes: ReadableNote[];
  groups: Group[];
  settings: SettingsFiles | undefined;
  /** When the account was created, in seconds. No later date is shown, because it could be mistaken for a login. */
  createdAt: number | undefined;
  /** The account's entry in serviceuser.db. Only set if that file was searched. */
  serviceUser?: string;
}

export const emailsOf = (notes: ReadableNote[]): string[] => distinct(notes.map(({ content }) => content.email));

/** How to reach the owner of an account. */
export interface Contact {
  fullName: string | undefined;
  username: string | undefined;
  /** The preferred email address, or else one from an external ID. */
  email: string | undefined;
  /** Undefined if the account's ref is not there, or cannot be read. */
  isActive: boolean | undefined;
}

export function contactOf(config: Account | undefined, notes: ReadableNote[]): Contact {
  const username = notes.find(isUsername);
  return {
    fullName: config?.fullName,
    username: username && nameOf(username.content.key),
    email: config?.preferredEmail ?? emailsOf(notes)[0],
    isActive: config?.isActive,
  };
}

/** Formats a time as YYYY-MM-DD. The time is clamped, because a commit can claim one that a Date cannot hold. */
export const dayOf = (seconds: number): string =>
  new Date(clamp(seconds || 0, 0, 2 ** 37) * 1000).toISOString().slice(0, 10);

function describeLoginsAndAccess({ notes, groups, settings = {}, serviceUser }: AccountSummary): string[] {
  const { sshKeys, tokens } = secretsIn(settings);
  const logins = notes.filter(isWebLogin).map(({ content }) => content.key);
  const gpgKeys = keysOfScheme(notes, 'gpgkey:').length;
  return compact([
    logins.length > 0 && `login: ${listSome(logins, show)}`,
    groups.length > 0 && `groups: ${listSome(groups, ({ name }) => show(name), 10)}`,
    sshKeys.length > 0 && count(sshKeys.length, 'SSH key'),
    gpgKeys > 0 && count(gpgKeys, 'GPG key'),
    (tokens.length > 0 || notes.some((note) => isUsername(note) && note.content.password)) && 'HTTP password',
    serviceUser !== undefined && `service user ${show(serviceUser)}`,
  ]);
}

export function describeAccount(summary: AccountSummary): string {
  const { id, config, notes, createdAt } = summary;
  const usernames = notes.filter(isUsername).map(({ content }) => nameOf(content.key));
  const person = compact([show(config?.fullName ?? ''), listSome(emailsOf(notes), (email) => `<${show(email)}>`)]);
  const facts = compact([
    usernames.length > 0 ? `${id} (${listSome(usernames, show)})` : String(id),
    person.join(' '),
    config && (config.isActive ? 'active' : 'inactive'),
    createdAt !== undefined && `created ${dayOf(createdAt).slice(0, 4)}`,
  ]);
  return [facts.join(', '), ...describeLoginsAndAccess(summary)].join('; ');
}

/** Sorts accounts by which one a merge should keep: active ones first, then administrators, then the oldest. */
export const survivorsFirst = (
  accounts: number[],
  isActive: (account: number) => boolean,
  administrators: ReadonlySet<number>,
): number[] =>
  sortBy(
    accounts.map((id) => ({ id })),
    [({ id }) => !isActive(id), ({ id }) => !administrators.has(id), 'id'],
  ).map(({ id }) => id);

/**
 * Ranks one person's accounts by which of them has the login that they use today, with the likeliest lowest. A second
 * account is created when a login does not find the first one, so that is the newest account.
 */
export const currentLoginRank = (account: number): number => -account;

export const hasLaterLogin = (account: number, other: number): boolean =>
  currentLoginRank(account) < currentLoginRank(other);

// Reads and edits the account.config file of an account's ref.

/** The form in which Gerrit writes most accounts. The full parser gives the same result, but is slower. */
const PLAIN_ACCOUNT =
  /^\[account\]\n(?:\tfullName = ([\w.'-]+(?: [\w.'-]+)*)\n)?(?:\tpreferredEmail = ([\w.@+-]+)\n)?$/;

/** `text` has one character for each byte. Returns undefined if Gerrit could not read the file either. */
export function parseAccount(id: number, text = ''): Account | undefined {
  const plain = PLAIN_ACCOUNT.exec(text);
  if (plain) return { id, fullName: plain[1], preferredEmail: plain[2], isActive: true };
  const sections = parseStoredConfig(Buffer.from(text, 'latin1'));
  if ('problem' in sections || problemOfStatus(sections)) return undefined;
  const field = (name: string): string | undefined =>
    valuesOf(sections, 'account', undefined, name).at(-1) || undefined;
  const isActive = parseBoolean(field('active') ?? 'true') !== false;
  return { id, fullName: field('fullName'), preferredEmail: field('preferredEmail'), isActive };
}

/** Returns the syntax error in account.config, if there is one. */
export const fatalErrorOf = ({ text, config }: StoredAccount): FileProblem | undefined =>
  config || text === undefined ? undefined : fatalErrorsIn({ [ACCOUNT_CONFIG]: Buffer.from(text, 'latin1') })[0];

export type AccountField = 'preferredEmail' | 'active' | 'fullName';

export function withAccountField(text: string, name: AccountField, value: string | undefined): string {
  const bytes = Buffer.from(text, 'latin1');
  const hasSection = sectionsNamed(parseConfig(decodeFile(bytes)), 'account').length > 0;
  const file = hasSection ? bytes : appendLines(bytes, ['[account]']);
  return new ConfigText(file).set('account', undefined, name, value).bytes.toString('latin1');
}
