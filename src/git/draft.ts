import { sha1 } from '../sha1.js';
import type { ObjectStore, ObjectType, ObjectVisitor } from './objects.js';

export interface NewObject {
  type: ObjectType;
  content: Buffer;
}

/** New objects held in memory over a repository's own, so that a result can be judged before anything is written. */
export class Draft implements ObjectStore {
  readonly added = new Map<string, NewObject>();

  constructor(private readonly stored: ObjectStore) {}

  add(type: ObjectType, content: Buffer): string {
    const oid = sha1(Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]));
    this.added.set(oid, { type, content });
    return oid;
  }

  async read(oids: readonly string[], maxBytes: number, visit: ObjectVisitor): Promise<void> {
    const storedIndexes: number[] = [];
    oids.forEach((oid, index) => {
      const object = this.added.get(oid);
      const size = object?.content.length ?? 0;
      if (object) visit({ type: object.type, size, content: size <= maxBytes ? object.content : undefined }, index);
      else storedIndexes.push(index);
    });
    const storedOids = storedIndexes.map((index) => oids[index] as string);
    await this.stored.read(storedOids, maxBytes, (object, index) => visit(object, storedIndexes[index] as number));
  }
}
