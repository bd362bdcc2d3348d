// This folder runs the rules on a repository, a push or a submit. It decides which trees to compare, and which problems
// are new. This file is the entry point for `idguard check`, and check-push.ts is the one for a push.

import { compact } from 'es-toolkit';
import { fetchCommand } from '../advice/git.js';
import { sortedUnique } from '../base/collections.js';
import { Advice, CannotRun, count, listSome, quote } from '../base/messages.js';
import { type Contact, contactOf } from '../gerrit/account.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, GUARDED_REFS, type GuardedRef } from '../gerrit/refs.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { SiteState } from '../gerrit/site-state.js';
import type { Commit } from '../git/commit.js';
import { remoteOf } from '../git/repository.js';
import { uncommittedPaths } from '../git/work-tree.js';
import { RULE_NAMES } from '../rules/names.js';
import { accountsInFault, rulesOfKind } from '../rules/table.js';
import { findServiceUserDb } from '../site/service-users.js';
import type { Site } from '../site/site.js';
import { mapLoaded, StoredState } from '../site/stored-state.js';
import {
  divergedRefNotices,
  findTip,
  guessGuardedRef,
  isAllProjects,
  openAllUsers,
  resolveCommit,
  siblingTip,
  type Tip,
} from '../site/tip.js';
import type { Baseline } from './baseline.js';
import { judgeUpdate } from './check-push.js';
import type { BaselineSummary } from './checked.js';
import { addEvidence, addObstacles } from './evidence.js';
import { Findings } from './findings.js';
import { auditNotes, NotesCheck } from './notes-check.js';
import { auditServiceUsers } from './service-users.js';
import { auditSettings } from './settings.js';
import { stepsBetween } from './steps.js';
import { auditFullNames, auditWholeSite } from './whole-site.js';

const SERVICE_USER_RULES = rulesOfKind('serviceUserDb', 'serviceUser', 'serviceUserOwners');

export interface CheckScope {
  rev?: string;
  since?: string;
  /** Also checks the site's All-Projects. */
  coversSite?: boolean;
  baseline?: Baseline;
  /** Also reads the names and email addresses of the accounts that have a problem. */
  withContacts?: boolean;
  /** Adds what only the higher layers know of, such as a change of provider. */
  auditMore?(findings: Findings): Promise<unknown>;
}

async function kindOfRevision({ repository }: Site, revision: string, commit: Commit): Promise<GuardedRef | undefined> {
  return (
    GUARDED_REFS.find((ref) => revision.endsWith(ref.slice('refs/'.length))) ??
    guessGuardedRef(repository.objects, commit)
  );
}

/** Returns the tips of the guarded refs that exist. Leaves out refs/meta/config if it has no serviceuser.db. */
export async function findTips(site: Site): Promise<Tip[]> {
  const notes = await findTip(site, EXTERNAL_IDS_REF);
  const config = await findTip(site, CONFIG_REF);
  const hasServiceUsers = config && (await findServiceUserDb(site.repository.objects, config.commit.tree));
  return compact([notes, hasServiceUsers && config]);
}

async function chooseTips(site: Site, rev: string | undefined, sinceKind: GuardedRef | undefined): Promise<Tip[]> {
  if (rev === undefined) return sinceKind ? compact([await findTip(site, sinceKind)]) : findTips(site);
  const commit = await resolveCommit(site.repository, rev);
  const ref = (await kindOfRevision(site, rev, commit)) ?? sinceKind;
  if (sinceKind && ref !== sinceKind)
    throw new CannotRun(
      `--since and --rev must be on the same branch, but --since is on ${sinceKind} and --rev is on ${ref}`,
    );
  const hasContent =
    ref === EXTERNAL_IDS_REF || sinceKind || (await findServiceUserDb(site.repository.objects, commit.tree));
  if (ref && hasContent) return [{ site, ref, commit, source: rev, rivals: [], branches: [] }];
  throw new CannotRun(`nothing to check: ${quote(rev)} contains neither external IDs nor ${SERVICE_USER_DB}`);
}

async function uncommittedNotices({ site, source }: Tip): Promise<Advice[]> {
  const { git, location } = site.repository;
  if (source !== 'HEAD' || !location.workTree) return [];
  const unknown =
    'uncommitted changes are not checked. Without the git program, idguard cannot tell whether there are any';
  if (!git) return [new Advice(unknown)];
  const { changed, untracked } = await uncommittedPaths(git);
  const paths = [...changed, ...untracked];
  const text = `uncommitted changes to ${count(paths.length, 'file')} were not checked: ${listSome(paths, quote, 3)}`;
  return paths.length > 0 ? [new Advice(text)] : [];
}

async function nothingToCheck(site: Site): Promise<CannotRun> {
  const message = `nothing to check: ${site.dir} has no ${EXTERNAL_IDS_REF}, and no ${SERVICE_USER_DB} on ${CONFIG_REF}`;
  const ref = (await isAllProjects(site)) ? CONFIG_REF : EXTERNAL_IDS_REF;
  const canFetch = site.isClone && remoteOf(site.repository) && !(await findTip(site, ref));
  return canFetch
    ? new CannotRun(`${message}. A clone does not get that ref by default. To fetch it, run`, fetchCommand(site, ref))
    : new CannotRun(message);
}

