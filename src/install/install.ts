// This folder implements `install`, `uninstall` and `status`. An installation is a launcher script for each hook, and a
// copy of the program beside the hooks.

import { readdirSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { uniq } from 'es-toolkit';
import { shellLine } from '../advice/shell.js';
import { groupBy } from '../base/collections.js';
import { ifPresent, realPath } from '../base/files.js';
import { Advice, CannotRun, listSome } from '../base/messages.js';
import { auditTips, findTips } from '../check/check-repository.js';
import { Findings } from '../check/findings.js';
import { modeEvidenceAt } from '../edit/open/mode.js';
import { MODES, type Mode } from '../gerrit/key.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Location, repositoryAt, topDirectory } from '../git/location.js';
import { indexedTree } from '../site/index/index-file.js';
import { type Site, type SiteOptions, withSite } from '../site/site.js';
import { isRecordName, stateDirectory } from '../site/state-directory.js';
import { findTip } from '../site/tip.js';
import { type DiskChange, perform, planRemoval, planSetting } from './disk-changes.js';
import { directoriesOf, gitHookSlots, hookOptions, type Installation, type InstallRequest } from './installation.js';
import {
  callsLauncher,
  hasOtherHook,
  isInstalled,
  isTaken,
  launcherOf,
  lineToAdd,
  planLauncher,
  planLinksRemoval,
  planRestoring,
  type Slot,
  savedHookOf,
} from './launcher.js';
import {
  planBundledNode,
  planProgramCopy,
  planProgramRemoval,
  planRepositoryList,
  repositoriesUsing,
  requireNodeToBundle,
} from './program-files.js';
import { type BundledNodeStatus, notEnforcedWarning, probe, probeBundledNodes } from './status.js';

export interface InstallOutcome {
  /** False if a line still has to be added to an existing hook by hand, or if the hooks would check nothing. */
  ok: boolean;
  dryRun: boolean;
  hooks: Slot[];
  /** Empty when there was nothing to do. */
  actions: DiskChange[];
  /** The existing hooks that do not call idguard yet, each with the line that the admin has to add. */
  byHand: (Slot & { line: string })[];
  /** The state of each repository, with its findings counted but not listed. */
  audits: Findings[];
  /** Empty without --bundle-node, and in a dry run. */
  bundledNodes: BundledNodeStatus[];
  warnings: string[];
  notices: Advice[];
}

function planHooks(installation: Installation): DiskChange[] {
  const { slots, gerrit, repositories, bundlesNode } = installation;
  if (uniq(slots.map(({ path }) => path)).length < slots.length) {
    throw new CannotRun('gerrit.config gives two hooks the same file name. Give each hook its own');
  }
  const users = gerrit ? [] : repositories.map(({ commonDir }) => realPath(commonDir));
  return [
    ...directoriesOf(slots).flatMap((dir) => [
      ...planProgramCopy(dir),
      ...(bundlesNode ? planBundledNode(dir) : []),
      ...(gerrit ? [] : planRepositoryList(dir, [...repositoriesUsing(dir), ...users])),
    ]),
    ...slots.flatMap((slot) => [...planLauncher(slot, installation), ...planRestoring(slot)]),
    ...directoriesOf(slots).flatMap(planLinksRemoval),
  ];
}

/** Returns the default log of hooks that only record problems, or undefined if there are no such hooks. */
function defaultLog({ isReplica, gerrit, slots }: Installation, commonDir: string): string | undefined {
  if (isReplica) return join(commonDir, 'idguard.log');
  return gerrit && slots.some(({ kind }) => kind === 'ref-updated') ? join(gerrit.dir, 'logs/idguard.log') : undefined;
}

/** Sets idguard.log for hooks that only record problems, unless the admin has chosen another file. */
function planLog(site: Site, installation: Installation, watch = false): DiskChange[] {
  const { isReplica, gerrit, bundlesNode } = installation;
  const { commonDir } = site.repository.location;
  const log = defaultLog(installation, commonDir);
  const current = site.settings.log.value;
  const isFirstSetting = !current && (isReplica || watch);
  // A site with a bundled Node may be mounted at another path, so a default that was set earlier is made relative.
  const needsRelativePath = current === log && bundlesNode;
  if (!log || !(isFirstSetting || needsRelativePath)) return [];
  // A relative path still works after the site is moved, but is wrong if the repository is behind a symbolic link.
  const movesWithLog = !gerrit || realPath(commonDir) === realPath(gerrit.dir) + sep + relative(gerrit.dir, commonDir);
  return planSetting(site, 'idguard.log', bundlesNode && movesWithLog ? relative(commonDir, log) : log);
}

function bundleNotices({ gerrit, repositories }: Installation, [bundled]: BundledNodeStatus[]): Advice[] {
  if (!bundled || bundled.problem) return [];
  const target = gerrit ? ['--gerrit-site', gerrit.dir] : repositories.map(topDirectory);
  const text =
    'the hooks have their own copy of Node. If the server runs in a container or on another host, confirm that the copy works there too. Run this command there, with the paths that apply there';
  return [new Advice(text, shellLine([bundled.command, 'status', ...target]))];
}

/**
 * Returns the mode to save, if any. Without a gerrit.config or a setting, it is the mode that the note IDs show, because
 * a hook in the wrong mode rejects right note IDs and accepts wrong ones.
 */
async function modeToSave(site: Site, given: Mode | undefined): Promise<Mode | undefined> {
  const { servingGerrit: gerrit, settings } = site;
  if (given && gerrit && given !== gerrit.mode)
    throw new CannotRun(
      `--mode is ${given}, but the hooks follow ${gerrit.modeSource}, which says that the site is ${gerrit.mode}. Leave the option out`,
    );
  const tip = settings.mode.source === 'default' ? await findTip(site, EXTERNAL_IDS_REF) : undefined;
  const evidence = tip && (await modeEvidenceAt(tip));
  if (!evidence || evidence.total === 0 || evidence.mode === site.mode) return given;
  if (evidence.mode) return evidence.mode;
  throw new CannotRun(
    `the mode of ${site.dir} is not clear: ${evidence.describe('case-sensitive')}. Nothing was changed. Add --mode with one of ${MODES.join(', ')}`,
  );
}

/** One scan both counts the existing faults and makes the index. */
async function audit(site: Site, isDryRun: boolean, warnings: string[]): Promise<Findings> {
  const findings = new Findings(site, 0);
  const index = await auditTips(findings, await findTips(site));
  if (index && !isDryRun && indexedTree(site.repository.location) !== index.tree) {
    warnings.push(
      `idguard could not save its index in ${stateDirectory(site.repository.location)}, so the hook has to read all external IDs at every push`,
    );
  }
  return findings;
}

export async function install(installation: Installation, request: InstallRequest): Promise<InstallOutcome> {
  const { slots, repositories, obstacles } = installation;
  for (const dir of installation.bundlesNode ? directoriesOf(slots) : []) requireNodeToBundle(dir, request.bundleNode);
  const { dryRun = false, mode: given, allUsers, onProgress } = request;
  const optionsOfHook = { ...hookOptions(installation), onProgress };
  const warnings = [...obstacles];
  const settings: DiskChange[] = [];
  const audits: Findings[] = [];
  // Read each repository before changing anything, because a hook that cannot read it would reject every push.
  for (const location of repositories) {
    const mode = await withSite(location, { ...optionsOfHook, mode: given }, (site) => modeToSave(site, given));
    const options: SiteOptions = { ...optionsOfHook, mode, allUsers, savesIndex: dryRun ? undefined : 'always' };
    await withSite(location, options, async (site) => {
      settings.push(...planSetting(site, 'idguard.mode', mode), ...planSetting(site, 'idguard.allUsers', allUsers));
      settings.push(...planLog(site, installation, request.watch));
      audits.push(await audit(site, dryRun, warnings));
      if (!site.settings.enforce.value && !installation.isReplica) warnings.push(notEnforcedWarning(site));
      if (mode && !site.isServed) site.settings.mode.source = 'git config';
    });
  }
  const actions = await perform([...settings, ...planHooks(installation)], dryRun);

  const bundledNodes = dryRun ? [] : await probeBundledNodes(installation);
  const doesNodeStart = bundledNodes.every(({ problem }) => !problem);
  // Without a repository or a Node that starts, every hook would fail for a reason that is already reported.
  const canProbe = !dryRun && repositories.length > 0 && doesNodeStart;
  const failures: string[] = [];
  for (const slot of canProbe ? slots : []) {
    const { failure } = await probe(installation, slot);
    if (failure) failures.push(`${launcherOf(slot)} does not run: ${failure}`);
  }
  warnings.push(...failures);
  const byHand = slots
    .filter((slot) => hasOtherHook(slot) && !callsLauncher(slot))
    .map((slot) => ({ ...slot, line: lineToAdd(slot, installation) }));
  const notices = [...installation.notices, ...bundleNotices(installation, bundledNodes)];
  const ok = doesNodeStart && obstacles.length + failures.length + byHand.length === 0;
  return { ok, dryRun, hooks: slots, actions, byHand, audits, bundledNodes, warnings, notices };
}

/** The other repositories that idguard was installed for, and that still take their hooks from this directory. */
async function otherRepositoriesUsing(hooksDir: string, repositories: Location[]): Promise<string[]> {
  const others: string[] = [];
  for (const gitDir of repositoriesUsing(hooksDir)) {
    const location = repositoryAt(gitDir);
    if (!location || repositories.some(({ commonDir }) => realPath(commonDir) === realPath(gitDir))) continue;
    const hooksDirs = directoriesOf(await gitHookSlots(location)).map(realPath);
    if (hooksDirs.includes(realPath(hooksDir))) others.push(gitDir);
  }
  return others;
}

/** Each step looks only at what is still there, so a second run finishes what a first one left. */
export async function uninstall(installation: Installation, dryRun: boolean): Promise<InstallOutcome> {
  const { possibleSlots, repositories } = installation;
  const planned: DiskChange[] = [];
  const hooks: Slot[] = [];
  const warnings: string[] = [];
  for (const [dir, slots] of groupBy(possibleSlots, ({ path }) => dirname(path))) {
    const others = await otherRepositoriesUsing(dir, repositories);
    if (others.length > 0) {
      planned.push(...planRepositoryList(dir, others));
      warnings.push(
        `the hooks in ${realPath(dir)} were not removed, because they also check ${listSome(others, String)}. They still run for this repository too`,
      );
      continue;
    }
    const caller = slots.find(callsLauncher);
    if (caller)
      throw new CannotRun(
        `${caller.path} has a line that calls idguard, and would reject every push after the uninstall. Delete that line first`,
      );
    for (const slot of slots) {
      if (isInstalled(slot)) hooks.push(slot);
      const saved = savedHookOf(slot);
      if (!isTaken(slot)) planned.push(...(saved ? planRestoring(slot) : planRemoval(slot.path)));
      else if (saved) warnings.push(`${saved} was not restored, because ${slot.path} is not idguard's hook`);
    }
    planned.push(...planLinksRemoval(dir), ...planProgramRemoval(dir));
  }
  for (const dir of repositories.map(stateDirectory)) {
    const paths = ifPresent(() => readdirSync(dir, { recursive: true, encoding: 'utf8' })) ?? [];
    const hasEdit = paths.some((path) => isRecordName(basename(path)) || path.endsWith('.running'));
    if (!hasEdit) planned.push(...planRemoval(dir));
    else
      warnings.push(
        `${dir} was kept, because an edit is running or was stopped. Its record is needed to finish or undo it`,
      );
  }
  const actions = await perform(planned, dryRun);
  return { ok: true, dryRun, hooks, actions, byHand: [], audits: [], bundledNodes: [], warnings, notices: [] };
}
