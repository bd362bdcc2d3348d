// What a switch of settings does to the logins of every account, edited or not.

import { partition, uniq } from 'es-toolkit';
import { Advice } from '../../base/advice.js';
import { append, ascending, distinct, flatMap } from '../../base/collections.js';
import { isLoginKey } from '../../gerrit/key.js';
import { attemptsOf, canLogIn } from '../../gerrit/login/attempts.js';
import {
  type Effect,
  type Effects,
  isRuledOut,
  loginEffectsOn,
  type Sites,
  sitesAcross,
} from '../../gerrit/login/effects.js';
import { logIn } from '../../gerrit/login/log-in.js';
import type { LoginContext, LoginSite } from '../../gerrit/login/login-site.js';
import type { Attempt } from '../../gerrit/login/types.js';
import type { Mode } from '../../gerrit/mode.js';
import { isWebName } from '../../gerrit/note.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { switchOf } from '../../site/settings/switch.js';
import type { Site } from '../../site/site.js';
import { nameKey, type Snapshot } from '../snapshot.js';
import { ldapGroupLoss } from './directory-groups.js';

const ENDED_WAYS = {
  directory: {
    what: "the directory's password for git and REST",
    cure: new Advice(
      'People make an HTTP password in their settings afterwards. Give technical users one before the switch',
    ),
  },
  http: {
    what: 'the HTTP password for git and REST',
    cure: new Advice('To keep those, set auth.gitBasicAuthPolicy to HTTP, or with auth.type LDAP to HTTP_LDAP'),
  },
  web: {
    what: 'the web login, as the new auth.type looks up none of their keys',
    cure: new Advice('A plan with --people gives them the new keys'),
  },
};

type EndedWay = keyof typeof ENDED_WAYS;

interface Scope {
  snapshot: Snapshot;
  sitesWith(accounts: number[]): Sites;
  /** False where a file of people tells the web logins. */
  guessesWebLogins: boolean;
  /** True of the accounts whose other effects are told with those of an edit. */
  isEdited?(account: number): boolean;
}

/** Gives any accounts of a site under today's settings, and under those to come with this mode. */
export function sitesOfSwitch(site: Site, snapshot: Snapshot, mode: Mode): Scope['sitesWith'] {
  const contextOf = (context: LoginContext): LoginContext =>
    accountsIn(site).loginContext(context, (id) => snapshot.accounts.get(id));
  const today = contextOf({ logins: switchOf(site)?.from ?? site.logins, mode: site.gerrit?.mode ?? mode });
  const later = contextOf({ logins: site.logins, mode });
  return (accounts) =>
    sitesAcross(
      flatMap(accounts, (account) => snapshot.notesOf(account)),
      today,
      later,
    );
}

const wayOf = ({ way, hasDirectoryPassword }: Attempt): EndedWay => {
  if (hasDirectoryPassword) return 'directory';
  return way === 'web' ? 'web' : 'http';
};

/** A name in another spelling may lead to one of these. */
const withNamesakes = (snapshot: Snapshot, account: number): number[] =>
  distinct([
    account,
    ...flatMap(snapshot.notesOf(account), ({ content: { key } }) =>
      isLoginKey(key) ? snapshot.byName.get(nameKey(key)) : [],
    ),
  ]);

function changesFor(scope: Scope, account: number): { ended: EndedWay[]; effects: Effect[] } {
  const { before, after } = scope.sitesWith(withNamesakes(scope.snapshot, account));
  const attemptsOn = (site: LoginSite): Attempt[] => attemptsOf(site, site.ofAccount(account));
  const isWeb = ({ way }: Attempt): boolean => way === 'web';
  const isLost = (attempt: Attempt): boolean =>
    !canLogIn(after, account, [attempt]) && canLogIn(before, account, [attempt]);
  const lost = attemptsOn(before).filter((attempt) => (scope.guessesWebLogins || !isWeb(attempt)) && isLost(attempt));
  const [ruledOut, others] = partition(lost, (attempt) => isRuledOut(logIn(after, attempt)));
  const isReplaced = (attempt: Attempt): boolean =>
    isWeb(attempt) && canLogIn(after, account, attemptsOn(after).filter(isWeb));
  const change = { before, unedited: after, after, survivorOf: () => account };
  return {
    ended: uniq(ruledOut.filter((attempt) => !isReplaced(attempt)).map(wayOf)),
    effects: scope.isEdited?.(account) ? [] : loginEffectsOn(change, account, others),
  };
}

export async function switchEffects(site: Site, scope: Scope): Promise<Effects> {
  const { snapshot } = scope;
  site.showProgress('comparing the settings');
  const ended = new Map<EndedWay, number[]>();
  const effects: Effect[] = [];
  const record = (account: number, changes: ReturnType<typeof changesFor>): void => {
    for (const way of changes.ended) append(ended, way, account);
    effects.push(...changes.effects);
  };

  // Reading every account's secrets takes long, so that is done only for those that may lose the use of one.
  const holders = ascending(snapshot.notes.accounts());
  const doubtful: number[] = [];
  for (const account of holders) {
    const changes = changesFor(scope, account);
    if (changes.ended.includes('http') || changes.effects.length > 0) doubtful.push(account);
    else record(account, changes);
  }
  await accountsIn(site).readSecrets(doubtful.flatMap((account) => withNamesakes(snapshot, account)));
  for (const account of doubtful) record(account, changesFor(scope, account));

  const isInDirectory = (account: number): boolean =>
    snapshot.isActive(account) && snapshot.notesOf(account).some(isWebName);
  const leaving = switchOf(site)?.from.asksDirectory && !site.logins.asksDirectory ? holders.filter(isInDirectory) : [];
  const ways = [...ended].map(([way, accounts]) => ({ accounts, ...ENDED_WAYS[way] }));
  return { effects, sharedLosses: [...ways, ...(await ldapGroupLoss(groupsIn(site), leaving, 'all'))] };
}
