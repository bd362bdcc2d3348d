// This folder runs idguard as a git or Gerrit hook. It reads the hook's input, checks the push, and prints or logs the
// result.

import { constants, existsSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { partial } from 'es-toolkit';
import getStream from 'get-stream';
import { isWritable, statIfPresent, withOpenFile } from '../base/files.js';
import { LIMITS } from '../base/limits.js';
import { Advice, CannotRun, oneOf, quote } from '../base/messages.js';
import { judgeCommit, judgePush } from '../check/check-push.js';
import type { RefUpdate } from '../check/checked.js';
import { Findings } from '../check/findings.js';
import type { UpdateSteps } from '../check/steps.js';
import { EXTERNAL_IDS_REF, type GuardedRef, isGuardedRef } from '../gerrit/refs.js';
import { findRepository } from '../git/location.js';
import { ignoreMissing, readObject, ZERO_OID } from '../git/objects.js';
import { factsOf } from '../report/findings.js';
import { hookLines } from '../report/hook-text.js';
import { noticeLines } from '../report/layout.js';
import { coloursFor, safeJson, writeLines } from '../report/output.js';
import { GerritConfig } from '../site/settings/gerrit-config.js';
import { HOOK_KINDS, type HookKind, PROBE_ANSWER, PROBE_VARIABLE, REPLICA_FLAG } from '../site/settings/hook-kinds.js';
import { type Site, type SiteOptions, withSite } from '../site/site.js';
import { ensureStateDirectory } from '../site/state-directory.js';
import { runBackgroundScan, SCAN_COMMAND, scanInBackground } from './background-scan.js';
import { type HookRequest, parseHookRequest, readsInput } from './protocols.js';

type Verdict = 'accepted' | 'rejected' | 'not enforced' | 'recorded';

const LOG_FAILED = new Advice('the log file (setting idguard.log) could not be written');

/** Throws unless the log file can be written. A hook that only logs problems is useless without it. */
function requireLog({ settings }: Site): void {
  const path = settings.log.value;
  if (!path) throw new CannotRun('idguard.log is not set, so nothing can be logged');
  const canWrite = existsSync(path) ? isWritable(path) && !statSync(path).isDirectory() : isWritable(dirname(path));
  if (!canWrite) throw new CannotRun(`${path} cannot be written, so nothing can be logged`);
}

/**
 * Appends a line of JSON for each finding. If the log cannot be written, this adds a notice, and the result of the
 * check stays the same.
 */
function logFindings(findings: Findings, hook: HookKind, uploader: string | undefined, verdict: Verdict): void {
  const path = findings.site.settings.log.value;
  if (!path || findings.listed.length === 0) return;
  const common = { time: new Date().toISOString(), hook, uploader: uploader ?? null, verdict };
  const lines = findings.listed.map((found) => `${safeJson({ ...common, ...factsOf(found) })}\n`);
  const flags = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | constants.O_NONBLOCK;
  try {
    withOpenFile(path, flags, (descriptor) => writeFileSync(descriptor, lines.join('')), 0o640);
  } catch {
    findings.notices.push(LOG_FAILED);
  }
}

// For a direct push, Gerrit runs ref-update, and then commit-received for each commit. ref-update leaves a marker file
// for each commit that it accepts, so that the launcher script need not start Node again for that commit.

/** Older marker files are deleted. The launcher script only trusts a marker for ten minutes. */
const MARKER_LIFETIME_MS = 15 * 60 * 1000;

async function markCommitsAccepted({ repository }: Site, pushed: RefUpdate, update: UpdateSteps): Promise<void> {
  try {
    const dir = ensureStateDirectory(repository.location, 'judged');
    for (const path of readdirSync(dir).map((name) => join(dir, name))) {
      if (Date.now() - (statIfPresent(path)?.mtimeMs ?? 0) > MARKER_LIFETIME_MS) rmSync(path, { force: true });
    }
    const known = update.commits?.flatMap(({ commit }) => commit ?? []);
    const commits = known ?? (await repository.listRange(pushed.oldOid, pushed.newOid, LIMITS.commitsInPush));
    for (const commit of commits) writeFileSync(join(dir, commit), '\n');
  } catch {
    // Without their marker files, the commits are simply checked again.
  }
}

const refsOf = (request: HookRequest): string[] =>
  'updates' in request ? request.updates.map(({ ref }) => ref) : [request.ref];

function gerritConfigFor({ project }: HookRequest): GerritConfig | undefined {
  if (project === undefined) return undefined;
  if (!process.env.GERRIT_SITE)
    throw new CannotRun("the environment variable GERRIT_SITE is not set. Gerrit's hooks plugin normally sets it");
  return new GerritConfig(process.env.GERRIT_SITE);
}

function isGuardedProject(request: HookRequest, gerrit: GerritConfig): boolean {
  const [ref] = refsOf(request);
  return request.project === gerrit.projectName(ref === EXTERNAL_IDS_REF ? 'allUsers' : 'allProjects');
}

async function requireRemoteTips({ repository }: Site, updates: RefUpdate[]): Promise<void> {
  for (const { ref, oldOid, newOid } of updates) {
    if (!isGuardedRef(ref) || oldOid === ZERO_OID || newOid === ZERO_OID) continue;
    const found = await readObject(repository.objects, oldOid, { type: 'commit', maxBytes: 0 }).catch(ignoreMissing);
    if (!found)
      throw new CannotRun(`the server's ${ref} has commits that this clone does not have. Fetch that ref, and rebase`);
  }
}

function verdictOf(findings: Findings, onlyLogs: boolean): Verdict {
  if (onlyLogs) return 'recorded';
  if (findings.isOk) return 'accepted';
  return findings.site.settings.enforce.value ? 'rejected' : 'not enforced';
}

/** These rules compare with another ref or project, which replication may send later. */
const CROSS_REF_RULES = ['unknown-account', 'service-user-case'] as const;

function applyReplicaSettings({ settings }: Site): void {
  // A replica compares only the old and the new tip. Checking the commits in between is the primary's job.
  settings.commits.value = 'tip';
  for (const rule of CROSS_REF_RULES)
    if (settings.rules[rule].source === 'default') settings.rules[rule] = { value: 'warning', source: 'default' };
}

async function handleRequest(site: Site, kind: HookKind, request: HookRequest, isReplica: boolean): Promise<number> {
  const onlyLogs = isReplica || request.route === 'watch';
  if (isReplica) applyReplicaSettings(site);
  if (process.env[PROBE_VARIABLE]) {
    if (onlyLogs) requireLog(site);
    writeLines(process.stdout, [`${PROBE_ANSWER}${IDGUARD_VERSION}, mode ${site.mode}`]);
    return 2;
  }
  const mostShown = request.project === undefined ? LIMITS.problemsInGitHook : LIMITS.problemsInGerritHook;
  const findings = new Findings(site, site.settings.log.value ? undefined : LIMITS.findingsInHook);
  const pushed = 'updates' in request ? request.updates : [];
  if (kind === 'pre-push') await requireRemoteTips(site, pushed);
  const updates = await judgePush(findings, pushed);
  if ('commit' in request)
    await judgeCommit(findings, request.ref as GuardedRef, request.commit, request.route === 'submit');
  const verdict = verdictOf(findings, onlyLogs);
  logFindings(findings, kind, request.uploader ?? process.env.REMOTE_USER ?? process.env.USER, verdict);
  if (verdict === 'recorded') {
    writeLines(process.stderr, findings.notices.includes(LOG_FAILED) ? noticeLines([LOG_FAILED]) : []);
    return 0;
  }

  const route = request.route === 'submit' || request.route === 'review' ? request.route : 'push';
  const audience = { route, mostShown, isLocal: kind === 'pre-push', updates } as const;
  const isSilent = findings.listed.length + findings.skipped.size === 0;
  if (!isSilent) writeLines(process.stderr, hookLines(findings, audience, coloursFor(process.stderr)));
  if (verdict === 'rejected') return 1;
  for (const each of kind === 'ref-update' ? pushed : []) {
    const update = updates.get(each.ref);
    if (update) await markCommitsAccepted(site, each, update);
  }
  return 0;
}

/** Returns the exit status. */
export async function runHook(words: string[], dir?: string, options: SiteOptions = {}): Promise<number> {
  const isReplica = words[0] === REPLICA_FLAG;
  const [name = '', ...args] = words.slice(isReplica ? 1 : 0);
  if (name === SCAN_COMMAND) return runBackgroundScan(args);
  const kind = oneOf(HOOK_KINDS, name, `unknown hook ${quote(name)}`);
  const request = parseHookRequest(kind, args, readsInput(kind) ? await getStream(process.stdin) : '');
  if (!refsOf(request).some(isGuardedRef)) return 0;
  const gerrit = gerritConfigFor(request);
  if (gerrit && !isGuardedProject(request, gerrit)) return 0;

  const siteOptions: SiteOptions = {
    ...options,
    gerritSite: gerrit?.dir ?? options.gerritSite,
    savesIndex: 'always',
    buildIndexInBackground: gerrit && request.route !== 'watch' ? partial(scanInBackground, gerrit) : undefined,
  };
  return withSite(findRepository(dir), siteOptions, (site) => handleRequest(site, kind, request, isReplica));
}
