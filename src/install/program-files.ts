// The files in the directory beside the hooks: a copy of the program, and optionally one of Node.

import { existsSync, readdirSync, readFileSync, rmdirSync } from 'node:fs';
import { join } from 'node:path';
import { uniq } from 'es-toolkit';
import { execaSync } from 'execa';
import commandScript from '../../hooks/command.sh';
import { BUNDLED_COMMAND, PROGRAM_DIRECTORY, shellLine } from '../advice/shell.js';
import { cachedCode, cachePathOf } from '../base/code-cache.js';
import { ifPresent, readAt, readIfPresent, withOpenFile } from '../base/files.js';
import { CannotRun } from '../base/messages.js';
import { type DiskChange, planFile, planRemoval } from './disk-changes.js';

export const PROGRAM_FILE = 'idguard.cjs';
const HOOK_FILE = 'hook.cjs';
const LIBRARY_FILES = ['isomorphic-git.cjs', 'proper-lockfile.cjs'];
/** An upgrade is atomic, because the entry point comes last and each file works with any version of the others. */
const PROGRAM_FILES = ['THIRD-PARTY-LICENSES.txt', ...LIBRARY_FILES, 'cli.cjs', HOOK_FILE, PROGRAM_FILE];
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

export function planRepositoryList(hooksDir: string, gitDirs: string[]): DiskChange[] {
  const lines = uniq(gitDirs).map((dir) => `${dir}\n`);
  return planProgramFile(repositoryListPath(hooksDir), Buffer.from(lines.join('')));
}

// With --bundle-node, the hooks get their own copy of Node, and an `idguard` command that uses it. All paths between
// those files are relative, so the site works on a host without Node and wherever it is mounted.

const HEADER_BYTES = 4096;

export const bundledNodeIn = (hooksDir: string): string => join(programDirectory(hooksDir), 'node');
export const bundledCommandIn = (hooksDir: string): string => join(programDirectory(hooksDir), BUNDLED_COMMAND);

/** Either file is enough, so that an upgrade restores the other one. */
export const hasBundledNode = (hooksDir: string): boolean =>
  existsSync(bundledNodeIn(hooksDir)) || existsSync(bundledCommandIn(hooksDir));

/** The libraries that the running Node expects from its package manager, as the builds of Debian and Alpine do. */
const librariesOutsideNode = (): string[] =>
  Object.entries(process.config.variables)
    .filter(([name, value]) => /^node_shared(_|$)/.test(name) && value === true)
    .map(([name]) => (name === 'node_shared' ? 'libnode' : name.slice('node_shared_'.length)));

/**
 * Reads the name of the dynamic loader from the start of a Linux program. That name identifies the C library and the
 * processor.
 */
function loaderOf(program: string): string | undefined {
  const header = ifPresent(() => withOpenFile(program, 'r', (descriptor) => readAt(descriptor, 0, HEADER_BYTES)));
  return header && /ld-(linux|musl)[\w.-]*/.exec(header.toString('latin1'))?.[0];
}

/** Throws unless the running Node can become the bundled one. */
export function requireNodeToBundle(hooksDir: string, isAskedFor = false): void {
  const libraries = librariesOutsideNode();
  if (libraries.length > 0)
    throw new CannotRun(
      `${process.execPath} cannot be bundled, because it does not run without other files of its package (${libraries.join(', ')}). Nothing was changed. Run this command with a Node from nodejs.org, or from the image node:22 or node:22-alpine`,
    );
  // An upgrade that runs outside Gerrit's container must not swap a Node that works there for one that does not.
  const bundledLoader = loaderOf(bundledNodeIn(hooksDir));
  const ownLoader = loaderOf(process.execPath);
  if (!isAskedFor && bundledLoader && bundledLoader !== ownLoader)
    throw new CannotRun(
      `the bundled Node is built for another system (${bundledLoader}) than this one (${ownLoader ?? process.platform}). Nothing was changed. To replace it all the same, add --bundle-node. To keep it, upgrade where Gerrit runs, with that Node`,
      shellLine([bundledNodeIn(hooksDir), join(__dirname, PROGRAM_FILE), ...process.argv.slice(2)]),
    );
}

export const planBundledNode = (hooksDir: string): DiskChange[] => [
  ...planFile(bundledNodeIn(hooksDir), readFileSync(process.execPath)),
  ...planFile(bundledCommandIn(hooksDir), Buffer.from(commandScript)),
];
