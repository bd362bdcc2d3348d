import type { Advice } from '../../../base/advice.js';
import { canLogIn } from '../../../gerrit/login/attempts.js';
import { sitesAcross } from '../../../gerrit/login/effects.js';
import type { LoginContext, LoginSite } from '../../../gerrit/login/login-site.js';
import { type AccessChange, judgeAdministrators, keepsAccess } from '../../../people/administrators.js';
import { type Accounts, accountsIn } from '../../../site/accounts/accounts.js';
import { accountHash } from '../../../site/index/hashes.js';
import { switchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import { aloneIn, type Loaded } from '../../load/load.js';
import { Refusal } from '../../refusal.js';
import type { BeforeAndAfter } from './comparison.js';

/** Reads the accounts that the edit leaves alone. */
function readerOf(accounts: Accounts, { users }: Loaded, sites: BeforeAndAfter): AccessChange['read'] {
  return async (ids) => {
    const others = ids.filter((account) => !sites.concerned.has(account));
    const notes = 'unavailable' in users ? [] : await users.find(users.tree, others.map(accountHash));
    const stored = await accounts.read(others);
    const like = ({ context }: LoginSite): LoginContext =>
      accounts.loginContext(context, (id) => stored.get(id)?.config);
    const unedited = sitesAcross(notes, like(sites.before), like(sites.after));
    return (account) => (sites.concerned.has(account) ? sites : unedited);
  };
}

/** Refuses an edit that takes the last way in from the last administrator. Returns a notice if that cannot be told. */
export async function requireAdministrator(site: Site, loaded: Loaded, sites: BeforeAndAfter): Promise<Advice[]> {
  const owners = loaded.owners?.hasWebLogins ? loaded.owners : undefined;
  const change = { site, owners, survivorOf: sites.survivorOf, read: readerOf(accountsIn(site), loaded, sites) };
  const isShutOut = (account: number): boolean =>
    !keepsAccess(change, sites, account) && canLogIn(sites.before, account);
  const mayShutOut = aloneIn(loaded)?.effects.some(({ kind }) => kind !== 'loses');
  if (!switchOf(site) && !mayShutOut && ![...sites.concerned.keys()].some(isShutOut)) return [];

  const { refusal, notices } = await judgeAdministrators(change);
  if (!refusal) return notices;
  throw new Refusal([...notices, refusal].map(({ text }) => text).join('. So '), ...refusal.commands);
}
