import { gitCommandIn } from '../advice/git.js';
import { Advice } from '../base/advice.js';
import { findProgram, isExecutable } from '../base/files.js';
import { indexedTree } from '../site/index/storage.js';
import type { ValueWithSource } from '../site/settings/settings.js';
import type { Site } from '../site/site.js';
import { withSite } from '../site/with-site.js';
import { hookOptions, type Installation } from './installation.js';
import { callsLauncher, isTaken, launcherOf, launcherVariable, type Slot } from './launcher.js';
import { type BundledNodeStatus, gitOfServices, probe, probeBundledNodes } from './probe.js';
import { savedHookOf } from './saved-hook.js';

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
  settings: Record<string, ValueWithSource<string | boolean>>;
}

export interface Status {
  version: 1;
  /** True when every hook is installed, runs, and is enforced. */
  ok: boolean;
  programVersion: string;
  hooks: HookStatus[];
  bundledNodes: BundledNodeStatus[];
  repositories: RepositoryStatus[];
  warnings: string[];
  notices: Advice[];
}

async function hookStatus(
  installation: Installation,
  slot: Slot,
  expectedMode: string | undefined,
): Promise<HookStatus> {
  const installedVersion = launcherVariable(launcherOf(slot), 'version') ?? null;
  const { failure, mode } =
    installedVersion === null ? { failure: 'it is not installed' } : await probe(installation, slot);
  let problem = failure ?? null;
  if (mode && mode !== expectedMode)
    problem = `it would check pushes in the wrong mode, ${mode}. Run "idguard install" again`;
  if (installedVersion !== null && isTaken(slot) && !(callsLauncher(slot) && isExecutable(slot.path))) {
    problem =
      'the existing hook does not call idguard, or is not executable. Run "idguard install" again to see the line to add';
  }
  return { ...slot, installedVersion, runs: problem === null, problem, previousHook: savedHookOf(slot) ?? null };
}

function repositoryStatus(site: Site): RepositoryStatus {
  const { location, git } = site.repository;
  const { mode, allUsers, enforce, commits, log, rules } = site.settings;
  const allUsersSource = allUsers.value === undefined ? (site.gerrit?.path ?? 'default') : allUsers.source;
  const settings = {
    'idguard.mode': mode,
    'idguard.allUsers': { value: site.projectDir('allUsers'), source: allUsersSource },
    'idguard.enforce': enforce,
    'idguard.commits': commits,
    ...(log.value !== undefined && { 'idguard.log': { ...log, value: log.value } }),
    ...Object.fromEntries(Object.entries(rules).map(([rule, level]) => [`idguard.rule.${rule}`, level])),
  };
  return {
    repository: site.dir,
    reader: git ? 'git' : 'isomorphic-git',
    hasIndex: indexedTree(location) !== undefined,
    settings,
  };
}

export const notEnforcedWarning = ({ dir }: Site): string =>
  `idguard.enforce is false in ${dir}, so the hooks accept pushes that have errors`;

export async function status(installation: Installation): Promise<Status> {
  const repositories: RepositoryStatus[] = [];
  const notices = [...installation.notices];
  const warnings = [...installation.obstacles];
  for (const location of installation.repositories) {
    await withSite(location, hookOptions(installation), async (site) => {
      repositories.push(repositoryStatus(site));
      if (!site.settings.enforce.value && !installation.isReplica) warnings.push(notEnforcedWarning(site));
      if (!site.isServed || !site.settings.savedMode) return;
      const text = `idguard.mode in ${site.dir} is not used, because gerrit.config decides the mode of a site's own repository. Edits are refused whenever the two differ. To remove the setting, run this as the repository's owner`;
      notices.push(new Advice(text, gitCommandIn(site, 'config', '--unset', 'idguard.mode')));
    });
  }
  const mode = repositories[0]?.settings['idguard.mode']?.value as string | undefined;
  const hooks = await Promise.all(installation.slots.map((slot) => hookStatus(installation, slot, mode)));
  if (hooks.some(({ installedVersion }) => installedVersion !== null && installedVersion !== IDGUARD_VERSION)) {
    notices.push(
      new Advice(
        `the hooks are from another version of idguard. To update them to ${IDGUARD_VERSION}, run "idguard install" again`,
      ),
    );
  }
  if (installation.gerrit && findProgram('git') && !gitOfServices())
    notices.push(
      new Advice(
        "git is on your PATH, but not in the system's directories. If it is not on Gerrit's PATH either, the hooks work without git, which is much slower",
      ),
    );
  const bundledNodes = await probeBundledNodes(installation);
  const ok = warnings.length === 0 && [...hooks, ...bundledNodes].every(({ problem }) => problem === null);
  return { version: 1, ok, programVersion: IDGUARD_VERSION, hooks, bundledNodes, repositories, warnings, notices };
}
