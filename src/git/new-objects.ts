import { mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readAt } from '../base/files.js';
import { sha1 } from '../base/sha1.js';
import { layeredOver, type ObjectStore, type ObjectType } from './objects.js';

export interface NewObject {
  type: ObjectType;
  content: Buffer;
}

/** Beyond this, they wait in a temporary file. A migration of millions of accounts writes some 600 MB of trees. */
const MOST_IN_MEMORY = 64 * 2 ** 20;

type Held = NewObject | { type: ObjectType; position: number; size: number };

export const objectId = (type: ObjectType, content: Buffer): string =>
  sha1(Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]));

function openScratchFile(): number {
  const dir = mkdtempSync(join(tmpdir(), 'idguard-'));
  const descriptor = openSync(join(dir, 'objects'), 'a+');
  rmSync(dir, { recursive: true });
  return descriptor;
}

/** New objects laid over a repository's own, so that a result can be judged before anything is written. */
export class NewObjects implements ObjectStore {
  private readonly held = new Map<string, Held>();
  private bytesInMemory = 0;
  private bytesInFile = 0;
  private file: number | undefined;

  constructor(private readonly stored: ObjectStore) {}

  get size(): number {
    return this.held.size;
  }

  add(type: ObjectType, content: Buffer, oid = objectId(type, content)): string {
    if (this.bytesInMemory < MOST_IN_MEMORY) {
      this.held.set(oid, { type, content });
      this.bytesInMemory += content.length;
    } else {
      this.file ??= openScratchFile();
      writeFileSync(this.file, content);
      this.held.set(oid, { type, position: this.bytesInFile, size: content.length });
      this.bytesInFile += content.length;
    }
    return oid;
  }

  *all(): Generator<NewObject> {
    for (const object of this.held.values()) yield this.load(object);
  }

  async read(...request: Parameters<ObjectStore['read']>): Promise<void> {
    if (this.held.size === 0) return this.stored.read(...request);
    return layeredOver(this.stored, (oid) => {
      const held = this.held.get(oid);
      const object = held && this.load(held);
      return object && { ...object, size: object.content.length };
    })(...request);
  }

  private load(held: Held): NewObject {
    return 'content' in held
      ? held
      : { type: held.type, content: readAt(this.file as number, held.position, held.size) };
  }
}
