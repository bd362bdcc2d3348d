import { NumberMap } from '../base/number-map.js';
import { sha1 } from '../base/sha1.js';
import { Spool } from '../base/spool.js';
import { type ObjectStore, type ObjectType, readWithOverlay } from './objects.js';

export interface NewObject {
  type: ObjectType;
  content: Buffer;
}

export const objectId = (type: ObjectType, content: Buffer | string): string => {
  const header = `${type} ${Buffer.byteLength(content)}\0`;
  return sha1(typeof content === 'string' ? header + content : Buffer.concat([Buffer.from(header), content]));
};

/** Adds unwritten objects on top of a repository's own, so that a result can be checked before it is written. */
export class NewObjects implements ObjectStore {
  private readonly numbers = new NumberMap();
  private readonly oids: string[] = [];
  private readonly types: ObjectType[] = [];
  private readonly contents = new Spool();

  constructor(private readonly stored: ObjectStore) {}

  get size(): number {
    return this.oids.length;
  }

  add(type: ObjectType, content: Buffer, oid = objectId(type, content)): string {
    const key = this.keyOf(oid);
    if (this.numbers.get(key) !== undefined) return oid;
    this.numbers.set(key, this.contents.add(content));
    this.oids.push(oid);
    this.types.push(type);
    return oid;
  }

  *all(): Generator<NewObject> {
    let number = 0;
    for (const content of this.contents.all()) yield { type: this.types[number++] as ObjectType, content };
  }

  async read(...request: Parameters<ObjectStore['read']>): Promise<void> {
    if (this.size === 0) return this.stored.read(...request);
    return readWithOverlay(this.stored, (oid) => {
      const number = this.numbers.get(this.keyOf(oid));
      if (number === undefined) return undefined;
      const content = this.contents.get(number);
      return { type: this.types[number] as ObjectType, content, size: content.length };
    })(...request);
  }

  /** The key in `numbers`: the first 7 hex digits of the ID or, if another object has that key, the next free one. */
  private keyOf(oid: string): number {
    for (let key = Number.parseInt(oid.slice(0, 7), 16); ; key++) {
      const number = this.numbers.get(key);
      if (number === undefined || this.oids[number] === oid) return key;
    }
  }
}
