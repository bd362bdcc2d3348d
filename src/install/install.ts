import { existsSync, renameSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { findTargets } from '../check/check-repository.js';
import { Checker } from '../check/checker.js';
import { distinct } from '../collections.js';
import { CannotRun, messageOf } from '../errors.js';
import { type Location, topDirectory } from '../git/location.js';
import { formatIndex } from '../name-index/index-file.js';
import { indexDirectory, indexedTree, saveIndex } from '../name-index/storage.js';
import type { Report } from '../report/types.js';
import { type Workspace, type WorkspaceOptions, withWorkspace } from '../workspace.js';
import { type Action, perform, writeFile } from './actions.js';
import type { Installation, Slot } from './installation.js';
import { launcherVersion, renderLauncher } from './launcher.js';
import { hasSavedHook, planPreviousHook, planTwinRemoval, savedPathOf } from './previous-hook.js';
import { probe } from './probe.js';
import { planProgramCopy, planProgramRemoval } from './program-files.js';

export interface InstallResult {
  version: 1;
  ok: true;
  dryRun: boolean;
  hooks: Slot[];
  /** Empty when there was nothing to do. */
  actions: string[];
  /** The state of each repository, with its findings counted but not listed. */
  audits: { repository: string; report: Report }[];
  warnings: string[];
  notices: string[];
}

const directoriesOf = (slots: Slot[]): string[] => distinct(slots.map(({ path }) => dirname(path)));

/** A --mode or --all-users given to `install` is meant for the hook, which reads them from git config. */
function planSettings(
  { repository: { git, config, location } }: Workspace,
  { mode, allUsers }: WorkspaceOptions,
): Action[] {
  const wanted = Object.entries({ 'idguard.mode': mode, 'idguard.allUsers': allUsers && resolve(allUsers) });
  return wanted.flatMap(([name, value]) => {
    if (value === undefined || config.get(name.toLowerCase()) === value) return [];
    if (!git) throw new CannotRun(`without git, set ${name} in ${location.commonDir}/config by hand`);
    return {
      description: `set ${name} to ${value} in ${location.gitDir}`,
      apply: () => git.run(['config', '--local', name, value]),
    };
  });
}

function planHooks({ slots, possibleSlots, site }: Installation): Action[] {
  if (distinct(slots.map(({ path }) => path)).length < slots.length) {
    throw new CannotRun('gerrit.config gives two hooks the same file name; each needs its own');
  }
  const paths = possibleSlots.map(({ path }) => path);
  return [
    ...directoriesOf(slots).flatMap(planProgramCopy),
    ...slots.flatMap(({ kind, path }) => {
      const previous = planPreviousHook(path, paths);
      return [...previous.actions, ...writeFile(path, renderLauncher(kind, previous.relativePath, site))];
    }),
  ];
}

/** One scan both counts the existing faults and warms the index. */
async function auditAndWarm(workspace: Workspace, warnings: string[]): Promise<Report> {
  const { location } = workspace.repository;
  const checker = new Checker(workspace, { mostListed: 0 });
  for (const { ref, commit, source } of await findTargets(workspace.repository)) {
    checker.findings.checked.push({ ref, commit: commit.oid, source, since: null });
    const survey = await checker.audit(ref, commit);
    try {
      const isWanted = survey && workspace.savesIndex && indexedTree(location) !== commit.tree;
      if (isWanted) saveIndex(location, formatIndex(commit.tree, survey.records));
    } catch (error) {
      warnings.push(`the index could not be saved, so each push will read all notes: ${messageOf(error)}`);
    }
  }
  return checker.findings.toReport();
}

export async function install(
  installation: Installation,
  options: WorkspaceOptions,
  dryRun: boolean,
): Promise<InstallResult> {
  const { slots, repositories, obstacles, notices } = installation;
  const planned: Action[] = [];
  for (const location of repositories) {
    planned.push(...(await withWorkspace(location, options, async (workspace) => planSettings(workspace, options))));
  }
  const actions = await perform([...planned, ...planHooks(installation)], dryRun);

  const warnings = [...obstacles];
  for (const slot of dryRun ? [] : slots) {
    const failure = await probe(installation, slot);
    if (failure) warnings.push(`${slot.path} does not run: ${failure}`);
  }
  const audits: InstallResult['audits'] = [];
  const auditOptions = dryRun ? options : { ...options, mode: undefined, allUsers: undefined, savesIndex: true };
  for (const location of repositories) {
    const report = await withWorkspace(location, auditOptions, (workspace) => auditAndWarm(workspace, warnings)).catch(
      (error: unknown) => {
        const done = dryRun ? '' : 'the hooks are installed, but ';
        throw new CannotRun(`${done}${location.gitDir} could not be checked: ${messageOf(error)}`);
      },
    );
    audits.push({ repository: topDirectory(location), report });
  }
  return { version: 1, ok: true, dryRun, hooks: slots, actions, audits, warnings, notices };
}

function planHookRemoval({ path }: Slot): Action {
  return hasSavedHook(path)
    ? { description: `restore the earlier ${path}`, apply: () => renameSync(savedPathOf(path), path) }
    : { description: `remove ${path}`, apply: () => rmSync(path) };
}

function planIndexRemoval(location: Location): Action[] {
  const directory = indexDirectory(location);
  const apply = (): void => rmSync(directory, { recursive: true });
  return existsSync(directory) ? [{ description: `remove ${directory}`, apply }] : [];
}

export async function uninstall(
  { possibleSlots, repositories }: Installation,
  dryRun: boolean,
): Promise<InstallResult> {
  const hooks = possibleSlots.filter(({ path }) => launcherVersion(path) !== undefined);
  const oneInEachDirectory = [...new Map(hooks.map(({ path }) => [dirname(path), path])).values()];
  const planned = [
    ...hooks.map(planHookRemoval),
    ...oneInEachDirectory.flatMap(planTwinRemoval),
    ...directoriesOf(hooks).flatMap(planProgramRemoval),
    ...repositories.flatMap(planIndexRemoval),
  ];
  const warnings = possibleSlots
    .filter((slot) => !hooks.includes(slot) && hasSavedHook(slot.path))
    .map(({ path }) => `${savedPathOf(path)} is left as it is, since ${path} is not idguard's`);
  return {
    version: 1,
    ok: true,
    dryRun,
    hooks,
    actions: await perform(planned, dryRun),
    audits: [],
    warnings,
    notices: [],
  };
}