export function addMissingAccountsNotice(findings: Findings): void {
  const { whyIncomplete, fetchCommands } = findings.site.accounts.refs;
  if (whyIncomplete && fetchCommands.length > 0)
    findings.notices.push(
      new Advice('the accounts (refs/users/*) were not checked. To fetch them, run', ...fetchCommands),
    );
}

/** Finds every fault at these tips. Returns the notes, if one tip is that of the external IDs. */
export async function auditTips(findings: Findings, tips: Tip[], isAccepted = true): Promise<StoredState | undefined> {
  let notes: StoredState | undefined;
  for (const tip of tips) {
    const { site, ref, commit, source } = tip;
    if (ref === CONFIG_REF) {
      await auditServiceUsers(findings, tip);
      continue;
    }
    findings.checked.push({ ref, commit: commit.oid, source, since: null });
    const check = new NotesCheck(findings, site.openNotes(commit.tree, isAccepted ? 'accepted' : 'proposed'));
    const collector = findings.collector({ commit: commit.oid });
    await auditNotes(check, { report: collector.add });
    collector.finish();
    await addEvidence(check, commit.tree);
    await addObstacles(check, commit.tree);
    addMissingAccountsNotice(findings);
    notes = check.stateOf(commit.tree);
  }
  return notes;
}

export async function auditAllProjects(findings: Findings, users: SiteState | undefined): Promise<void> {
  const tip = await siblingTip(findings.site, 'allProjects');
  if ('unavailable' in tip) findings.skip(SERVICE_USER_RULES, tip.unavailable);
  else await auditServiceUsers(findings, tip, users);
}

/** A problem of the baseline is only resolved if its rule ran on its branch. */
async function summariseBaseline(findings: Findings, baseline: Baseline, coversSite = false): Promise<BaselineSummary> {
  const { site, checked, skipped } = findings;
  const sibling = coversSite ? await site.sibling('allProjects') : site;
  const projects = 'unavailable' in sibling ? site : sibling;
  return baseline.summary((problem) => {
    const rule = RULE_NAMES.find((name) => name === problem.rule);
    const owner = problem.ref === CONFIG_REF ? projects : site;
    const hasRun = rule !== undefined && owner.isOn(rule) && !skipped.has(rule);
    return hasRun && checked.some(({ ref }) => ref === problem.ref);
  });
}

/** `audited` has the notes at this tip, if the check has read them all. */
async function contactsOf(findings: Findings, tip: Tip, audited?: StoredState): Promise<Map<number, Contact>> {
  const { site } = findings;
  const open = (): StoredState => new StoredState(site.openNotes(tip.commit.tree, 'proposed'), site.accounts);
  const state = tip.ref === EXTERNAL_IDS_REF ? (audited ?? open()) : await openAllUsers(site);
  if ('unavailable' in state) return new Map();
  const ids = sortedUnique(findings.listed.flatMap(({ fault }) => accountsInFault(fault)));
  return new Map(await mapLoaded(ids, (id) => [id, contactOf(state.configOf(id), state.ofAccount(id))] as const));
}

/** Checks a whole repository or, with `since`, gives the result that the hook would give for a push. */
export async function checkSite(site: Site, scope: CheckScope): Promise<Findings> {
  const { rev, since, coversSite, baseline } = scope;
  const oldTip = since === undefined ? undefined : await resolveCommit(site.repository, since);
  const tips = await chooseTips(site, rev, oldTip && (await kindOfRevision(site, since ?? '', oldTip)));
  const [first] = tips;
  if (!first) throw await nothingToCheck(site);

  const findings = new Findings(site, undefined, baseline);
  for (const tip of oldTip ? [first] : tips)
    findings.notices.push(...divergedRefNotices(tip), ...(await uncommittedNotices(tip)));
  if (site.servingGerrit && site.servingGerrit.mode !== site.mode)
    findings.notices.push(
      new Advice(
        `the site is ${site.servingGerrit.mode} today, and edits go by that. To give the external IDs the note IDs of another mode, use "idguard migrate"`,
      ),
    );
  let users: StoredState | undefined;
  if (oldTip) {
    findings.checked.push({ ref: first.ref, commit: first.commit.oid, source: first.source, since: oldTip.oid });
    await judgeUpdate(findings, first.ref, await stepsBetween(site, oldTip, first.commit));
    if (coversSite)
      findings.skip(
        SERVICE_USER_RULES,
        '--since names a commit of All-Users, and the service users are in All-Projects. To find new problems in both, use --baseline',
      );
  } else {
    users = await auditTips(findings, tips, rev === undefined);
    if (coversSite && rev === undefined) await auditAllProjects(findings, users);
    else if (coversSite)
      findings.skip(SERVICE_USER_RULES, '--rev names a commit of All-Users, and the service users are in All-Projects');
    await auditWholeSite(findings, rev === undefined ? users : undefined);
    await auditFullNames(findings, users);
    auditSettings(findings, 'audit');
    await scope.auditMore?.(findings);
    if (!site.config)
      findings.skipIfExpected(rulesOfKind('settings'), 'no gerrit.config was found. Name one with --gerrit-config');
  }
  if (baseline) findings.baselineSummary = await summariseBaseline(findings, baseline, coversSite);
  if (scope.withContacts) findings.contacts = await contactsOf(findings, first, users);
  return findings;
}
