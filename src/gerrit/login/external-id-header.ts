// With auth.httpExternalIdHeader, a login ends by giving its account an external: key. That key finds no account.

import { compact } from 'es-toolkit';
import { quote } from '../../base/text.js';
import { describeNote } from '../note.js';
import type { LoginSite } from './login-site.js';
import { accountReached, type Login, refusedLogin, type Supplied } from './types.js';

export const EXTERNAL_SCHEME = 'external:';

/** The key that the header makes. Where its value is not known, those that it makes if it has the name or the address. */
export function externalKeysOf(name: string, { externalId, email }: Partial<Supplied> = {}): string[] {
  const ids = externalId === undefined ? compact([name, email]).flatMap((id) => [`saml/${id}`, id]) : [externalId];
  return ids.map((id) => EXTERNAL_SCHEME + id);
}

export function withExternalId(site: LoginSite, login: Login, name: string, supplied: Supplied | undefined): Login {
  if (!site.context.logins.bringsExternalId || login.outcome === 'refused') return login;
  const account = accountReached(login);
  const notes = compact(externalKeysOf(name, supplied).map((key) => site.find(key)));
  const [obstacle] = notes;
  if (!obstacle || notes.some(({ content }) => content.account === account)) return login;
  const reason = `${describeNote(obstacle)} is already taken${account === undefined ? '. The attempt leaves an empty account behind' : ''}`;
  const isSure = supplied?.isSure && supplied.externalId !== undefined;
  const provided = `auth.httpExternalIdHeader contains ${quote(obstacle.content.key.slice(EXTERNAL_SCHEME.length))}`;
  const doubt = isSure ? {} : { provided, otherwise: login };
  return refusedLogin(login.key, 'external-id-taken', reason, { account, obstacle, ...doubt });
}
