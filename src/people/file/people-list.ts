import { CannotRun, LimitExceeded } from '../../base/errors.js';
import { LIMITS } from '../../base/limits.js';
import { escapeUnprintable, formatNumber, quote } from '../../base/text.js';
import { hasScheme, isLoginKey, nameSchemeOf } from '../../gerrit/key.js';
import { isClient, nameOfPerson, type Person } from '../person.js';

const LONGEST_VALUE = 240;

export class LineMistake extends CannotRun {}

export const mistakeAt = (line: number, cause: string): CannotRun => new LineMistake(`line ${line}: ${cause}`);

function requirePlain(line: number, value: string): void {
  if (value.length <= LONGEST_VALUE && /^[ -~]+$/.test(value)) return;
  if (value.includes('\ufffd')) throw mistakeAt(line, `${quote(value)} is not UTF-8. Save the file as UTF-8`);
  if (value.length > LONGEST_VALUE || escapeUnprintable(value) !== value)
    throw mistakeAt(line, `${quote(value)} is too long, or has a line break or a control character`);
}

/** Takes the people of a file of either kind, and refuses one that cannot be meant. */
export class PeopleList {
  readonly people: Person[] = [];
  private readonly lineOf = new Map<string, number>();

  add(person: Person): void {
    const { line, login, key, username, emails, oldLogin, externalId } = person;
    for (const value of [login, key, username, oldLogin, externalId, ...emails])
      if (value !== undefined) requirePlain(line, value);
    if (login !== undefined && key !== undefined) throw mistakeAt(line, 'it has both a login and a key. Give one');
    if (isClient(person) && (username === undefined || emails.length > 0 || oldLogin !== undefined))
      throw mistakeAt(line, 'it has no login and no key. Only a client may have none, and it has just a username');
    if (key !== undefined && (!hasScheme(key) || nameSchemeOf(key) || !isLoginKey(key)))
      throw mistakeAt(line, `${quote(key)} is not a provider's whole key, such as keycloak-oauth:kim`);
    const odd = emails.find((email) => !email.includes('@'));
    if (odd !== undefined) throw mistakeAt(line, `${quote(odd)} is no email address`);

    const identity = key ?? (login === undefined ? `username:${username}` : `gerrit:${login}`);
    const earlier = this.lineOf.get(identity);
    if (earlier !== undefined) throw mistakeAt(line, `${quote(nameOfPerson(person))} is on line ${earlier} too`);
    this.lineOf.set(identity, line);
    if (this.people.push(person) > LIMITS.people)
      throw new LimitExceeded(`it has more than ${formatNumber(LIMITS.people)} people, which is the limit`);
  }
}
