// With the oauth plugin's link-to-existing-gerrit-accounts, a login first claims the gerrit: key of its username.

import { quote } from '../../base/text.js';
import { describeNote } from '../note.js';
import { authenticate, enterAccount, type Identity } from './authenticate.js';
import type { LoginSite } from './login-site.js';
import type { LoginSettings } from './settings.js';
import { type Login, refusedLogin } from './types.js';

/** True if the key's provider links accounts. If no provider is known to use the key's scheme, any of them counts. */
export function linksAccounts({ providers }: LoginSettings, key: string): boolean {
  const matching = providers.filter(({ scheme }) => key.startsWith(`${scheme}:`));
  return (matching.length > 0 ? matching : providers).some((provider) => provider.linksAccounts);
}

export function throughProvider(site: LoginSite, identity: Identity): Login {
  const { key, username, isUsernameSure } = identity;
  const unlinked = authenticate(site, identity);
  if (username === undefined || !linksAccounts(site.context.logins, key)) return unlinked;
  const claimed = site.find(`gerrit:${username}`);
  const account = site.find(key)?.content.account;
  if (!claimed || claimed.content.account === account) return unlinked;

  const provided = isUsernameSure ? undefined : `the login sends the username ${quote(username)}`;
  if (account !== undefined) {
    const reason = (): string =>
      `the provider's external ID is on account ${account}, but the login also claims ${describeNote(claimed)}`;
    return refusedLogin(key, 'accounts-disagree', reason, { account, obstacle: claimed, provided });
  }
  if (site.inPlaceOf(key) || site.isMissing(claimed.content.account)) return unlinked;
  const linked = enterAccount(site, identity, claimed, undefined);
  return { ...linked, provided: linked.provided ?? provided };
}
