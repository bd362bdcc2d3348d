import { getPriority, setPriority } from 'node:os';
import { CannotRun, MissingObject, ReaderFailed } from '../base/errors.js';
import { BatchParser } from './batch-parser.js';
import { type Git, gitFailure, type StreamingGit } from './command.js';
import type { GitObject, ObjectLimit, ObjectStore, ObjectVisitor } from './objects.js';
import { PolledPipe } from './polled-pipe.js';

/** Beyond this size, a new process is cheaper than letting an unwanted object stream past. */
const MAX_SKIPPED_BYTES = 2 ** 21;
const BULK_NICENESS = 5;

interface Request {
  oids: readonly string[];
  maxBytes: number;
  visit: ObjectVisitor;
  onMissing: ((index: number) => void) | undefined;
  answered: number;
  hasFailed: boolean;
  resolve: () => void;
  reject: (error: unknown) => void;
}

interface Protocol {
  options: string[];
  request(oids: readonly string[]): string;
}

const UNBUFFERED: Protocol = { options: ['--batch'], request: (oids) => `${oids.join('\n')}\n` };
/**
 * Buffering saves git a third of its writes. It needs git 2.36, because older versions cannot be told when to flush. It
 * is only used for blobs: the header of any other object would wait in the buffer until git had read the whole object,
 * however large.
 */
const BUFFERED: Protocol = {
  options: ['--batch-command', '--buffer'],
  request: (oids) => `contents ${oids.join('\ncontents ')}\nflush\n`,
};

interface CatFileProcess {
  git: StreamingGit;
  protocol: Protocol;
  pipe: PolledPipe | undefined;
}

/**
 * Lowers the priority of a git process. In a scan, every git process waits for Node's single thread, so Node should run
 * first when there are few cores. See also start/heap.ts.
 */
function lowerPriority(pid: number | undefined): void {
  try {
    if (pid !== undefined) setPriority(pid, getPriority() + BULK_NICENESS);
  } catch {
    // Without the lower priority, the scan is only a little slower.
  }
}

/** One `git cat-file` process, started when it is first needed. */
export class CatFile implements ObjectStore {
  private readonly requests: Request[] = [];
  private readonly exits: Promise<unknown>[] = [];
  private running: CatFileProcess | undefined;
  private isClosed = false;

  constructor(
    private readonly git: Git,
    private readonly use: 'round-trips' | 'bulk' | 'bulk-blobs',
  ) {}

  get backlog(): number {
    return this.requests.reduce((sum, request) => sum + request.oids.length - request.answered, 0);
  }

  read(
    oids: readonly string[],
    { maxBytes }: ObjectLimit,
    visit: ObjectVisitor,
    onMissing?: Request['onMissing'],
  ): Promise<void> {
    if (this.isClosed) return Promise.reject(new CannotRun('the repository is closed'));
    if (oids.length === 0) return Promise.resolve();
    return new Promise((resolve, reject) => {
      this.ask(oids);
      this.requests.push({ oids, maxBytes, visit, onMissing, answered: 0, hasFailed: false, resolve, reject });
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.failAll(new CannotRun('the repository is closed'));
    await Promise.all(this.exits);
  }

  private ask(oids: readonly string[]): void {
    this.running ??= this.start();
    this.running.git.stdin?.write(this.running.protocol.request(oids));
  }

  private start(): CatFileProcess {
    const protocol = this.use === 'bulk-blobs' && this.git.isAtLeast(2, 36) ? BUFFERED : UNBUFFERED;
    const pipe = this.use === 'round-trips' ? undefined : PolledPipe.open();
    // Without a limit, git maps whole packs into memory, and they count towards its memory use.
    const windows = ['-c', 'core.packedGitWindowSize=32m', '-c', 'core.packedGitLimit=256m'];
    const git = this.git.stream([...windows, 'cat-file', ...protocol.options], pipe?.writeEnd);
    if (this.use !== 'round-trips') lowerPriority(git.pid);
    const running = { git, protocol, pipe };
    const parser = new BatchParser({
      maxBytes: () => this.requests[0]?.maxBytes ?? 0,
      onObject: (object) => {
        this.answer(object);
        return this.running === running;
      },
    });
    const onError = (error: unknown): void => {
      if (this.running === running) this.failAll(error);
    };
    const onData = (chunk: Buffer): void => {
      try {
        if (this.running === running) parser.push(chunk);
      } catch (error) {
        onError(error);
      }
    };
    pipe?.poll(onData, onError);
    git.stdout?.on('data', onData);
    this.exits.push(git.then((outcome) => onError(new ReaderFailed(gitFailure('cat-file', outcome).message))));
    return running;
  }

  private answer(object: GitObject | undefined): void {
    const request = this.requests[0];
    if (!request) throw new CannotRun('git cat-file printed an object that was not requested');
    const index = request.answered++;
    try {
      if (!object && !request.onMissing) throw new MissingObject(request.oids[index] ?? '');
      if (!object) request.onMissing?.(index);
      else if (!request.hasFailed) request.visit(object, index);
    } catch (error) {
      request.hasFailed = true;
      request.reject(error);
    }
    if (request.answered === request.oids.length) this.requests.shift()?.resolve();
    if (object && !object.content && object.size > MAX_SKIPPED_BYTES) this.restart();
  }

  private restart(): void {
    this.stop();
    for (const { oids, answered } of this.requests) this.ask(oids.slice(answered));
  }

  private failAll(error: unknown): void {
    this.stop();
    for (const request of this.requests.splice(0)) request.reject(error);
  }

  private stop(): void {
    const { running } = this;
    this.running = undefined;
    running?.git.stdin?.destroy();
    running?.git.stdout?.destroy();
    running?.git.kill('SIGKILL');
    running?.pipe?.close();
  }
}
