// The steps that an admin has to take after an edit. Web and HTTP logins see changed external IDs at once. SSH
// logins and tokens need a cache flush, and account search needs a reindex.

import { join } from 'node:path';
import { compact, takeRightWhile } from 'es-toolkit';
import { accessTo, GerritStep } from '../advice/gerrit.js';
import { gitCommand } from '../advice/git.js';
import { adviceToRun, FIX, idguardCommand } from '../advice/idguard.js';
import { shellLine, shellWord } from '../advice/shell.js';
import { Advice, listSome, quote } from '../base/messages.js';
import type { LostName } from '../edit/effects/found.js';
import type { EditOutcome } from '../edit/outcome.js';
import type { Membership } from '../edit/trailers.js';
import { type ListName, listPath, MOST_ACCOUNTS_IN_COMMAND, membershipRequests } from '../edit/write/lists.js';
import { CONFIG_REF } from '../gerrit/refs.js';
import { gerritProcess } from '../site/running.js';
import { loginSettingsIn } from '../site/settings/login-settings.js';
import { refCacheOf } from '../site/write-harms.js';
import { changeSummary } from './changes-text.js';
import { pushSteps } from './pushes.js';

type RunningOrStopped = 'running' | 'stopped';

/** The steps to take after an edit, in order. If `condition` is set, they apply only when Gerrit is in that state. */
export interface StepList {
  condition?: RunningOrStopped;
  steps: Advice[];
}

const listFileIfLong = ({ edits: [edit] }: EditOutcome, name: ListName, items: unknown[]): string | undefined =>
  edit && items.length > MOST_ACCOUNTS_IN_COMMAND ? listPath(edit, name) : undefined;

function stepsWhileRunning(outcome: EditOutcome): Advice[] {
  const { site, edits, reindex, hasHiddenNotes } = outcome;
  const access = accessTo(site);
  function flush(cache: string, why: string): Advice | undefined {
    const text = `flush Gerrit's ${cache} cache${access ? '' : ` (gerrit flush-caches --cache ${cache})`}, ${why}`;
    return hasHiddenNotes ? undefined : new GerritStep(text, access ? [access.flush(cache)] : []);
  }
  const projects = edits.find(({ moves }) => moves.some(({ serverRef }) => serverRef === CONFIG_REF))?.site;
  const hasServiceUserCache = projects && projects.gerrit?.hasPlugin('serviceuser') !== false;
  // From version 3.9, the plugin notices a push by itself. A clone cannot tell which version the server has.
  const pluginFlush = projects?.isClone
    ? new Advice("if the serviceuser plugin is older than 3.9, flush Gerrit's serviceuser-storage cache")
    : flush('serviceuser-storage', 'so that the serviceuser plugin sees the change');
  const { outdatesSshKeys: sshkeys, outdatesTokens: tokens } = changeSummary(outcome.changes);
  const config = site.gerrit ?? site.config;
  const hasSsh = !/^(off|none|no)$/i.test(config?.get('sshd', 'listenAddress') ?? '');
  const hasTokenCache = !config || loginSettingsIn(config).httpPolicy.startsWith('HTTP');
  const reindexing = `reindex ${reindex.length > 1 ? 'accounts' : 'account'} ${listSome(reindex, String)}${access ? '' : ' (gerrit index start accounts --force)'}, so that searches for accounts see the change`;
  const list = access?.probe && listFileIfLong(outcome, 'reindex', reindex);
  const forMany = list && `xargs -I ID ${shellLine(access.reindex(['ID']).flat())} <${shellWord(list)}`;
  return compact([
    sshkeys && hasSsh && flush('sshkeys', 'so that SSH logins see the change'),
    tokens && hasTokenCache && flush('tokens', 'so that HTTP logins see the change'),
    hasServiceUserCache && pluginFlush,
    reindex.length > 0 && new GerritStep(reindexing, access?.reindex(reindex) ?? [], forMany),
  ]);
}

