// A directory that holds only subdirectories, as JGit writes it, has entries of one width. It can be compared and
// searched without being parsed, which is most of the work in a small push to a large site.
import { ID_LENGTH } from '../gerrit/notes-layout.js';
import { type Directory, subdirectory } from './directory.js';

const ENTRY_BYTES = 29;
const NAME_OFFSET = 6;
const OID_OFFSET = 9;
// biome-ignore lint/suspicious/noControlCharactersInRegex: a NUL ends the name of a tree entry
const ENTRIES = /^(?:40000 [0-9a-f]{2}\x00.{20}){0,256}$/s;

export class FanOut {
  private constructor(
    private readonly directory: Directory,
    private readonly content: Buffer,
    private readonly text: string,
  ) {}

  /** Undefined unless the directory is exactly of this form. */
  static of(directory: Directory, content: Buffer): FanOut | undefined {
    const mayFanOut = directory.canHoldNotes && directory.prefix.length + 2 < ID_LENGTH;
    if (!mayFanOut || content.length % ENTRY_BYTES !== 0 || content[0] !== 0x34) return undefined;
    const fanOut = new FanOut(directory, content, content.toString('latin1'));
    return ENTRIES.test(fanOut.text) && fanOut.isAscending() ? fanOut : undefined;
  }

  /** The subdirectories with these names. */
  select(names: Iterable<string>): Directory[] {
    const found: Directory[] = [];
    let offset = 0;
    for (const name of [...names].sort()) {
      const wanted = (name.charCodeAt(0) << 8) | name.charCodeAt(1);
      while (this.nameAt(offset) < wanted) offset += ENTRY_BYTES;
      if (this.nameAt(offset) === wanted) found.push(this.childAt(offset));
    }
    return found;
  }

  /** The subdirectories that differ, each with its counterpart in the other directory. */
  differencesFrom(before: FanOut): [before: Directory | undefined, after: Directory | undefined][] {
    const pairs: [Directory | undefined, Directory | undefined][] = [];
    for (let old = 0, now = 0; old < before.text.length || now < this.text.length; ) {
      const order = before.nameAt(old) - this.nameAt(now);
      if (order !== 0 || before.text.slice(old, old + ENTRY_BYTES) !== this.text.slice(now, now + ENTRY_BYTES)) {
        pairs.push([order <= 0 ? before.childAt(old) : undefined, order >= 0 ? this.childAt(now) : undefined]);
      }
      if (order <= 0) old += ENTRY_BYTES;
      if (order >= 0) now += ENTRY_BYTES;
    }
    return pairs;
  }

  /** The two bytes of a name as one number. Past the end, it is larger than any name. */
  private nameAt(offset: number): number {
    if (offset >= this.content.length) return 0x10000;
    return ((this.content[offset + NAME_OFFSET] as number) << 8) | (this.content[offset + NAME_OFFSET + 1] as number);
  }

  private isAscending(): boolean {
    for (let offset = ENTRY_BYTES; offset < this.content.length; offset += ENTRY_BYTES) {
      if (this.nameAt(offset - ENTRY_BYTES) >= this.nameAt(offset)) return false;
    }
    return true;
  }

  private childAt(offset: number): Directory {
    const name = this.text.slice(offset + NAME_OFFSET, offset + NAME_OFFSET + 2);
    const oid = this.content.toString('hex', offset + OID_OFFSET, offset + ENTRY_BYTES);
    return subdirectory(this.directory, { name, oid }, true, this.directory.standing);
  }
}
