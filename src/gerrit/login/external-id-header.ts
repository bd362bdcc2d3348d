// With auth.httpExternalIdHeader, a login ends by adding an external: key to its account. Gerrit does not use that key
// to find the account.

import { compact } from 'es-toolkit';
import { quote } from '../../base/text.js';
import { describeNote } from '../note.js';
import type { LoginSite } from './login-site.js';
import { accountReached, type Login, refusedLogin, type Supplied } from './types.js';

export const EXTERNAL_SCHEME = 'external:';

/** Returns the key for the header's value. If the value is unknown, returns guesses from the name and email address. */
export function externalKeysOf(name: string, { externalId, email }: Partial<Supplied> = {}): string[] {
  const ids = externalId === undefined ? compact([name, email]).flatMap((id) => [`saml/${id}`, id]) : [externalId];
  return ids.map((id) => EXTERNAL_SCHEME + id);
}

export function withExternalId(site: LoginSite, login: Login, name: string, supplied: Supplied | undefined): Login {
  if (!site.context.logins.sendsExternalId || login.outcome === 'refused') return login;
  const account = accountReached(login);
  const notes = compact(externalKeysOf(name, supplied).map((key) => site.find(key)));
  const [obstacle] = notes;
  if (!obstacle || notes.some(({ content }) => content.account === account)) return login;
  const reason = (): string =>
    `${describeNote(obstacle)} is already taken${account === undefined ? '. The attempt leaves an empty account behind' : ''}`;
  const isSure = supplied?.isSure && supplied.externalId !== undefined;
  const provided = `auth.httpExternalIdHeader contains ${quote(obstacle.content.key.slice(EXTERNAL_SCHEME.length))}`;
  const doubt = isSure ? {} : { provided, otherwise: login };
  return refusedLogin(login.key, 'external-id-taken', reason, { account, obstacle, ...doubt });
}
