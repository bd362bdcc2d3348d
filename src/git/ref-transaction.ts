import { type Git, gitFailure } from './command.js';

export interface Move {
  /** A full ref name, or HEAD if that is detached. */
  name: string;
  from: string;
  to: string;
}

/** Gerrit holds the lock of a ref for a moment when it writes. */
const LOCK_TIMEOUT = 'core.filesRefLockTimeout=1000';

export interface LockedRefs {
  /** Moves the refs in the order of their names. A full disk or a kill can stop that halfway. */
  commit(): Promise<void>;
  /** Releases the locks, unless the refs have moved. Git also does that if idguard is killed. */
  release(): Promise<void>;
}

/** Locks the refs, and fails if any of them is not at its old commit. */
export async function lockRefs(git: Git, moves: Move[], reflogMessage: string): Promise<LockedRefs> {
  const child = git.startUnstoppable(['-c', LOCK_TIMEOUT, 'update-ref', '-m', reflogMessage, '--stdin']);
  async function finish(lastInput: string): Promise<void> {
    child.stdin.end(lastInput);
    const outcome = await child;
    if (outcome.failed) throw gitFailure('update-ref', outcome);
  }
  let answers = '';
  const prepared = new Promise<boolean>((resolve) =>
    child.stdout.on('data', (chunk) => {
      answers += chunk;
      if (answers.includes('prepare: ok')) resolve(true);
    }),
  );
  const updates = moves.map(({ name, from, to }) => `update ${name} ${to} ${from}\n`);
  child.stdin.write(`start\n${updates.join('')}prepare\n`);
  const outcome = await Promise.race([prepared, child]);
  if (outcome !== true) throw gitFailure('update-ref', outcome as Awaited<typeof child>);
  return {
    commit: () => finish('commit\n'),
    release: async () => (child.stdin.writableEnded ? undefined : finish('').catch(() => {})),
  };
}
