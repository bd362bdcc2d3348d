import { statSync } from 'node:fs';
import { execa } from 'execa';
import { findProgram, isExecutable, isOwnerOf, isRoot, realPath } from '../base/files.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { topDirectory } from '../git/location.js';
import { ZERO_OID } from '../git/objects.js';
import { type HookKind, PROBE_ANSWER, PROBE_VARIABLE } from '../site/settings/hook-kinds.js';
import type { Installation } from './installation.js';
import { launcherOf, launcherVariable, type Slot } from './launcher.js';

const TIMEOUT_MS = 30_000;

function protocolOf(kind: HookKind, project: string): { args: string[]; input: string } {
  const [ref, oid] = [EXTERNAL_IDS_REF, ZERO_OID];
  if (kind === 'pre-receive') return { args: [], input: `${oid} ${oid} ${ref}\n` };
  if (kind === 'pre-push') return { args: [], input: `HEAD ${oid} ${ref} ${oid}\n` };
  if (kind === 'update') return { args: [ref, oid, oid], input: '' };
  const values =
    kind === 'submit' ? ['--branch', ref, '--commit', oid] : ['--refname', ref, '--oldrev', oid, '--newrev', oid];
  return { args: ['--project', project, ...values], input: '' };
}

/** The git that a service finds, whatever the caller has added to their own PATH. */
export const gitOfServices = (): string | undefined => findProgram('git', '/usr/local/bin:/usr/bin:/bin');

/** A server is sure to have only git's own directory, which git gives its hooks. A clone's hook runs as the caller. */
async function pathFor(kind: HookKind, isGerrits: boolean): Promise<string | undefined> {
  if (kind === 'pre-push') return process.env.PATH;
  const git = isGerrits ? gitOfServices() : findProgram('git');
  const answer = git === undefined ? undefined : await execa(git, ['--exec-path'], { reject: false });
  return answer?.stdout || '/nonexistent';
}

/** Starts an installed launcher as its server would. It tells the mode that it runs in, or why it did not run. */
export async function probe(
  { gerrit, repositories: [location] }: Installation,
  slot: Slot,
): Promise<{ failure?: string; mode?: string }> {
  const [{ kind }, path] = [slot, launcherOf(slot)];
  if (!isExecutable(path)) return { failure: 'it is not executable' };
  const node = launcherVariable(path, 'node');
  if (kind !== 'pre-push' && node && !isExecutable(node))
    return {
      failure: `Node is no longer at ${node}, and there may be no other on the server's PATH. Run "idguard install" again`,
    };
  if (!location) return { failure: 'there is no repository to test it with' };
  const { args, input } = protocolOf(kind, gerrit?.projectName('allUsers') ?? '');
  // The server runs as the repository's owner, who may not be able to reach what root can.
  const { uid, gid } = statSync(location.gitDir);
  const result = await execa(path, args, {
    ...(isRoot() ? { uid, gid } : {}),
    cwd: kind === 'pre-push' ? topDirectory(location) : location.gitDir,
    env: {
      PATH: await pathFor(kind, gerrit !== undefined),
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
  const said = result.stderr
    ?.replace(/\s+/g, ' ')
    .trim()
    .replace(/^idguard: [^:]*: /, '');
  return { failure: said || result.originalMessage || 'it printed nothing' };
}
