// This folder runs idguard as a git or Gerrit hook. It reads the hook's input, checks the push, and prints or logs the
// result.

import { partial } from 'es-toolkit';
import getStream from 'get-stream';
import { CannotRun, MissingObject, oneOf } from '../base/errors.js';
import { LIMITS } from '../base/limits.js';
import { quote } from '../base/text.js';
import { judgeCreation, judgePush, judgeUpdate } from '../check/check-push.js';
import type { RefUpdate } from '../check/checked.js';
import { Findings } from '../check/findings.js';
import { commitStep, singleStep, type UpdateSteps } from '../check/steps.js';
import { judgeSubmit } from '../check/submit.js';
import { EXTERNAL_IDS_REF, type GuardedRef, isGuardedRef } from '../gerrit/refs.js';
import { readNamedCommit } from '../git/commit.js';
import { findRepository } from '../git/location.js';
import { readObject, ZERO_OID } from '../git/objects.js';
import { hookLines } from '../report/hook-text.js';
import { noticeLines } from '../report/layout.js';
import { coloursFor, writeLines } from '../report/output.js';
import { accountsIn } from '../site/accounts/accounts.js';
import { GerritConfig } from '../site/settings/gerrit-config.js';
import { HOOK_KINDS, type HookKind, PROBE_ANSWER, PROBE_VARIABLE, REPLICA_FLAG } from '../site/settings/hook-kinds.js';
import type { Site, SiteOptions } from '../site/site.js';
import { withSite } from '../site/with-site.js';
import { markCommitsAccepted } from './accepted-commits.js';
import { runBackgroundScan, SCAN_COMMAND, scanInBackground } from './background-scan.js';
import { LOG_FAILED, type LoggedVerdict, logFindings, requireLog } from './log.js';
import { type HookRequest, parseHookRequest, readsInput } from './protocols.js';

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
    await readObject(repository.objects, oldOid, { type: 'commit', maxBytes: 0 }).catch((error: unknown) => {
      if (!(error instanceof MissingObject)) throw error;
      throw new CannotRun(`the server's ${ref} has commits that this clone does not have. Fetch that ref, and rebase`);
    });
  }
}

async function checkRequest(
  findings: Findings,
  kind: HookKind,
  request: HookRequest,
): Promise<Map<string, UpdateSteps>> {
  const { site } = findings;
  if ('updates' in request) {
    if (kind === 'pre-push') await requireRemoteTips(site, request.updates);
    return judgePush(findings, request.updates);
  }
  const ref = request.ref as GuardedRef;
  const { objects, refs } = site.repository;
  const change = await readNamedCommit(objects, ref, request.commit);
  const since = refs.get(ref) ?? null;
  const tip = since === null ? undefined : await readNamedCommit(objects, ref, since);
  findings.checked.push({ ref, commit: change.oid, source: ref, since });
  if (request.route !== 'submit')
    await judgeUpdate(findings, ref, singleStep(tip?.tree, await commitStep(objects, change)));
  else if (tip) await judgeSubmit(findings, ref, tip, change);
  else await judgeCreation(findings, ref, change, accountsIn(site));
  return new Map();
}

function verdictOf(findings: Findings, onlyLogs: boolean): LoggedVerdict {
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
  const updates = await checkRequest(findings, kind, request);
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
  for (const pushed of kind === 'ref-update' && 'updates' in request ? request.updates : []) {
    const update = updates.get(pushed.ref);
    if (update) await markCommitsAccepted(site, pushed, update);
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
