import type { Attempt, Login } from './types.js';

const WAY_NAMES = { web: 'web', http: 'HTTP', ssh: 'SSH' };

export const describeWay = ({ way, hasDirectoryPassword }: Attempt): string =>
  hasDirectoryPassword ? "HTTP (directory's password)" : WAY_NAMES[way];

/** Follows "the login". */
export function describeLogin(login: Login): string {
  const condition = login.provided ? ` if ${login.provided}` : '';
  if (login.outcome === 'reaches') return `reaches account ${login.account}${condition}`;
  if (login.outcome === 'new-account') return `makes a new, empty account${condition}`;
  const otherwise = login.otherwise ? `. Otherwise it ${describeLogin(login.otherwise)}` : '';
  return `fails, as ${login.reason}${condition && `,${condition}`}${otherwise}`;
}
