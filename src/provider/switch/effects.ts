// This folder works out how a change of settings affects the logins and groups of every account, edited or not.

import { append, distinct, flatMap, sortedUnique } from '../../base/collections.js';
import { watchMemory } from '../../base/limits.js';
import { Advice } from '../../base/messages.js';
import type { OpenSite } from '../../edit/open/open.js';
import type { Mode } from '../../gerrit/key.js';
import { attemptsOf, canLogIn, webAttemptsOf } from '../../gerrit/login/attempts.js';
import { compareLogins, isRuledOut, type SiteChange, startsWorking } from '../../gerrit/login/compare.js';
import { EffectList, type Effects, effectsOfChanges } from '../../gerrit/login/effects.js';
import { logIn } from '../../gerrit/login/log-in.js';
import { AFTER_REPAIR, AFTER_RESTART, LoginSite, type NoteView } from '../../gerrit/login/login-site.js';
import type { Attempt } from '../../gerrit/login/types.js';
import { accountsOf, hasGerritScheme, isReadable } from '../../gerrit/note.js';
import { isLive } from '../../gerrit/placement.js';
import type { ServiceUsers } from '../../gerrit/service-user-db.js';
import type { SiteState } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import { serviceUserLockouts, takeovers } from '../../harm/logins.js';
import type { Site } from '../../site/site.js';
import type { Owners } from '../match/owners.js';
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

/** A comparison of the settings, with what it has found so far. */
interface SwitchComparison {
  sites: SiteChange;
  serviceUsers: ServiceUsers;
  /** False if an export says what the web logins send. */
  guessesWebLogins: boolean;
  /** The accounts whose individual effects are already reported with those of an edit. */
  edited?: ReadonlySet<number>;
  found: { ended: Map<EndedWay, number[]>; effects: EffectList; harms: Harm[] };
}

/** Shows the site under the current settings, and under the new ones with `mode`. No secrets are read at first. */
function sitesOfSwitch(site: Site, state: SiteState, mode: Mode): SiteChange {
  const secretsOf = new Set<number>();
  const today = { logins: site.settingsSwitch()?.from ?? site.logins, mode: site.gerrit?.mode ?? mode, secretsOf };
  const migrated: NoteView = (note) =>
    isReadable(note) && isLive(note, 'migration') ? AFTER_REPAIR(note, mode) : undefined;
  const after = new LoginSite(
    state,
    { logins: site.logins, mode, secretsOf },
    today.mode === mode ? AFTER_RESTART : migrated,
  );
  return { before: new LoginSite(state, today, AFTER_RESTART), withNewSettingsOnly: after, after };
}

const wayOf = ({ way, hasDirectoryPassword }: Attempt): EndedWay => {
  if (hasDirectoryPassword) return 'directory';
  return way === 'web' ? 'web' : 'http';
};

/** Returns false, and adds nothing, if the account's secrets are not read yet and could make a difference. */
function addEffectsOn(scope: SwitchComparison, account: number, areSecretsRead: boolean): boolean {
  const { sites, found } = scope;
  const { before, after } = sites;
  const own = before.ofAccount(account);
  const attempts = attemptsOf(before, own).filter(({ way }) => way !== 'web' || scope.guessesWebLogins);
  const entry = before.entryOfAccount(account, scope.serviceUsers);
  // An edit may repair what the new settings alone would break, but not what they rule out.
  const isEdited = scope.edited?.has(account);
  const mayMatter = (attempt: Attempt): boolean =>
    !isEdited || entry !== undefined || isRuledOut(logIn(after, attempt));
  const compared = compareLogins(sites, account, attempts.filter(mayMatter));
  const changes = isEdited ? compared.filter(({ result }) => result === 'own' || result === 'ruled-out') : compared;
  const keepsWebLogin = (): boolean => canLogIn(after, account, webAttemptsOf(after, after.ofAccount(account)));
  const ruledOut = changes.filter(
    ({ result, attempt }) => result === 'ruled-out' && !(attempt.way === 'web' && keepsWebLogin()),
  );
  const ended = distinct(ruledOut.map(({ attempt }) => wayOf(attempt)));
  const effects = effectsOfChanges(changes);
  // The new settings may give a program a way to log in that it does not have today, such as the directory's password.
  const later = entry === undefined ? [] : compareLogins(sites, account, attemptsOf(after, own)).filter(startsWorking);
  const harms = [
    ...takeovers(sites, changes),
    ...(entry === undefined ? [] : serviceUserLockouts(entry, [...changes, ...later])),
  ];
  const losesPassword = !after.context.logins.takesNotePasswords && before.passwordsOf(account) !== undefined;
  const dependsOnSecrets =
    effects.length > 0 ||
    losesPassword ||
    entry !== undefined ||
    (ended.includes('http') && !before.passwordsOf(account));
  if (dependsOnSecrets && !areSecretsRead) return false;
  watchMemory();
  for (const way of ended) append(found.ended, way, account);
  found.effects.add(effects);
  found.harms.push(...harms);
  return true;
}

/** The whole site must be loaded. `sites` is only set if the settings change. */
export async function switchEffects(
  { site, notes: state, serviceUsers, mode, migratesTo }: OpenSite,
  owners: Owners | undefined,
  edited?: ReadonlySet<number>,
): Promise<Effects & { harms: Harm[]; sites?: SiteChange }> {
  const change = site.settingsSwitch();
  if (!state || !change) return { effects: new EffectList(), sharedLosses: [], harms: [] };
  const sites = sitesOfSwitch(site, state, migratesTo ?? mode.forRules);
  const found: SwitchComparison['found'] = { ended: new Map(), effects: new EffectList(), harms: [] };
  const scope = { sites, serviceUsers, guessesWebLogins: !owners?.hasWebLogins, edited, found };
  site.showProgress('comparing the settings');

  // Reading every account's secrets takes long, so that is done only for those that may lose the use of one.
  const needingSecrets: number[] = [];
  const losingGroups: number[] = [];
  for (const account of sortedUnique(state.all?.hasWebLogin.keys() ?? [])) {
    if (!addEffectsOn(scope, account, false)) needingSecrets.push(account);
    if (change.leavesDirectory && !state.isInactive(account) && state.ofAccount(account).some(hasGerritScheme))
      losingGroups.push(account);
  }
  // A login may also reach another account that has one of the names in another case.
  const notes = flatMap(needingSecrets, (id) => state.ofAccount(id));
  const reached = accountsOf(flatMap(notes, ({ content }) => state.withNameOf(content.key)));
  await state.loadAround([], reached);
  for (const account of reached) sites.before.context.secretsOf?.add(account);
  for (const account of needingSecrets) addEffectsOn(scope, account, true);

  const { ended, effects, harms } = found;
  const ways = [...ended].map(([way, accounts]) => ({ accounts: sortedUnique(accounts), ...ENDED_WAYS[way] }));
  return { sites, effects, harms, sharedLosses: [...ways, ...(await lossOfAllGroups(site, losingGroups))] };
}
