import { sha1 } from '../base/sha1.js';
import { Spool } from '../base/spool.js';
import { layeredOver, type ObjectStore, type ObjectType } from './objects.js';

export interface NewObject {
  type: ObjectType;
  content: Buffer;
}

export const objectId = (type: ObjectType, content: Buffer): string =>
  sha1(Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]));

/** New objects laid over a repository's own, so that a result can be judged before anything is written. */
export class NewObjects implements ObjectStore {
  private readonly numbers = new Map<string, number>();
  private readonly types: ObjectType[] = [];
  private readonly contents = new Spool();

  constructor(private readonly stored: ObjectStore) {}

  get size(): number {
    return this.numbers.size;
  }

  add(type: ObjectType, content: Buffer, oid = objectId(type, content)): string {
    if (this.numbers.has(oid)) return oid;
    this.numbers.set(oid, this.contents.add(content));
    this.types.push(type);
    return oid;
  }

  *all(): Generator<NewObject> {
    let number = 0;
    for (const content of this.contents.all()) yield { type: this.types[number++] as ObjectType, content };
  }

  async read(...request: Parameters<ObjectStore['read']>): Promise<void> {
    if (this.size === 0) return this.stored.read(...request);
    return layeredOver(this.stored, (oid) => {
      const number = this.numbers.get(oid);
      if (number === undefined) return undefined;
      const content = this.contents.get(number);
      return { type: this.types[number] as ObjectType, content, size: content.length };
    })(...request);
  }
}
