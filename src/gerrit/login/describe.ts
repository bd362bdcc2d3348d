import { describeNote } from '../note.js';
import type { Attempt, Login } from './types.js';

const WAY_NAMES = { web: 'web', http: 'HTTP', ssh: 'SSH' };

export const describeWay = ({ way, hasDirectoryPassword }: Attempt): string =>
  hasDirectoryPassword ? "HTTP (directory's password)" : WAY_NAMES[way];

/** Follows "the login". `reaches` is the verb for an account that it gets into. */
export function describeLogin(login: Login, reaches = 'reaches'): string {
  const condition = login.provided ? ` if ${login.provided}` : '';
  const duplicate = login.duplicates
    ? `, and writes a key that differs only in case from ${describeNote(login.duplicates)}`
    : '';
  if (login.outcome === 'reaches') return `${reaches} account ${login.account}${condition}${duplicate}`;
  if (login.outcome === 'new-account') return `makes a new, empty account${condition}${duplicate}`;
  const otherwise = login.otherwise ? `. Otherwise it ${describeLogin(login.otherwise)}` : '';
  return `fails, as ${login.reason}${condition && `,${condition}`}${otherwise}`;
}
