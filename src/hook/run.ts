import { Checker } from '../check/checker.js';
import { commitStep } from '../check/steps.js';
import { commitOfRef } from '../check/targets.js';
import { CannotRun, MissingObject } from '../errors.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, isGuardedRef } from '../gerrit/refs.js';
import { readSite } from '../gerrit/site.js';
import { findRepository } from '../git/location.js';
import { readObject, ZERO_OID } from '../git/objects.js';
import { LIMITS } from '../limits.js';
import { type HookPolicy, hookLines } from '../report/hook-text.js';
import { coloursFor, writeLines } from '../report/output.js';
import type { RefUpdate } from '../report/types.js';
import { quote } from '../text.js';
import { type Workspace, type WorkspaceOptions, withWorkspace } from '../workspace.js';
import { HOOK_KINDS, type HookKind, PROBE_ANSWER, PROBE_VARIABLE } from './kinds.js';
import { type HookRequest, parseHookRequest, readsInput } from './protocols.js';
import { judgeSubmit } from './submit.js';

const OPTIONS = { mostListed: LIMITS.findingsInHook };

async function readInput(): Promise<string> {
  let input = '';
  for await (const chunk of process.stdin.setEncoding('utf8')) input += chunk;
  return input;
}

function isOurs(request: HookRequest): boolean {
  const refs = request.action === 'push' ? request.updates.map(({ ref }) => ref) : [request.ref];
  if (request.project === undefined || !refs.some(isGuardedRef)) return refs.some(isGuardedRef);
  if (!process.env.GERRIT_SITE) throw new CannotRun("GERRIT_SITE is not set, though Gerrit's hooks plugin sets it");
  const { allUsers, allProjects } = readSite(process.env.GERRIT_SITE);
  return (
    (request.project === allUsers && refs.includes(EXTERNAL_IDS_REF)) ||
    (request.project === allProjects && refs.includes(CONFIG_REF))
  );
}

async function requireRemoteTips({ repository }: Workspace, updates: RefUpdate[]): Promise<void> {
  for (const { ref, oldOid, newOid } of updates) {
    if (!isGuardedRef(ref) || oldOid === ZERO_OID || newOid === ZERO_OID) continue;
    await readObject(repository.objects, oldOid, 0).catch((error: unknown) => {
      if (!(error instanceof MissingObject)) throw error;
      throw new CannotRun(
        `the server's ${ref} has commits that this clone lacks. Run git fetch on that ref, and rebase`,
      );
    });
  }
}

async function judge(workspace: Workspace, kind: HookKind, request: HookRequest): Promise<Checker> {
  let checker = new Checker(workspace, OPTIONS);
  if (request.action === 'push') {
    if (kind === 'pre-push') await requireRemoteTips(workspace, request.updates);
    await checker.judgePush(request.updates);
    return checker;
  }

  const { ref } = request;
  if (!isGuardedRef(ref)) return checker;
  const { objects, refs } = workspace.repository;
  const change = await commitOfRef(objects, ref, request.commit);
  const tipOid = refs.get(ref);
  const tip = tipOid === undefined ? undefined : await commitOfRef(objects, ref, tipOid);
  if (request.action === 'submit') {
    if (tip) checker = await judgeSubmit(workspace, { ref, tip, change }, OPTIONS);
    else await checker.audit(ref, change);
  } else if (request.isForReview || workspace.settings.commits.value === 'each') {
    await checker.judgeSteps(ref, tip?.tree, [await commitStep(objects, change)]);
  }
  checker.findings.checked.push({ ref, commit: change.oid, source: ref, since: tipOid ?? null });
  return checker;
}

function policyOf({ settings }: Workspace, request: HookRequest): HookPolicy {
  return {
    isEnforced: settings.enforce.value,
    judgesEachCommit: (ref) =>
      request.action !== 'push' ||
      (settings.commits.value === 'each' &&
        request.updates.some((each) => each.ref === ref && each.oldOid !== ZERO_OID)),
  };
}

/** Returns the exit status. */
export async function runHook(
  [name = '', ...args]: string[],
  dir?: string,
  options: WorkspaceOptions = {},
): Promise<number> {
  const kind = HOOK_KINDS.find((each) => each === name);
  if (!kind) throw new CannotRun(`unknown hook ${quote(name)}; expected one of ${HOOK_KINDS.join(', ')}`);
  const request = parseHookRequest(kind, args, readsInput(kind) ? await readInput() : '');
  if (!isOurs(request)) return 0;

  const gerritSite = request.project === undefined ? options.gerritSite : process.env.GERRIT_SITE;
  return withWorkspace(findRepository(dir), { ...options, gerritSite, savesIndex: true }, async (workspace) => {
    if (process.env[PROBE_VARIABLE]) {
      writeLines(process.stdout, [PROBE_ANSWER + IDGUARD_VERSION]);
      return 2;
    }
    const report = (await judge(workspace, kind, request)).findings.toReport();
    const policy = policyOf(workspace, request);
    const isSilent = report.findings.length + report.skipped.length === 0;
    if (!isSilent) writeLines(process.stderr, hookLines(report, policy, coloursFor(process.stderr)));
    return report.ok || !policy.isEnforced ? 0 : 1;
  });
}
