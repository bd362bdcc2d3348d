import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { attempt } from 'es-toolkit';
import { hasCode } from './messages.js';

export interface FileOwner {
  uid: number;
  gid: number;
}

/** Returns undefined if the file does not exist. Any other failure, such as a lack of permission, throws. */
export function ifPresent<T>(access: () => T): T | undefined {
  try {
    return access();
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR', 'EISDIR')) return undefined;
    throw error;
  }
}

export const readIfPresent = (path: string): Buffer | undefined => ifPresent(() => fs.readFileSync(path));
export const statIfPresent = (path: string): fs.Stats | undefined => ifPresent(() => fs.statSync(path));
export const realPath = (path: string): string => ifPresent(() => fs.realpathSync(path)) ?? resolve(path);
export const isRoot = (): boolean => process.getuid?.() === 0;

export const isOwnerOf = (path: string): boolean => statIfPresent(path)?.uid === process.getuid?.();

export function isProcessAlive(pid: number): boolean {
  try {
    // In a container without an init process, a process that was killed may stay in the list as a zombie.
    return pid > 0 && process.kill(pid, 0) && !/\) Z [^)]*$/.test(String(readIfPresent(`/proc/${pid}/stat`)));
  } catch (error) {
    return hasCode(error, 'EPERM');
  }
}

const mayAccess = (path: string, mode: number): boolean => attempt(() => fs.accessSync(path, mode))[0] === null;

export const isExecutable = (path: string): boolean => mayAccess(path, fs.constants.X_OK) && fs.statSync(path).isFile();
export const isWritable = (path: string): boolean => mayAccess(path, fs.constants.W_OK);

/** Relative PATH entries are ignored, because they could lead into pushed content. */
export function findProgram(name: string, path = process.env.PATH ?? '/usr/bin:/bin'): string | undefined {
  const directories = path.split(delimiter).filter(isAbsolute);
  return directories.map((directory) => join(directory, name)).find(isExecutable);
}

export function withOpenFile<T>(path: string, flags: fs.OpenMode, work: (descriptor: number) => T, mode?: number): T {
  const descriptor = fs.openSync(path, flags, mode);
  try {
    return work(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}

export function readAt(descriptor: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafeSlow(length);
  return buffer.subarray(0, fs.readSync(descriptor, buffer, 0, length, position));
}

/**
 * Sets the mode and owner of an open file. If the owner's group cannot be set, the group that the file keeps gets the
 * same permissions as other users.
 */
function setAccess(descriptor: number, mode: number, owner: FileOwner | undefined): void {
  try {
    if (owner) fs.fchownSync(descriptor, isRoot() ? owner.uid : -1, owner.gid);
  } catch {
    fs.fchmodSync(descriptor, (mode & 0o707) | ((mode & 0o7) << 3));
    return;
  }
  fs.fchmodSync(descriptor, mode);
}

/** Creates a missing directory with exactly this mode, whatever the umask. */
export function ensureDirectory(path: string, mode: number, owner?: FileOwner): void {
  if (fs.mkdirSync(path, { recursive: true }) === undefined) return;
  withOpenFile(path, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW, (opened) => setAccess(opened, mode, owner));
}

/**
 * Replaces a file so that readers see either the old content or all of the new. Unlike write-file-atomic, this never
 * leaves the file accessible to the wrong group.
 */
export function writeAtomically(path: string, content: Buffer, mode: number, owner?: FileOwner): void {
  const temporary = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  const write = (descriptor: number): void => {
    fs.writeFileSync(descriptor, content);
    setAccess(descriptor, mode, owner);
    fs.fsyncSync(descriptor);
  };
  try {
    // The file is closed before it gets its name, because Linux refuses to start a program that is open for writing.
    withOpenFile(temporary, 'wx', write, 0o600);
    fs.renameSync(temporary, path);
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

/** An absolute path, and all the directories above it. */
export const pathAndAncestors = (path: string): string[] =>
  path === dirname(path) ? [path] : [path, ...pathAndAncestors(dirname(path))];
