// This folder works out how a change of settings affects the logins and groups of every account, edited or not.

import { Advice } from '../../base/advice.js';
import { append, distinct, flatMap, sortedUnique } from '../../base/collections.js';
import { watchMemory } from '../../base/memory.js';
import { isLoginKey, nameOf } from '../../gerrit/key.js';
import { attemptsOf, canLogIn, webAttemptsOf } from '../../gerrit/login/attempts.js';
import type { SiteChange } from '../../gerrit/login/compare.js';
import { compareLogins, sitesForSettingsChange } from '../../gerrit/login/compare.js';
import { type Effect, type Effects, effectsOfChanges } from '../../gerrit/login/effects.js';
import type { LoginContext } from '../../gerrit/login/login-site.js';
import type { Attempt } from '../../gerrit/login/types.js';
import type { Mode } from '../../gerrit/mode.js';
import { hasGerritScheme } from '../../gerrit/note.js';
import type { Harm } from '../../harm/harm.js';
import { serviceUserLockouts, takeovers } from '../../harm/logins.js';
import { usernameOfEntry } from '../../harm/service-users.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { settingsSwitchOf } from '../../site/settings/switch.js';
import type { Site } from '../../site/site.js';
import { nameKey, type Snapshot } from '../snapshot.js';
import { lossOfAllGroups } from './directory-groups.js';

const ENDED_WAYS = {
  directory: {
    what: "the use of the directory's password for git and REST",
    advice: new Advice(
      'People can create an HTTP password in their Gerrit settings afterwards. Give the accounts of programs one before you change the settings',
    ),
  },
  http: {
    what: 'the use of their HTTP password for git and REST',
    advice: new Advice(
      'To keep HTTP passwords working, set auth.gitBasicAuthPolicy to HTTP. With auth.type LDAP, HTTP_LDAP works too',
    ),
  },
  web: {
    what: 'the web login, because the new auth.type uses none of their external IDs',
    advice: new Advice('"idguard plan --people" gives them the new external IDs'),
  },
};

type EndedWay = keyof typeof ENDED_WAYS;

interface EffectsContext {
  snapshot: Snapshot;
  sitesFor(accounts: number[]): SiteChange;
  /** The entries of serviceuser.db. */
  serviceUsers: ReadonlySet<string>;
  /** False if an export says what the web logins send. */
  guessesWebLogins: boolean;
  /** Returns true if the account's individual effects are already reported with those of an edit. */
  isEdited?(account: number): boolean;
}

/** Returns a function that shows any accounts under the current settings, and under the new ones with `mode`. */
export function sitesOfSwitch(site: Site, snapshot: Snapshot, mode: Mode): EffectsContext['sitesFor'] {
  const contextOf = (context: LoginContext): LoginContext => accountsIn(site).loginContext(context, snapshot.accounts);
  const today = contextOf({ logins: settingsSwitchOf(site)?.from ?? site.logins, mode: site.gerrit?.mode ?? mode });
  const later = contextOf({ logins: site.logins, mode });
  return (accounts) =>
    sitesForSettingsChange(
      flatMap(accounts, (account) => snapshot.notesOf(account)),
      today,
      later,
    );
}

const wayOf = ({ way, hasDirectoryPassword }: Attempt): EndedWay => {
  if (hasDirectoryPassword) return 'directory';
  return way === 'web' ? 'web' : 'http';
};

/** Returns the account and all others that share one of its names in any case, because a login may reach them. */
const withAccountsOfSameName = (snapshot: Snapshot, account: number): number[] =>
  distinct([
    account,
    ...flatMap(snapshot.notesOf(account), ({ content: { key } }) =>
      isLoginKey(key) ? snapshot.byName.besides(account, nameKey(key)) : [],
    ),
  ]);

interface AccountEffects {
  ended: EndedWay[];
  effects: Effect[];
  harms: Harm[];
  /** True if the account's SSH keys and tokens could make a difference. */
  dependsOnSecrets: boolean;
}

function changesFor(scope: EffectsContext, account: number): AccountEffects {
  const sites = scope.sitesFor(withAccountsOfSameName(scope.snapshot, account));
  const { before, after } = sites;
  const own = before.ofAccount(account);
  const attempts = attemptsOf(before, own).filter(({ way }) => way !== 'web' || scope.guessesWebLogins);
  const compared = compareLogins(sites, account, attempts);
  // An edit may repair what the new settings alone would break, but not what they rule out.
  const isEdited = scope.isEdited?.(account);
  const changes = isEdited ? compared.filter(({ result }) => result === 'own' || result === 'ruled-out') : compared;
  const keepsWebLogin = (): boolean => canLogIn(after, account, webAttemptsOf(after, after.ofAccount(account)));
  const ruledOut = changes.filter(
    ({ result, attempt }) => result === 'ruled-out' && !(attempt.way === 'web' && keepsWebLogin()),
  );
  const ended = distinct(ruledOut.map(({ attempt }) => wayOf(attempt)));
  const effects = effectsOfChanges(changes);
  const entry = own
    .map(({ content }) => nameOf(content.key))
    .find((name) => scope.serviceUsers.has(name) && usernameOfEntry(before, name));
  const harms = [...takeovers(sites, changes), ...(entry === undefined ? [] : serviceUserLockouts(entry, changes))];
  const dependsOnSecrets =
    effects.length > 0 || entry !== undefined || (ended.includes('http') && !before.passwordsOf(account));
  return { ended, effects, harms, dependsOnSecrets };
}

export interface SwitchEffects extends Effects {
  harms: Harm[];
}

export async function switchEffects(site: Site, scope: EffectsContext): Promise<SwitchEffects> {
  const { snapshot } = scope;
  site.showProgress('comparing the settings');
  const ended = new Map<EndedWay, number[]>();
  const effects: Effect[] = [];
  const harms: Harm[] = [];
  const record = (account: number, changes: AccountEffects): void => {
    watchMemory();
    for (const way of changes.ended) append(ended, way, account);
    effects.push(...changes.effects);
    harms.push(...changes.harms);
  };

  // Reading every account's secrets takes long, so that is done only for those that may lose the use of one.
  const leavesDirectory = settingsSwitchOf(site)?.leavesDirectory;
  const needingSecrets: number[] = [];
  const losingGroups: number[] = [];
  for (const account of sortedUnique(snapshot.notes.accounts)) {
    const changes = changesFor(scope, account);
    if (changes.dependsOnSecrets) needingSecrets.push(account);
    else record(account, changes);
    if (leavesDirectory && snapshot.isActive(account) && snapshot.notesOf(account).some(hasGerritScheme))
      losingGroups.push(account);
  }
  await accountsIn(site).readSecrets(flatMap(needingSecrets, (account) => withAccountsOfSameName(snapshot, account)));
  for (const account of needingSecrets) record(account, changesFor(scope, account));

  const ways = [...ended].map(([way, accounts]) => ({ accounts: sortedUnique(accounts), ...ENDED_WAYS[way] }));
  return { effects, harms, sharedLosses: [...ways, ...(await lossOfAllGroups(site, losingGroups))] };
}
