import type { Advice } from '../base/advice.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import type { Attempt } from '../gerrit/login/types.js';

/** One row or entry of a directory's export. */
export interface Person {
  /** Where it starts in the file. */
  line: number;
  /** The name for a `gerrit:` key. A row with neither this nor `key` is a client that logs in by its username. */
  login?: string;
  /** A provider's whole key. */
  key?: string;
  username?: string;
  /** A login brings the first. */
  emails: string[];
  oldLogin?: string;
  /** The value of `auth.httpExternalIdHeader`. */
  externalId?: string;
}

export interface PeopleFile {
  people: Person[];
  notices: Advice[];
}

export const isClient = ({ login, key }: Person): boolean => login === undefined && key === undefined;

/** What the person is called in a report. */
export const nameOfPerson = ({ login, key, username }: Person): string => login ?? key ?? username ?? '';

export function attemptOf(person: Person): Attempt {
  const { login, key, username, emails, externalId } = person;
  if (isClient(person)) return { way: 'ssh', name: username ?? '' };
  const supplied = { username: username ?? login, email: emails[0], externalId, isSure: true };
  return { way: 'web', name: login ?? username ?? '', key, supplied, isInDirectory: true };
}

/** False of a key where logins go by name, and of a name where they go by a provider's key. */
export const suitsSettings = (person: Person, { web, isAssumed }: LoginSettings): boolean =>
  isAssumed || isClient(person) || (person.key !== undefined) === (web === 'provider');
