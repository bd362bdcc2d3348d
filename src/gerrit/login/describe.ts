import { distinct } from '../../base/collections.js';
import { describeNote } from '../note.js';
import type { Attempt, Login } from './types.js';

const WAY_NAMES = { web: 'on the web', http: 'over HTTP', ssh: 'over SSH' };

const describeWay = ({ way, hasDirectoryPassword }: Attempt): string =>
  hasDirectoryPassword ? "over HTTP with the directory's password" : WAY_NAMES[way];

/** The name that a person types, or the external ID that their provider sends. */
export const nameOfAttempt = ({ key, name }: Attempt): string => key ?? name;

/** Continues a sentence that starts with a person's login name. It names the ways of logging in of the `attempts`. */
export function describeLogin(login: Login, attempts: Attempt[] = []): string {
  const ways = distinct(attempts.map(describeWay)).join(login.outcome === 'refused' ? ' or ' : ' and ');
  const how = ways && ` ${ways}`;
  if (login.outcome === 'refused') {
    const condition = login.provided ? `, assuming that ${login.provided}` : '';
    const otherwise = login.otherwise ? `. Otherwise the user ${describeLogin(login.otherwise)}` : '';
    return `cannot log in${how}, because ${login.reason()}${condition}${otherwise}`;
  }
  const result = login.outcome === 'reaches' ? `logs in to account ${login.account}` : 'gets a new, empty account';
  const condition = login.provided ? `, if ${login.provided}` : '';
  const duplicate = login.duplicates
    ? `. That login adds an external ID that differs only in case from ${describeNote(login.duplicates)}`
    : '';
  return `${result}${how}${condition}${duplicate}`;
}
