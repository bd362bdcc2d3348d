// Finds out whether an installation works, by starting its hooks as the server would.

import { existsSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { compact } from 'es-toolkit';
import { execa } from 'execa';
import { gitCommandIn } from '../advice/git.js';
import {
  type FileOwner,
  findProgram,
  isExecutable,
  isOwnerOf,
  isRoot,
  realPath,
  statIfPresent,
} from '../base/files.js';
import { Advice } from '../base/messages.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Location, topDirectory } from '../git/location.js';
import { ZERO_OID } from '../git/objects.js';
import { indexedTree } from '../site/index/index-file.js';
import { type HookKind, PROBE_ANSWER, PROBE_VARIABLE } from '../site/settings/hook-kinds.js';
import type { ValueWithSource } from '../site/settings/settings.js';
import { type Site, withSite } from '../site/site.js';
import { directoriesOf, hookOptions, type Installation } from './installation.js';
import { callsLauncher, isTaken, launcherOf, launcherVariable, type Slot } from './launcher.js';
import { bundledCommandIn, bundledNodeIn } from './program-files.js';

const TIMEOUT_MS = 30_000;

function probeInputFor(kind: HookKind, project: string): { args: string[]; input: string } {
  const ref = EXTERNAL_IDS_REF;
  const oid = ZERO_OID;
  if (kind === 'pre-receive') return { args: [], input: `${oid} ${oid} ${ref}\n` };
  if (kind === 'pre-push') return { args: [], input: `HEAD ${oid} ${ref} ${oid}\n` };
  if (kind === 'update') return { args: [ref, oid, oid], input: '' };
  const values =
    kind === 'submit' ? ['--branch', ref, '--commit', oid] : ['--refname', ref, '--oldrev', oid, '--newrev', oid];
  return { args: ['--project', project, ...values], input: '' };
}

/** Finds git in the system's directories, as a service would, and ignores the caller's own PATH. */
const gitOfServices = (): string | undefined => findProgram('git', '/usr/local/bin:/usr/bin:/bin');

/**
 * Returns the PATH to test a hook with. On a server, only git's own directory is certain to be there, because git adds
 * it for its hooks. A clone's hook runs with the caller's PATH.
 */
async function searchPathFor(kind: HookKind, isGerritHook: boolean): Promise<string | undefined> {
  if (kind === 'pre-push') return process.env.PATH;
  const git = isGerritHook ? gitOfServices() : findProgram('git');
  const answer = git === undefined ? undefined : await execa(git, ['--exec-path'], { reject: false });
  return answer?.stdout || '/nonexistent';
}

/** The server runs as the repository's owner, who may not have access to all the files that root has. */
function serverUser(location: Location | undefined): Partial<FileOwner> {
  if (!location || !isRoot()) return {};
  const { uid, gid } = statSync(location.gitDir);
  return { uid, gid };
}

/** Returns a script's error output as one line, without the opening words of idguard's message. */
function reasonIn(stderr = ''): string {
  // The shell may have printed its own error before idguard's message.
  const parts = stderr.split(/^idguard: (?:.*the check could not run:)?/m);
  return compact(parts.map((text) => text.replace(/\s+/g, ' ').trim())).join('. ');
}

function whyNotExecutable(path: string): string {
  const hasPermission = ((statIfPresent(path)?.mode ?? 0) & 0o111) === 0o111;
  return hasPermission
    ? 'it is not executable, because its volume is mounted with noexec. Remove that option. Or set hooks.path (for git, core.hooksPath) to a directory on another volume, and install again'
    : 'it is not executable';
}

export interface BundledNodeStatus {
  path: string;
  /** The script that runs idguard with this Node. */
  command: string;
  /** Null if this Node does not start. */
  version: string | null;
  problem: string | null;
}

async function probeBundledNode(hooksDir: string, user: Partial<FileOwner>): Promise<BundledNodeStatus> {
  const path = bundledNodeIn(hooksDir);
  const command = bundledCommandIn(hooksDir);
  const options = { ...user, cwd: '/', extendEnv: false, env: {}, reject: false, timeout: TIMEOUT_MS };
  // The script reports why Node does not start. /bin/sh can run it even on a volume that is mounted with noexec.
  const { failed, stderr } = await execa('/bin/sh', [command, '--version'], options);
  if (!failed) return { path, command, version: (await execa(path, ['--version'], options)).stdout, problem: null };
  const reason = existsSync(command) ? reasonIn(stderr) : `${command} is missing. Run "idguard install" again`;
  return { path, command, version: null, problem: reason || 'it ended without a message' };
}

/** Starts the bundled Node of each hooks directory, as the server would. This works even without repositories. */
export function probeBundledNodes({ bundlesNode, slots, repositories }: Installation): Promise<BundledNodeStatus[]> {
  const hooksDirs = bundlesNode ? directoriesOf(slots) : [];
  return Promise.all(hooksDirs.map((dir) => probeBundledNode(dir, serverUser(repositories[0]))));
}

/** Starts an installed launcher as its server would. Returns the mode that it runs in, or why it did not run. */
export async function probe(
  { gerrit, repositories: [location] }: Installation,
  slot: Slot,
): Promise<{ failure?: string; mode?: string }> {
  const { kind } = slot;
  const path = launcherOf(slot);
  if (!isExecutable(path)) return { failure: whyNotExecutable(path) };
  const node = launcherVariable(path, 'node');
  if (kind !== 'pre-push' && node && !isExecutable(resolve(dirname(path), node)))
    return {
      failure: `Node is no longer at ${resolve(dirname(path), node)}, and there may be no other on the server's PATH. Run "idguard install" again. If the server has no Node, add --bundle-node`,
    };
  if (!location) return { failure: 'there is no repository to test it with' };
  const { args, input } = probeInputFor(kind, gerrit?.projectName('allUsers') ?? '');
  const result = await execa(path, args, {
    ...serverUser(location),
    cwd: kind === 'pre-push' ? topDirectory(location) : location.gitDir,
    env: {
      PATH: await searchPathFor(kind, gerrit !== undefined),
      HOME: isOwnerOf(location.gitDir) ? process.env.HOME : undefined,
      GIT_DIR: realPath(location.gitDir),
      GERRIT_SITE: gerrit?.dir,
      [PROBE_VARIABLE]: '1',
    },
    extendEnv: false,
    input,
    reject: false,
    timeout: TIMEOUT_MS,
  });
  if (result.stdout?.startsWith(PROBE_ANSWER)) return { mode: /, mode (\S+)/.exec(result.stdout)?.[1] };
  return { failure: reasonIn(result.stderr) || result.originalMessage || 'it printed nothing' };
}

export interface HookStatus extends Slot {
  /** Null when it is not installed. */
  installedVersion: string | null;
  runs: boolean;
  problem: string | null;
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

async function hookStatus(installation: Installation, slot: Slot, expectedMode?: string): Promise<HookStatus> {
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
  return { ...slot, installedVersion, runs: problem === null, problem };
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
