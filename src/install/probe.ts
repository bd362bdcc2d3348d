import { statSync } from 'node:fs';
import { execa } from 'execa';
import { isExecutable, isRoot } from '../files.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { topDirectory } from '../git/location.js';
import { ZERO_OID } from '../git/objects.js';
import { type HookKind, PROBE_ANSWER, PROBE_VARIABLE } from '../hook/kinds.js';
import type { Installation, Slot } from './installation.js';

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

/** Starts an installed hook as its server would, and returns why it did not run, if it did not. */
export async function probe(
  { site, repositories: [location] }: Installation,
  { kind, path }: Slot,
): Promise<string | undefined> {
  if (!isExecutable(path)) return 'it is not executable';
  if (!location) return 'there is no repository to try it on';
  const { args, input } = protocolOf(kind, site?.allUsers ?? '');
  // The server runs as the repository's owner, who may not be able to reach what root can.
  const { uid, gid } = statSync(location.gitDir);
  const result = await execa(path, args, {
    ...(isRoot() ? { uid, gid } : {}),
    cwd: kind === 'pre-push' ? topDirectory(location) : location.gitDir,
    env: { PATH: process.env.PATH, GIT_DIR: location.gitDir, GERRIT_SITE: site?.dir, [PROBE_VARIABLE]: '1' },
    extendEnv: false,
    input,
    reject: false,
    timeout: TIMEOUT_MS,
  });
  if (result.stdout?.startsWith(PROBE_ANSWER)) return undefined;
  return result.stderr?.trim().replace(/^idguard: [^:]*: /, '') || result.originalMessage || 'it gave no answer';
}
