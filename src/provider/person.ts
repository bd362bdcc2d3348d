import { compact } from 'es-toolkit';
import { distinct } from '../base/collections.js';
import { type Advice, count, listSome, show } from '../base/messages.js';
import { isLoginKey, lowerCase, nameLink, nameSchemeOf } from '../gerrit/key.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import type { Attempt } from '../gerrit/login/types.js';
import type { ReadableNote } from '../gerrit/note.js';

/** One row or entry of a directory's export. */
export interface Person {
  /** The person's position in the export, counted from 0. */
  number: number;
  /** The line on which the record starts. For JSON, it is the number of the record. */
  line: number;
  /** The name for a `gerrit:` key. A row with neither this nor `key` is a client that logs in by its username. */
  login?: string;
  /** The other login names that the directory accepts for this person. */
  otherLogins?: string[];
  /** True if the directory also accepts the login names with any `@domain` after them. */
  takesAnyDomain?: boolean;
  /** The complete external ID that a provider sends, with its scheme. */
  key?: string;
  username?: string;
  /** The email address that a login sends. */
  email?: string;
  /** All the person's addresses. */
  emails: string[];
  fullName?: string;
  oldLogin?: string;
  /** The value of `auth.httpExternalIdHeader`. */
  externalId?: string;
  /** Set if the file itself shows that no login can work. */
  whyNoLogin?: string;
  /** True if the export has neither their login name nor their NameID, which the saml plugin would use instead. */
  mayUseNameId?: boolean;
}

export const FIELDS = ['login', 'key', 'username', 'email', 'name', 'old-login', 'external-id'] as const;
export type Field = (typeof FIELDS)[number];

/** The reasons to skip a record, each with its text in the singular and, if that differs, the plural. */
const SKIP_REASONS = {
  groups: ['group', 'groups'],
  computers: ['computer', 'computers'],
  contacts: ['contact', 'contacts'],
  units: ['organizational unit', 'organizational units'],
  disabled: ['disabled entry', 'disabled entries'],
  outsideBase: ['outside ldap.accountBase'],
  shutOut: ['excluded by ldap.accountPattern'],
  repeated: ['repeated entry', 'repeated entries'],
  withoutLogin: ['without a login name'],
  unreadable: ['unreadable entry', 'unreadable entries'],
} as const;
export type SkipReason = keyof typeof SKIP_REASONS;

/** What was read from an export, and what was skipped. */
export interface ExportSummary {
  people: number;
  /** The columns, attributes or templates of each field. */
  from: Partial<Record<Field, string[]>>;
  skipped: Partial<Record<SkipReason, number>>;
}

const FIELD_NAMES: Record<Field, string> = {
  login: 'login name',
  key: 'external ID',
  username: 'username',
  email: 'email addresses',
  name: 'full name',
  'old-login': 'old login name',
  'external-id': 'external ID header',
};

export function describeExportSummary({ people, from, skipped }: ExportSummary): string[] {
  const sources = Object.entries(from).map(
    ([field, names]) => `${FIELD_NAMES[field as Field]} from ${names.map(show).join(' and ')}`,
  );
  const amounts = Object.entries(SKIP_REASONS).flatMap(([reason, [one, several = one]]) => {
    const amount = skipped[reason as SkipReason];
    return amount ? count(amount, one, several) : [];
  });
  const read = `read ${count(people, 'person', 'people')} from the export: ${sources.join(', ')}`;
  return amounts.length > 0 ? [read, `skipped ${amounts.join(', ')}`] : [read];
}

export interface PeopleFile {
  /** Includes the people without a login name, because they may still own an account. */
  people: Person[];
  /** The people whose entry is disabled or has expired. Their `number` has no meaning. */
  disabled: Person[];
  read: ExportSummary;
  /** Maps the normalized name of each column or attribute to its spelling in the export. */
  columns: ReadonlyMap<string, string>;
  /** True if the export is from a directory whose groups list their members by DN, unless configured otherwise. */
  listsMembersByDn: boolean;
  /** Set if the export is incomplete or has the wrong scheme, which fails any rehearsal. Says why, and what to do. */
  exportProblem: string | undefined;
  notices: Advice[];
}

/** A client is a program or a person that logs in by username only, over SSH or HTTP, and has no web login. */
export const isClient = ({ login, key, whyNoLogin }: Person): boolean => (login ?? key ?? whyNoLogin) === undefined;

/** What the person is called in a report. */
export const nameOfPerson = ({ login, key, username, emails, oldLogin }: Person): string =>
  login ?? key ?? username ?? emails[0] ?? oldLogin ?? '';

export function describePerson(person: Person): string {
  const { fullName = '', emails, oldLogin } = person;
  const who = compact([show(fullName), listSome(emails, (email) => `<${show(email)}>`)]).join(' ');
  return compact([show(nameOfPerson(person)), who, oldLogin && `old-login: ${show(oldLogin)}`]).join(', ');
}

/**
 * Returns one lookup key for all spellings of a name, and for both its username: and gerrit: IDs. Any other external ID
 * gets a newline in front, so that it cannot be mistaken for a name.
 */
export const nameKey = (key: string): string => (nameSchemeOf(key) ? nameLink(key) : `\n${key}`);

/** The names and the external ID that a person's login looks up or writes, in the form of `nameKey`. */
export function namesOf({ login, otherLogins, key, username }: Person): string[] {
  const names = distinct(otherLogins ? [login, ...otherLogins, username] : [login, username]).map(lowerCase);
  return key ? [nameKey(key), ...names] : names;
}

/** An old login is a name or a whole key. */
export const oldNamesOf = ({ oldLogin }: Person): string[] =>
  oldLogin === undefined ? [] : [lowerCase(oldLogin), nameKey(oldLogin)];

export const hasAnyName = (notes: ReadableNote[], names: string[]): boolean =>
  notes.some(({ content: { key } }) => isLoginKey(key) && names.includes(nameKey(key)));

/** True if the directory finds the person by this name. */
export function acceptsLoginName({ login, otherLogins = [], takesAnyDomain }: Person, name: string): boolean {
  const typed = lowerCase(takesAnyDomain ? name.replace(/@.*/, '') : name);
  return login !== undefined && [login, ...otherLogins].some((each) => lowerCase(each) === typed);
}

export function attemptOf(person: Person): Attempt {
  const { login, key, username, email, externalId } = person;
  if (isClient(person)) return { way: 'ssh', name: username ?? '' };
  const supplied = { username: username ?? login, email, externalId, isSure: true };
  return { way: 'web', name: login ?? username ?? '', key, supplied, isInDirectory: true };
}

/** False if the person has a provider's external ID but the settings use login names, or the other way round. */
export const suitsSettings = (person: Person, { web, isAssumed }: LoginSettings): boolean =>
  isAssumed || isClient(person) || (person.key !== undefined) === (web === 'provider');

/** False if the person could not log in, whichever external IDs their account had. */
export const canHaveLogin = (person: Person, logins: LoginSettings): boolean =>
  person.whyNoLogin === undefined && suitsSettings(person, logins);