function stepsWhileStopped({ site: { gerrit }, reindex }: EditOutcome): Advice[] {
  if (reindex.length === 0) return [];
  const command =
    gerrit &&
    shellLine(['java', '-jar', join(gerrit.dir, 'bin/gerrit.war'), 'reindex', '--index', 'accounts', '-d', gerrit.dir]);
  return [new Advice('rebuild the accounts index before you start Gerrit', command)];
}

/**
 * Returns the steps that change the mode settings: those before a migration reaches a running Gerrit, and those after.
 */
function migrationSteps(
  { site, migratedTo: to, isUndo }: EditOutcome,
  state: RunningOrStopped,
): [before: Advice[], after: Advice[]] {
  if (!to) return [[], []];
  const { gerrit, settings } = site;
  const idguardModeSteps =
    (settings.savedMode ?? to) !== to
      ? [new Advice('set the new mode for idguard too', gitCommand(site, 'config', 'idguard.mode', to))]
      : [];
  if (gerrit?.mode === to) return [[], idguardModeSteps];
  const everywhere = 'on every primary and replica';
  const isInsensitive = String(to === 'case-insensitive');
  if (state === 'stopped') {
    const text = `before you start Gerrit, set auth.userNameCaseInsensitive to ${isInsensitive} and turn migration mode off, ${everywhere}`;
    const set = (name: string, value: string): string | undefined =>
      gerrit && shellLine(['git', 'config', '--file', gerrit.modeSource, `auth.${name}`, value]);
    const modeCommand = set('userNameCaseInsensitive', isInsensitive);
    const setMode = new Advice(text, modeCommand, set('userNameCaseInsensitiveMigrationMode', 'false'));
    if (!isUndo) return [[setMode], idguardModeSteps];
    const newAccounts =
      'migrate the external IDs that were created since the edit that you have undone. Otherwise their owners lose their accounts in the next step';
    return [[adviceToRun(site, newAccounts, { kind: 'migrate', to }), setMode], idguardModeSteps];
  }
  const enter = `put Gerrit in migration mode, unless it already is: set auth.userNameCaseInsensitive and auth.userNameCaseInsensitiveMigrationMode to true ${everywhere}, and restart Gerrit`;
  const leave =
    to === 'case-insensitive'
      ? `end migration mode: set auth.userNameCaseInsensitiveMigrationMode to false ${everywhere}, and restart Gerrit`
      : `stop Gerrit, and run the migration once more on the server, because Gerrit stores new accounts the case-insensitive way until it stops. Then set auth.userNameCaseInsensitive to false ${everywhere}, and start Gerrit`;
  return [gerrit?.mode === 'migration' ? [] : [new Advice(enter)], [new Advice(leave), ...idguardModeSteps]];
}

function membershipSteps(outcome: EditOutcome, isRunning: boolean): Advice[] {
  const { memberships, site } = outcome;
  if (memberships.length === 0) return [];
  const access = accessTo(site);
  const describe = ({ account, group, isRemoval }: Membership): string =>
    `${isRemoval ? 'remove' : 'add'} account ${account} ${isRemoval ? 'from' : 'to'} the group ${quote(group.name)}`;
  const text = `${isRunning ? '' : 'when Gerrit is running, '}${listSome(memberships, describe)}`;
  if (!access) return [new Advice(`${text}, with Gerrit's SSH command "set-members"`)];
  const list = listFileIfLong(outcome, 'groups', memberships);
  return [new GerritStep(text, membershipRequests(access, memberships), list && shellLine(['sh', '-e', list]))];
}

function usernameSteps({ site, lostUsernames: usernames }: EditOutcome): Advice[] {
  const describe = ({ account, kept, lost }: LostName): string =>
    `${quote(kept)} instead of ${quote(lost)} (account ${account})`;
  const [first, second] = usernames;
  if (!first) return [];
  const text = `tell ${second ? 'these people' : 'the person'} which username to use for SSH and HTTP: ${listSome(usernames, describe)}`;
  const [from, to] = second ? ['OLD', 'NEW'] : [first.kept, first.lost];
  const renaming = idguardCommand(site, { kind: 'rename', from: `username:${from}`, to: `username:${to}` });
  if (!renaming) return [new Advice(text)];
  const other = second ? 'another one' : quote(first.lost);
  return [new Advice(`${text}. To change the username to ${other} instead, run "${renaming}"`)];
}

