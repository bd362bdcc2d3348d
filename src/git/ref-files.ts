import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { CannotRun } from '../base/errors.js';
import { ifPresent, readIfPresent } from '../base/files.js';
import type { Location } from './location.js';
import { isOid } from './objects.js';
import { findPackedRef, forEachPackedRef } from './packed-refs.js';
import type { RefStore } from './refs.js';

const DEEPEST_SYMBOLIC_REF = 5;

/**
 * Reads refs from their files. A host without git needs this, and with git it saves one process for each account in a
 * push. Loose refs are always read first, because packing writes a ref to packed-refs before it deletes the loose one.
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
    if (loose === undefined) return findPackedRef(this.packedPath, name);
    if (loose.startsWith('ref: ')) return this.get(loose.slice('ref: '.length), depth + 1);
    if (!isOid(loose.slice(0, 40))) throw new CannotRun(`${name} is corrupt: ${join(dir, name)} contains no object ID`);
    return loose.slice(0, 40);
  }

  forEach(prefix: string, visit: (name: string, oid?: string) => void): void {
    const loose = new Set(this.listLoose(prefix));
    for (const name of loose) visit(name);
    forEachPackedRef(this.packedPath, prefix, (name, oid) => {
      if (loose.size === 0 || !loose.has(name)) visit(name, oid);
    });
  }

  private listLoose(prefix: string): string[] {
    const entries = ifPresent(() => readdirSync(join(this.location.commonDir, prefix), { withFileTypes: true })) ?? [];
    return entries
      .filter(({ name }) => !name.endsWith('.lock'))
      .flatMap((entry) => (entry.isDirectory() ? this.listLoose(`${prefix}${entry.name}/`) : prefix + entry.name));
  }
}
