import { existsSync, readdirSync, readFileSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { uniq } from 'es-toolkit';
import { execaSync } from 'execa';
import { PROGRAM_DIRECTORY } from '../advice/program.js';
import { cachedCode, cachePathOf } from '../base/code-cache.js';
import { ifPresent, readIfPresent } from '../base/files.js';
import { type DiskChange, planFile, planRemoval } from './disk-changes.js';

export const PROGRAM_FILE = 'idguard.cjs';
const HOOK_FILE = 'hook.cjs';
/** An upgrade is atomic, because the entry point comes last and each file works with any version of the others. */
const PROGRAM_FILES = ['THIRD-PARTY-LICENSES.txt', 'isomorphic-git.cjs', 'csv.cjs', 'cli.cjs', HOOK_FILE, PROGRAM_FILE];
const CREATED_MARK = 'hooks-directory-was-created';

export const programDirectory = (hooksDir: string): string => join(hooksDir, PROGRAM_DIRECTORY);
const repositoryListPath = (hooksDir: string): string => join(programDirectory(hooksDir), 'repositories');

const planProgramFile = (path: string, content: Buffer): DiskChange[] =>
  planFile(path, content).map((change) => ({ ...change, isOfProgram: true }));

/**
 * Compiles the hook's code cache in a new process, because V8's flags have been changed in this one. If that fails, the
 * hook still works, but starts more slowly.
 */
function planCodeCache(directory: string): DiskChange[] {
  const bundle = join(directory, HOOK_FILE);
  if (cachedCode(bundle, readFileSync(join(__dirname, HOOK_FILE)))) return [];
  const args = ['-e', 'process.stdout.write(require(process.argv[1]).compileHook())', join(__dirname, PROGRAM_FILE)];
  const env = { NODE_OPTIONS: undefined, NODE_EXTRA_CA_CERTS: undefined };
  const options = { env, encoding: 'buffer', stripFinalNewline: false, reject: false } as const;
  const { failed, stdout } = execaSync(process.execPath, args, options);
  return failed ? [] : planProgramFile(cachePathOf(bundle), Buffer.from(stdout));
}

/** The program is copied beside the hooks, so that they outlive the checkout or package that it came from. */
export function planProgramCopy(hooksDir: string): DiskChange[] {
  const directory = programDirectory(hooksDir);
  const leftByKill = (ifPresent(() => readdirSync(directory)) ?? []).filter((name) => name.endsWith('.tmp'));
  return [
    ...leftByKill.flatMap((name) => planRemoval(join(directory, name))),
    ...(existsSync(hooksDir) ? [] : planProgramFile(join(directory, CREATED_MARK), Buffer.alloc(0))),
    ...planCodeCache(directory),
    ...PROGRAM_FILES.flatMap((name) => planProgramFile(join(directory, name), readFileSync(join(__dirname, name)))),
  ];
}

export function planProgramRemoval(hooksDir: string): DiskChange[] {
  const wasCreated = existsSync(join(programDirectory(hooksDir), CREATED_MARK));
  return planRemoval(programDirectory(hooksDir)).map(({ description, apply }) => ({
    description,
    apply: (): void => {
      apply();
      if (wasCreated && readdirSync(hooksDir).length === 0) rmdirSync(hooksDir);
    },
  }));
}

/** The git directories that these hooks were installed for. Several may share one hooks directory. */
export const repositoriesUsing = (hooksDir: string): string[] =>
  readIfPresent(repositoryListPath(hooksDir))?.toString().split('\n').filter(Boolean) ?? [];

export const planRepositoryList = (hooksDir: string, gitDirs: string[]): DiskChange[] =>
  planProgramFile(
    repositoryListPath(hooksDir),
    Buffer.from(
      uniq(gitDirs)
        .map((dir) => `${dir}\n`)
        .join(''),
    ),
  );