const REPLICATING_PLUGINS = ['replication', 'pull-replication', 'multi-site', 'high-availability'];

function stepsForGerritState(outcome: EditOutcome, state: RunningOrStopped): Advice[] {
  const { site, edits, hasHiddenNotes } = outcome;
  const isOnServer = !site.isClone && edits.length > 0;
  const mayReplicate = isOnServer && REPLICATING_PLUGINS.some((name) => site.gerrit?.hasPlugin(name) ?? true);
  const [before, after] = migrationSteps(outcome, state);
  const hidden = adviceToRun(
    site,
    'do not restart Gerrit or flush its caches yet. Some external IDs are stored in the wrong place, and their owners would be locked out. First move them with',
    FIX,
  );
  const restart = new Advice('restart Gerrit, because it keeps the refs in memory and does not notice this edit');
  const replication = new Advice(
    'if you use replication or multi-site, start replication of this project by hand. Those plugins only notice changes that Gerrit makes itself',
  );
  return [
    ...before,
    ...pushSteps(outcome),
    ...(hasHiddenNotes ? [hidden] : []),
    ...(state === 'running' && edits.some((edit) => refCacheOf(edit.site)) ? [restart] : []),
    ...(state === 'running' ? stepsWhileRunning(outcome) : stepsWhileStopped(outcome)),
    ...(mayReplicate ? [replication] : []),
    ...after,
  ];
}

/**
 * Returns the next steps after an edit. There are two lists if it is not known whether Gerrit is running, and the
 * steps depend on that.
 */
export function nextStepsAfter(outcome: EditOutcome, isRunning = false): StepList[] {
  const { site, edits, refusal, refusedHarms, migratedTo } = outcome;
  if (refusal || refusedHarms || (edits.length + outcome.memberships.length === 0 && !migratedTo)) return [];
  if (edits.some(({ outlook }) => outlook?.rejection)) return [{ steps: pushSteps(outcome) }];
  const onServer = site.servingGerrit ? gerritProcess(site.servingGerrit.dir).state : 'unknown';
  const knownState = site.isClone || isRunning ? 'running' : onServer;
  const memberships = membershipSteps(outcome, knownState === 'running');
  const steps = (state: RunningOrStopped): Advice[] => [
    ...stepsForGerritState(outcome, state),
    ...memberships,
    ...usernameSteps(outcome),
  ];
  if (knownState !== 'unknown') return [{ steps: steps(knownState) }];
  const running = steps('running');
  const stopped = steps('stopped');
  if (JSON.stringify(running) === JSON.stringify(stopped)) return [{ steps: running }];
  return [
    { condition: 'running', steps: running },
    { condition: 'stopped', steps: stopped },
  ];
}

/**
 * Merges the lists into one list. A step that both lists have appears once, and any other step starts with its
 * condition.
 */
export function mergeNextSteps([first, second]: StepList[]): Advice[] {
  if (!first || !second) return first?.steps ?? [];
  const isIn = ({ steps }: StepList, step: Advice): boolean => steps.some(({ text }) => text === step.text);
  const withCondition = (condition: string, { text, commands }: Advice): Advice =>
    new Advice(`${condition}, ${text}`, ...commands);
  const running = first.steps.map((step) => (isIn(second, step) ? step : withCondition('if Gerrit is running', step)));
  const stopped = second.steps
    .filter((step) => !isIn(first, step))
    .map((step) => withCondition('if Gerrit is stopped', step));
  const sharedEnding = takeRightWhile(running, (step) => isIn(second, step));
  return [...running.slice(0, running.length - sharedEnding.length), ...stopped, ...sharedEnding];
}
