// What Gerrit needs after an edit. Web and HTTP logins are right at once; SSH logins and account search are not.

import { join } from 'node:path';
import { Advice, shellLine } from '../base/advice.js';
import { listSome, quote } from '../base/text.js';
import type { EditOutcome, RepositoryEdit } from '../edit/outcome.js';
import { listPath, MOST_ACCOUNTS_IN_COMMAND } from '../edit/write/lists.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, type GuardedRef } from '../gerrit/refs.js';
import { gitCommand, idguardCommand } from '../site/commands.js';
import { accessTo } from '../site/gerrit-access.js';
import { type GerritState, gerritState } from '../site/running.js';
import type { Site } from '../site/site.js';
import { pushSteps } from './pushes.js';

const moves = ({ edits }: EditOutcome, ref: GuardedRef): RepositoryEdit | undefined =>
  edits.find((edit) => edit.moves.some(({ serverRef }) => serverRef === ref));

const listOf = ({ edits: [edit] }: EditOutcome, name: 'reindex' | 'groups', items: unknown[]): string | undefined =>
  edit && items.length > MOST_ACCOUNTS_IN_COMMAND ? listPath(edit, name) : undefined;

function whileRunning(outcome: EditOutcome, lead: string): Advice[] {
  const { reindex, hasHiddenNotes } = outcome;
  const access = accessTo(outcome.site);
  const list = listOf(outcome, 'reindex', reindex);
  const flush = (cache: string, why: string): Advice[] =>
    hasHiddenNotes ? [] : [new Advice(`${lead}flush Gerrit's cache ${cache}, ${why}`, access?.flush(cache))];
  const projects = moves(outcome, CONFIG_REF)?.site;
  const hasServiceUserCache = projects && projects.gerrit?.hasPlugin('serviceuser') !== false;
  // A later plugin notices a push, and from a clone there is no telling which one is there.
  const pluginFlush = projects?.isClone
    ? [new Advice("if the serviceuser plugin is older than 3.9, flush Gerrit's cache serviceuser-storage")]
    : flush('serviceuser-storage', 'for the plugin');
  const reindexing = `${lead}reindex account ${listSome(reindex, String)}, for account search${access ? '' : ' (POST /a/accounts/ID/index)'}`;
  return [
    ...(moves(outcome, EXTERNAL_IDS_REF) ? flush('sshkeys', 'for SSH logins') : []),
    ...(hasServiceUserCache ? pluginFlush : []),
    ...(reindex.length > 0 ? [new Advice(reindexing, ...(access?.reindex(reindex, list) ?? []))] : []),
  ];
}

function whileStopped({ site: { gerrit }, reindex }: EditOutcome, lead: string): Advice[] {
  if (reindex.length === 0) return [];
  const command =
    gerrit &&
    shellLine(['java', '-jar', join(gerrit.dir, 'bin/gerrit.war'), 'reindex', '--index', 'accounts', '-d', gerrit.dir]);
  return [new Advice(`${lead}rebuild the accounts index before Gerrit starts`, command)];
}

function refreshSteps(outcome: EditOutcome, state: GerritState): Advice[] {
  if (state === 'running') return whileRunning(outcome, '');
  if (state === 'stopped') return whileStopped(outcome, '');
  return [...whileRunning(outcome, 'if Gerrit is running, '), ...whileStopped(outcome, 'if it is stopped, ')];
}

/** The settings that a migration needs before its commit reaches a running Gerrit, and afterwards. */
function migrationSteps(
  { site, migratedTo: to }: EditOutcome,
  state: GerritState,
): [before: Advice[], after: Advice[]] {
  if (!to) return [[], []];
  const { gerrit, settings } = site;
  const own =
    settings.mode.source === 'git config' && site.mode !== to
      ? [new Advice('tell idguard the new mode', gitCommand(site, 'config', 'idguard.mode', to))]
      : [];
  if (gerrit?.mode === to) return [[], own];
  const everywhere = 'on every primary and replica';
  const isInsensitive = String(to === 'case-insensitive');
  if (gerrit && state === 'stopped') {
    const set = (name: string, value: string): string =>
      shellLine(['git', 'config', '--file', gerrit.modeSource, `auth.${name}`, value]);
    const commands = [
      set('userNameCaseInsensitive', isInsensitive),
      set('userNameCaseInsensitiveMigrationMode', 'false'),
    ];
    return [[new Advice(`before Gerrit starts, set the mode ${everywhere}`, ...commands)], own];
  }
  const enter = `unless that is done, set auth.userNameCaseInsensitive and auth.userNameCaseInsensitiveMigrationMode to true ${everywhere}, and restart Gerrit`;
  const leave =
    to === 'case-insensitive'
      ? `set auth.userNameCaseInsensitiveMigrationMode to false ${everywhere}, and restart Gerrit`
      : `stop Gerrit, and migrate once more on the server, as first logins are filed lower-cased until then. Set auth.userNameCaseInsensitive to false ${everywhere}, and start it`;
  return [gerrit?.mode === 'migration' ? [] : [new Advice(enter)], [new Advice(leave), ...own]];
}

function membershipSteps(outcome: EditOutcome, state: GerritState): Advice[] {
  const { memberships, site } = outcome;
  if (memberships.length === 0) return [];
  const access = accessTo(site);
  const whom = listSome(memberships, ({ account, group }) => `account ${account} to ${quote(group.name)}`);
  const text = `${state === 'running' ? '' : 'while Gerrit runs, '}add ${whom}`;
  if (!access) return [new Advice(`${text} (gerrit set-members)`)];
  const list = listOf(outcome, 'groups', memberships);
  if (list) return [new Advice(text, shellLine(['sh', '-e', list]))];
  return [new Advice(text, ...memberships.map(({ account, group }) => access.addMember(group.uuid, account)))];
}

function mayReplicate({ gerrit }: Site): boolean {
  return (
    !gerrit ||
    ['replication', 'pull-replication', 'multi-site', 'high-availability'].some((name) => gerrit.hasPlugin(name))
  );
}

/** What remains to do, in order. */
export function nextSteps(outcome: EditOutcome): Advice[] {
  const { site, edits, hasHiddenNotes } = outcome;
  if (edits.length === 0 && !outcome.migratedTo) return [];
  let state: GerritState = site.isClone ? 'running' : 'unknown';
  if (site.gerrit && site.isServed) state = gerritState(site.gerrit.dir);
  const [before, after] = migrationSteps(outcome, state);
  const pushes = pushSteps(outcome);
  if (edits.some(({ outlook }) => outlook?.rejection)) return pushes;

  const hidden = new Advice(
    'some notes are hidden, and a restart or a flush would lock their owners out. Refile them first',
    idguardCommand(site, ['fix']),
  );
  const replication = new Advice(
    "an edit on the server makes no event, so replication and multi-site's global ref database miss it. Start replication of this project by hand",
  );
  return [
    ...before,
    ...pushes,
    ...(hasHiddenNotes ? [hidden] : []),
    ...refreshSteps(outcome, state),
    ...(!site.isClone && edits.length > 0 && mayReplicate(site) ? [replication] : []),
    ...after,
    ...membershipSteps(outcome, state),
  ];
}
