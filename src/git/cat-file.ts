// Reads objects through a long-lived `git cat-file` process.

import { getPriority, setPriority } from 'node:os';
import { attempt } from 'es-toolkit';
import { CannotRun, MissingObject, ReaderFailed } from '../base/messages.js';
import { type Git, gitFailure, type StreamingGit } from './command.js';
import type { GitObject, ObjectStore, ObjectType, ObjectVisitor } from './objects.js';
import { PolledPipe } from './polled-pipe.js';

const NEWLINE = 0x0a;
const LONGEST_HEADER = 100;

/** Skips the object's ID, because the answers come in the order of the requests. */
function parseHeader(buffer: Buffer, start: number, end: number): GitObject | undefined {
  const match = /^(?:(?::\S*)? missing| (blob|tree|commit|tag) (\d+))$/.exec(
    buffer.toString('latin1', start + 40, end),
  );
  if (!match) throw new CannotRun('git cat-file printed something that is not an object header');
  return match[1] ? { type: match[1] as ObjectType, size: Number(match[2]), content: undefined } : undefined;
}

/**
 * Splits the output of `git cat-file --batch` into objects. An object that is too large is reported without its
 * content, as soon as its header is read.
 */
export class BatchParser {
  private held: Buffer[] = [];
  private heldBytes = 0;
  private neededBytes = 0;
  private bytesToSkip = 0;

  constructor(
    /** The size limit for the next object. */
    private readonly maxBytes: () => number,
    /** Called with undefined for a missing object. Returns false to stop the parser. */
    private readonly onObject: (object: GitObject | undefined) => boolean,
  ) {}

  push(chunk: Buffer): void {
    const skipped = Math.min(this.bytesToSkip, chunk.length);
    this.bytesToSkip -= skipped;
    this.held.push(chunk.subarray(skipped));
    this.heldBytes += chunk.length - skipped;
    if (this.heldBytes < this.neededBytes) return;

    const buffer = this.held.length === 1 ? (this.held[0] as Buffer) : Buffer.concat(this.held);
    const rest = buffer.subarray(this.consume(buffer));
    this.held = rest.length > 0 ? [rest] : [];
    this.heldBytes = rest.length;
  }

  /** Returns the position of the first byte that is still needed. */
  private consume(buffer: Buffer): number {
    this.neededBytes = 0;
    let start = 0;
    while (start < buffer.length) {
      let newline = start + 40;
      while (newline < buffer.length && buffer[newline] !== NEWLINE && newline - start < LONGEST_HEADER) newline++;
      if (newline >= buffer.length) return start;

      const object = parseHeader(buffer, start, newline);
      const end = newline + 1 + (object ? object.size + 1 : 0);
      const isWanted = object !== undefined && object.size <= this.maxBytes();
      if (isWanted && end > buffer.length) {
        this.neededBytes = end - start;
        return start;
      }
      if (isWanted && buffer[end - 1] !== NEWLINE)
        throw new CannotRun('git cat-file printed an object of the wrong size');
      if (isWanted) object.content = buffer.subarray(newline + 1, end - 1);
      if (!this.onObject(object)) return buffer.length;
      start = end;
    }
    this.bytesToSkip += start - buffer.length;
    return buffer.length;
  }
}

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

/**
 * Buffering saves git a third of its writes. It needs git 2.36, because older versions cannot be told when to flush. It
 * is only used for blobs: the header of any other object would wait in the buffer until git had read the whole object,
 * however large.
 */
const BUFFERED_OPTIONS = ['--batch-command', '--buffer'];

interface CatFileProcess {
  git: StreamingGit;
  isBuffered: boolean;
  pipe: PolledPipe | undefined;
}

/**
 * Lowers the priority of a git process. In a scan, every git process waits for Node's single thread, so Node should run
 * first when there are few cores. See also `tuneHeap`.
 */
function lowerPriority(pid: number | undefined): void {
  // If that fails, the scan is only a little slower.
  if (pid !== undefined) attempt(() => setPriority(pid, getPriority() + BULK_NICENESS));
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

  read(...request: Parameters<ObjectStore['read']>): Promise<void> {
    const [oids, { maxBytes }, visit, onMissing] = request;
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
    const { git, isBuffered } = this.running;
    git.stdin?.write(isBuffered ? `contents ${oids.join('\ncontents ')}\nflush\n` : `${oids.join('\n')}\n`);
  }

  private start(): CatFileProcess {
    const isBuffered = this.use === 'bulk-blobs' && this.git.isAtLeast(2, 36);
    const pipe = this.use === 'round-trips' ? undefined : PolledPipe.open();
    // Without a limit, git maps whole packs into memory, and they count towards its memory use.
    const windows = ['-c', 'core.packedGitWindowSize=32m', '-c', 'core.packedGitLimit=256m'];
    const format = isBuffered ? BUFFERED_OPTIONS : ['--batch'];
    const git = this.git.stream([...windows, 'cat-file', ...format], pipe?.writeEnd);
    if (this.use !== 'round-trips') lowerPriority(git.pid);
    const running = { git, isBuffered, pipe };
    const onObject = (object: GitObject | undefined): boolean => {
      this.answer(object);
      return this.running === running;
    };
    const parser = new BatchParser(() => this.requests[0]?.maxBytes ?? 0, onObject);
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
