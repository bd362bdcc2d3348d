import { closeSync, constants, mkdtempSync, openSync, readSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execaSync } from 'execa';
import { findProgram } from '../base/files.js';
import { hasCode } from '../base/messages.js';

const PIPE_BYTES = 65_536;

/**
 * A named pipe that is read on a timer. Git writes each blob in three small pieces. With the socket that Node gives a
 * child process, every piece costs an allocation and a wake-up, which slows down a full check. docs/performance.md
 * says by how much.
 */
export class PolledPipe {
  private timer: NodeJS.Timeout | undefined;

  private constructor(
    private readonly readEnd: number,
    readonly writeEnd: number,
  ) {}

  /** Returns undefined if no pipe can be created. The caller then uses Node's socket. */
  static open(): PolledPipe | undefined {
    const mkfifo = findProgram('mkfifo');
    if (!mkfifo) return undefined;
    let dir: string | undefined;
    try {
      dir = mkdtempSync(join(tmpdir(), 'idguard-'));
      const path = join(dir, 'pipe');
      execaSync(mkfifo, [path]);
      return new PolledPipe(openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), openSync(path, 'w'));
    } catch {
      return undefined;
    } finally {
      if (dir) rmSync(dir, { recursive: true, force: true });
    }
  }

  poll(onData: (chunk: Buffer) => void, onError: (error: unknown) => void): void {
    let buffer = Buffer.allocUnsafe(PIPE_BYTES);
    this.timer = setInterval(() => {
      try {
        const length = readSync(this.readEnd, buffer);
        const chunk = buffer.subarray(0, length);
        buffer = Buffer.allocUnsafe(PIPE_BYTES);
        onData(chunk);
      } catch (error) {
        if (!hasCode(error, 'EAGAIN')) onError(error);
      }
    }, 1);
  }

  close(): void {
    clearInterval(this.timer);
    closeSync(this.readEnd);
    closeSync(this.writeEnd);
  }
}
