import { allUsersDir } from '../check/all-users.js';
import { topDirectory } from '../git/location.js';
import { indexedTree } from '../name-index/storage.js';
import type { Setting } from '../settings.js';
import { type Workspace, type WorkspaceOptions, withWorkspace } from '../workspace.js';
import type { Installation, Slot } from './installation.js';
import { launcherVersion } from './launcher.js';
import { hasSavedHook, savedPathOf } from './previous-hook.js';
import { probe } from './probe.js';

export interface HookStatus extends Slot {
  /** Null when it is not installed. */
  installedVersion: string | null;
  runs: boolean;
  problem: string | null;
  previousHook: string | null;
}

export interface RepositoryStatus {
  repository: string;
  reader: 'git' | 'isomorphic-git';
  hasIndex: boolean;
  /** By their names in git config. */
  settings: Record<string, Setting<string | boolean>>;
}

export interface Status {
  version: 1;
  /** True when every hook is installed and runs. */
  ok: boolean;
  programVersion: string;
  hooks: HookStatus[];
  repositories: RepositoryStatus[];
  warnings: string[];
  notices: string[];
}

async function hookStatus(installation: Installation, slot: Slot): Promise<HookStatus> {
  const installedVersion = launcherVersion(slot.path) ?? null;
  const problem = installedVersion === null ? 'it is not installed' : ((await probe(installation, slot)) ?? null);
  const previousHook = hasSavedHook(slot.path) ? savedPathOf(slot.path) : null;
  return { ...slot, installedVersion, runs: problem === null, problem, previousHook };
}

async function repositoryStatus(workspace: Workspace): Promise<RepositoryStatus> {
  const { location, git } = workspace.repository;
  const { mode, allUsers, enforce, commits, rules } = workspace.settings;
  const allUsersSource = allUsers.value === undefined ? (workspace.site?.configPath ?? 'default') : allUsers.source;
  const settings = {
    'idguard.mode': mode,
    'idguard.allUsers': { value: allUsersDir(workspace), source: allUsersSource },
    'idguard.enforce': enforce,
    'idguard.commits': commits,
    ...Object.fromEntries(Object.entries(rules).map(([rule, level]) => [`idguard.rule.${rule}`, level])),
  };
  return {
    repository: topDirectory(location),
    reader: git ? 'git' : 'isomorphic-git',
    hasIndex: indexedTree(location) !== undefined,
    settings,
  };
}

export async function status(installation: Installation, options: WorkspaceOptions): Promise<Status> {
  const repositories: RepositoryStatus[] = [];
  for (const location of installation.repositories)
    repositories.push(await withWorkspace(location, options, repositoryStatus));
  const hooks = await Promise.all(installation.slots.map((slot) => hookStatus(installation, slot)));
  const { obstacles: warnings, notices } = installation;
  const ok = warnings.length === 0 && hooks.every(({ runs }) => runs);
  return { version: 1, ok, programVersion: IDGUARD_VERSION, hooks, repositories, warnings, notices };
}
