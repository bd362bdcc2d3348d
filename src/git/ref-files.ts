import { closeSync, fstatSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { distinct } from '../collections.js';
import { CannotRun } from '../errors.js';
import { ifPresent, readAt, readIfPresent } from '../files.js';
import type { Location } from './location.js';
import { isOid } from './objects.js';
import type { RefStore } from './refs.js';

const DEEPEST_SYMBOLIC_REF = 5;
const WINDOW_BYTES = 8192;
const PACKED_LINE = /\n[0-9a-f]{40} ([^\n]+)\n/;

function findPackedLine(text: string, name: string): string | undefined {
  const end = text.indexOf(` ${name}\n`);
  return end >= 40 ? text.slice(end - 40, end) : undefined;
}

/** Narrows a sorted packed-refs file down to the part where a name would stand. */
function packedWindow(descriptor: number, size: number, name: string): string {
  let low = 0;
  let high = size;
  while (high - low > WINDOW_BYTES) {
    const middle = Math.floor((low + high) / 2);
    const nameThere = PACKED_LINE.exec(readAt(descriptor, middle, WINDOW_BYTES).toString('latin1'))?.[1];
    if (nameThere === undefined) break;
    if (nameThere <= name) low = middle;
    else high = middle;
  }
  return readAt(descriptor, low, high - low + WINDOW_BYTES).toString('latin1');
}

/**
 * Reads refs from their files. With a ref for each account, that is much faster than asking git or isomorphic-git.
 * Loose refs are always read first, because packing writes a ref to packed-refs before it deletes the loose one.
 */
export class RefFiles implements RefStore {
  private readonly packedPath: string;

  constructor(private readonly location: Location) {
    this.packedPath = join(location.commonDir, 'packed-refs');
  }

  get(name: string, depth = 0): string | undefined {
    if (depth > DEEPEST_SYMBOLIC_REF || name.split('/').includes('..')) return undefined;
    const dir = name.startsWith('refs/') ? this.location.commonDir : this.location.gitDir;
    const loose = readIfPresent(join(dir, name))?.toString().trimEnd();
    if (loose === undefined) return this.getPacked(Buffer.from(name).toString('latin1'));
    if (loose.startsWith('ref: ')) return this.get(loose.slice('ref: '.length), depth + 1);
    if (!isOid(loose.slice(0, 40))) throw new CannotRun(`${name} is corrupt: ${join(dir, name)} holds no object id`);
    return loose.slice(0, 40);
  }

  list(prefix: string): string[] {
    const loose = this.listLoose(prefix);
    const text = readIfPresent(this.packedPath)?.toString() ?? '';
    const packed: string[] = [];
    for (let start = text.indexOf(` ${prefix}`); start >= 0; start = text.indexOf(` ${prefix}`, start + 1)) {
      packed.push(text.slice(start + 1, text.indexOf('\n', start)));
    }
    return loose.length === 0 ? packed : distinct([...loose, ...packed]);
  }

  private listLoose(prefix: string): string[] {
    const entries = ifPresent(() => readdirSync(join(this.location.commonDir, prefix), { withFileTypes: true })) ?? [];
    return entries
      .filter(({ name }) => !name.endsWith('.lock'))
      .flatMap((entry) => (entry.isDirectory() ? this.listLoose(`${prefix}${entry.name}/`) : prefix + entry.name));
  }

  private getPacked(name: string): string | undefined {
    const descriptor = ifPresent(() => openSync(this.packedPath, 'r'));
    if (descriptor === undefined) return undefined;
    try {
      const { size } = fstatSync(descriptor);
      // Not every writer sorts the file, so only a hit can be trusted.
      return (
        findPackedLine(packedWindow(descriptor, size, name), name) ??
        findPackedLine(readAt(descriptor, 0, size).toString('latin1'), name)
      );
    } finally {
      closeSync(descriptor);
    }
  }
}
