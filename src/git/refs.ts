// Reads refs, from their files or through git, and moves them in a transaction.

import { fstatSync, readdirSync, readSync } from 'node:fs';
import { join } from 'node:path';
import { ifPresent, readAt, readIfPresent, withOpenFile } from '../base/files.js';
import { CannotRun } from '../base/messages.js';
import { type Git, gitFailure } from './command.js';
import type { Location } from './location.js';
import { isOid } from './objects.js';

export interface RefStore {
  /** The object that exactly this ref points at. */
  get(name: string): string | undefined;
  /** Visits the refs under a prefix that ends in a slash. `oid` is given where that costs nothing. */
  forEach(prefix: string, visit: (name: string, oid?: string) => void): void;
}

export function listRefs(refs: RefStore, prefix: string): string[] {
  const names: string[] = [];
  refs.forEach(prefix, (name) => {
    names.push(name);
  });
  return names.sort();
}

/** For ref storage other than files, which only git can read. */
export function refsThroughGit(git: Git): RefStore {
  const matching = (pattern: string): [name: string, oid: string][] =>
    git
      .runSync(['for-each-ref', '--format=%(objectname) %(refname)', '--', pattern])
      .split('\n')
      .filter(Boolean)
      .map((line) => [line.slice(41), line.slice(0, 40)]);
  return {
    get: (name) => new Map(matching(name)).get(name),
    forEach: (prefix, visit) => {
      for (const [name, oid] of matching(prefix)) visit(name, oid);
    },
  };
}

const DEEPEST_SYMBOLIC_REF = 5;

/**
 * Reads refs from their files. A host without git needs this, and with git it saves one process for each account in a
 * push. Loose refs are always read first, because packing writes a ref to packed-refs before it deletes the loose one.
 */
export class RefFiles implements RefStore {
  constructor(private readonly location: Location) {}

  get(name: string, depth = 0): string | undefined {
    if (depth > DEEPEST_SYMBOLIC_REF || name.split('/').includes('..')) return undefined;
    const dir = name.startsWith('refs/') ? this.location.commonDir : this.location.gitDir;
    const loose = readIfPresent(join(dir, name))?.toString().trimEnd();
    if (loose === undefined) return this.withPackedRefs((descriptor) => findPackedRef(descriptor, name));
    if (loose.startsWith('ref: ')) return this.get(loose.slice('ref: '.length), depth + 1);
    if (!isOid(loose.slice(0, 40))) throw new CannotRun(`${name} is corrupt: ${join(dir, name)} contains no object ID`);
    return loose.slice(0, 40);
  }

  forEach(prefix: string, visit: (name: string, oid?: string) => void): void {
    const loose = new Set(this.listLoose(prefix));
    for (const name of loose) visit(name);
    const visitUnlessLoose = (name: string, oid: string): void => {
      if (loose.size === 0 || !loose.has(name)) visit(name, oid);
    };
    this.withPackedRefs((descriptor) => forEachPackedRef(descriptor, prefix, visitUnlessLoose));
  }

  private withPackedRefs<T>(work: (descriptor: number) => T): T | undefined {
    return ifPresent(() => withOpenFile(join(this.location.commonDir, 'packed-refs'), 'r', work));
  }

  private listLoose(prefix: string): string[] {
    const entries = ifPresent(() => readdirSync(join(this.location.commonDir, prefix), { withFileTypes: true })) ?? [];
    return entries
      .filter(({ name }) => !name.endsWith('.lock'))
      .flatMap((entry) => (entry.isDirectory() ? this.listLoose(`${prefix}${entry.name}/`) : prefix + entry.name));
  }
}

// With a ref for each account, packed-refs has many megabytes. It is searched in parts, and never held whole.

const WINDOW_BYTES = 8192;
const CHUNK_BYTES = 65_536;
const PACKED_LINE = /\n[0-9a-f]{40} ([^\n]+)\n/;

/** Returns the part of a sorted file where the name would be, found by binary search. */
function windowAround(descriptor: number, name: string): string {
  const nameBytes = Buffer.from(name).toString('latin1');
  let low = 0;
  let high = fstatSync(descriptor).size;
  while (high - low > WINDOW_BYTES) {
    const middle = Math.floor((low + high) / 2);
    const nameThere = PACKED_LINE.exec(readAt(descriptor, middle, WINDOW_BYTES).toString('latin1'))?.[1];
    if (nameThere === undefined) break;
    if (nameThere <= nameBytes) low = middle;
    else high = middle;
  }
  return readAt(descriptor, low, high - low + WINDOW_BYTES).toString();
}

/** Yields the chunks of whole lines that contain the text. They share one buffer, so each overwrites the last. */
function* chunksWith(descriptor: number, text: string): Generator<Buffer> {
  const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let position = 0; ; ) {
    const bytes = buffer.subarray(0, readSync(descriptor, buffer, 0, CHUNK_BYTES, position));
    if (bytes.length === 0) return;
    const lines = bytes.subarray(0, bytes.lastIndexOf('\n') + 1 || bytes.length);
    position += lines.length;
    if (lines.includes(text)) yield lines;
  }
}

function findPackedRef(descriptor: number, name: string): string | undefined {
  const ending = ` ${name}\n`;
  const oidIn = (text = ''): string | undefined => {
    const end = text.indexOf(ending);
    return end >= 40 ? text.slice(end - 40, end) : undefined;
  };
  // Not every program sorts the file, so if the binary search finds nothing, the whole file is searched.
  return oidIn(windowAround(descriptor, name)) ?? oidIn(chunksWith(descriptor, ending).next().value?.toString());
}

function forEachPackedRef(descriptor: number, prefix: string, visit: (name: string, oid: string) => void): void {
  const opening = ` ${prefix}`;
  for (const lines of chunksWith(descriptor, opening)) {
    // A string is quicker to search, but a slice would keep the whole string in memory. So the results are copied from
    // the buffer.
    const text = lines.toString('latin1');
    for (let start = text.indexOf(opening); start >= 0; start = text.indexOf(opening, start + 1))
      visit(lines.toString('utf8', start + 1, text.indexOf('\n', start)), lines.toString('latin1', start - 40, start));
  }
}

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
