import { join } from 'node:path';
import type { Readable } from 'node:stream';
import { memoize } from 'es-toolkit';
import { execa, execaSync, type ResultPromise } from 'execa';
import { type FileOwner, realPath } from '../base/files.js';
import { CannotRun } from '../base/messages.js';
import type { Location } from './location.js';

const QUARANTINE_VARIABLES = ['GIT_OBJECT_DIRECTORY', 'GIT_ALTERNATE_OBJECT_DIRECTORIES', 'GIT_QUARANTINE_PATH'];
const REPOSITORY_VARIABLES = [
  'GIT_DIR',
  'GIT_COMMON_DIR',
  'GIT_WORK_TREE',
  'GIT_INDEX_FILE',
  'GIT_NAMESPACE',
  'GIT_CONFIG',
];

interface GitResult {
  failed: boolean;
  stdout: string;
  /** Undefined if git could not be started. */
  stderr: string | undefined;
  exitCode?: number;
  signal?: string;
  originalMessage?: string;
}

export interface RunOptions {
  input?: string | Readable;
  /** Runs in the work tree and lets git find the repository, so that its check of the owner applies. */
  inWorkTree?: boolean;
  /** Lets git finish even if idguard is interrupted or killed. Its output is dropped. */
  isUnstoppable?: boolean;
  /** The user to run git as. Only root can set this. */
  user?: FileOwner;
  env?: NodeJS.ProcessEnv;
}

export type StreamingGit = ResultPromise<{ buffer: { stdout: false }; reject: false }>;

function environmentFor(location: Location): NodeJS.ProcessEnv {
  const { GIT_DIR } = process.env;
  // A quarantine belongs to the repository that is receiving the push, and to no other.
  const isReceiving = GIT_DIR !== undefined && realPath(GIT_DIR) === realPath(location.gitDir);
  const dropped = isReceiving ? REPOSITORY_VARIABLES : [...REPOSITORY_VARIABLES, ...QUARANTINE_VARIABLES];
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !dropped.includes(name))),
    GIT_NO_REPLACE_OBJECTS: '1',
    GIT_GRAFT_FILE: '/dev/null/none',
    GIT_NO_LAZY_FETCH: '1',
    GIT_OPTIONAL_LOCKS: '0',
  };
}

export function gitFailure(subcommand: string, outcome: Omit<GitResult, 'stdout'>): CannotRun {
  const ending = outcome.signal ? `it was killed by ${outcome.signal}` : `it ended with status ${outcome.exitCode}`;
  const lines = outcome.stderr?.trim().split('\n') ?? [];
  // After the line that names the cause, git may print a whole paragraph of advice.
  const errors = lines.filter((line) => /^(fatal|error): /.test(line));
  const cause = (errors.length > 0 ? errors : lines).slice(-4).join('; ') || outcome.originalMessage || ending;
  return new CannotRun(`git ${subcommand} failed: ${cause}`);
}

/** Starts a process. If no file descriptors are left for the pipes, execa throws a TypeError that names no cause. */
function startProcess<T>(start: () => T): T {
  try {
    return start();
  } catch (error) {
    throw error instanceof TypeError ? new CannotRun('git could not be started: too many open files') : error;
  }
}

const versionOf = memoize((program: string): number[] => {
  const text = outputOf(['version'], execaSync(program, ['version'], { reject: false }));
  return text.match(/\d+/g)?.map(Number) ?? [];
});

/** Runs the git program on one repository, never through a shell. */
export class Git {
  private readonly options;

  constructor(
    private readonly program: string,
    private readonly location: Location,
    moreEnv: NodeJS.ProcessEnv = {},
  ) {
    this.options = { env: { ...environmentFor(location), ...moreEnv }, extendEnv: false, reject: false } as const;
  }

  /** The same program, for another repository. */
  at(location: Location): Git {
    return new Git(this.program, location);
  }

  /** Returns a Git that also finds the objects of these repositories. */
  withObjectsOf(others: Location[]): Git {
    // The quotes keep a colon in a path from splitting it.
    const paths = others.map(({ commonDir }) => `"${join(commonDir, 'objects').replace(/["\\]/g, '\\$&')}"`);
    return new Git(this.program, this.location, { GIT_ALTERNATE_OBJECT_DIRECTORIES: paths.join(':') });
  }

  async run(args: string[], options?: RunOptions): Promise<string> {
    return outputOf(args, await this.attempt(args, options));
  }

  /** Like `run`, but returns undefined for exit status 1, which some commands use for "not found". */
  async query(args: string[], options?: RunOptions): Promise<string | undefined> {
    const outcome = await this.attempt(args, options);
    return outcome.exitCode === 1 ? undefined : outputOf(args, outcome);
  }

  runSync(args: string[]): string {
    return outputOf(args, execaSync(this.program, this.withGitDir(args), { ...this.options, maxBuffer: 2 ** 29 }));
  }

  isAtLeast(major: number, minor: number): boolean {
    const [ownMajor = 0, ownMinor = 0] = versionOf(this.program);
    return ownMajor > major || (ownMajor === major && ownMinor >= minor);
  }

  /** Starts a long-lived process. Its output goes to the given descriptor, or else to a stream. */
  stream(args: string[], output: number | undefined): StreamingGit {
    const stdout = (output ?? 'pipe') as 'pipe';
    return startProcess(() =>
      execa(this.program, this.withGitDir(args), { ...this.options, buffer: { stdout: false }, stdout }),
    );
  }

  /** Starts a process that is spoken to line by line, and that an interrupt or a kill of idguard does not end. */
  startUnstoppable(args: string[]): ResultPromise<{ reject: false }> {
    return startProcess(() => execa(this.program, this.withGitDir(args), { ...this.options, detached: true }));
  }

  attempt(args: string[], { input, inWorkTree, isUnstoppable, user, env }: RunOptions = {}): Promise<GitResult> {
    const options = {
      ...this.options,
      ...(input === undefined ? ({ stdin: 'ignore' } as const) : { input }),
      ...(isUnstoppable && { detached: true, stdout: 'ignore' as 'pipe' }),
      ...(user && { uid: user.uid, gid: user.gid }),
      env: { ...this.options.env, ...env },
      cwd: inWorkTree ? this.location.workTree : undefined,
      maxBuffer: 2 ** 29,
    };
    return startProcess(() => execa(this.program, inWorkTree ? args : this.withGitDir(args), options));
  }

  private withGitDir(args: string[]): string[] {
    return [`--git-dir=${this.location.gitDir}`, ...args];
  }
}

function outputOf(args: string[], outcome: GitResult): string {
  if (outcome.failed) throw gitFailure(args[0] ?? '', outcome);
  return outcome.stdout;
}
