// The steps that an admin has to take after an edit. Web and HTTP logins see changed external IDs at once. SSH
// logins and tokens need a cache flush, and account search needs a reindex.

import { join } from 'node:path';
import { compact } from 'es-toolkit';
import { FIX } from '../advice/edit.js';
import { accessTo, GerritStep } from '../advice/gerrit.js';
import { gitCommand } from '../advice/git.js';
import { idguardCommand } from '../advice/idguard.js';
import { shellLine, shellWord } from '../advice/shell.js';
import { Advice, listSome, quote } from '../base/messages.js';
import type { LostName } from '../edit/effects/logins.js';
import type { EditOutcome, RepositoryEdit } from '../edit/outcome.js';
import type { Membership } from '../edit/trailers.js';
import { type ListName, listPath, MOST_ACCOUNTS_IN_COMMAND, membershipRequests } from '../edit/write/lists.js';
import { CONFIG_REF, type GuardedRef } from '../gerrit/refs.js';
import { loginSettingsIn } from '../site/settings/login-settings.js';
import type { Site } from '../site/site.js';
import { refCacheOf } from '../site/write-harms.js';
import { changeSummary } from './changes-text.js';
import { pushSteps } from './pushes.js';

export type RunningOrStopped = 'running' | 'stopped';

const editThatMoves = ({ edits }: EditOutcome, ref: GuardedRef): RepositoryEdit | undefined =>
  edits.find((edit) => edit.moves.some(({ serverRef }) => serverRef === ref));

const listFileIfLong = ({ edits: [edit] }: EditOutcome, name: ListName, items: unknown[]): string | undefined =>
  edit && items.length > MOST_ACCOUNTS_IN_COMMAND ? listPath(edit, name) : undefined;

function stepsWhileRunning(outcome: EditOutcome): Advice[] {
  const { site, reindex, hasHiddenNotes } = outcome;
  const access = accessTo(site);
  function flush(cache: string, why: string): Advice | undefined {
    const text = `flush Gerrit's ${cache} cache${access ? '' : ` (gerrit flush-caches --cache ${cache})`}, ${why}`;
    return hasHiddenNotes ? undefined : new GerritStep(text, access ? [access.flush(cache)] : []);
  }
  const projects = editThatMoves(outcome, CONFIG_REF)?.site;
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
    const commands = [
      set('userNameCaseInsensitive', isInsensitive),
      set('userNameCaseInsensitiveMigrationMode', 'false'),
    ];
    const newAccounts = new Advice(
      'migrate the external IDs that were created since the edit that you have undone. Otherwise their owners lose their accounts in the next step',
      idguardCommand(site, { kind: 'migrate', to }),
    );
    return [[...(isUndo ? [newAccounts] : []), new Advice(text, ...commands)], idguardModeSteps];
  }
  const enter = `put Gerrit in migration mode, unless it already is: set auth.userNameCaseInsensitive and auth.userNameCaseInsensitiveMigrationMode to true ${everywhere}, and restart Gerrit`;
  const leave =
    to === 'case-insensitive'
      ? `end migration mode: set auth.userNameCaseInsensitiveMigrationMode to false ${everywhere}, and restart Gerrit`
      : `stop Gerrit, and run the migration once more on the server, because Gerrit stores new accounts the case-insensitive way until it stops. Then set auth.userNameCaseInsensitive to false ${everywhere}, and start Gerrit`;
  return [gerrit?.mode === 'migration' ? [] : [new Advice(enter)], [new Advice(leave), ...idguardModeSteps]];
}

export function membershipSteps(outcome: EditOutcome, isRunning: boolean): Advice[] {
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

export function usernameSteps({ site, lostUsernames: usernames }: EditOutcome): Advice[] {
  const describe = ({ account, kept, lost }: LostName): string =>
    `${quote(kept)} instead of ${quote(lost)} (account ${account})`;
  const [first, second] = usernames;
  if (!first) return [];
  const text = `tell ${second ? 'these people' : 'the person'} which username to use for SSH and HTTP: ${listSome(usernames, describe)}`;
  const [from, to] = second ? ['OLD', 'NEW'] : [first.kept, first.lost];
  const renaming = idguardCommand(site, { kind: 'rename', from: `username:${from}`, to: `username:${to}` });
  return [
    new Advice(
      renaming
        ? `${text}. To change the username to ${second ? 'another one' : quote(first.lost)} instead, run "${renaming}"`
        : text,
    ),
  ];
}

function mayReplicate({ gerrit }: Site): boolean {
  return (
    !gerrit ||
    ['replication', 'pull-replication', 'multi-site', 'high-availability'].some((name) => gerrit.hasPlugin(name))
  );
}

export function stepsForGerritState(outcome: EditOutcome, state: RunningOrStopped): Advice[] {
  const { site, edits, hasHiddenNotes } = outcome;
  const [before, after] = migrationSteps(outcome, state);
  const hidden = new Advice(
    'do not restart Gerrit or flush its caches yet. Some external IDs are stored in the wrong place, and their owners would be locked out. First move them with',
    idguardCommand(site, FIX),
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
    ...(!site.isClone && edits.length > 0 && mayReplicate(site) ? [replication] : []),
    ...after,
  ];
}
