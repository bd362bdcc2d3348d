// A fast path for directories as JGit writes them: only subdirectories or only notes, in entries of equal width. They
// can be listed, compared and searched without the general parser, which makes the hook 30% slower at 300,000 accounts.
import { DIRECTORY_MODE, FILE_MODE, OID_BYTES } from '../git/tree.js';
import { idPrefixOf } from './note.js';
import { type Child, type Directory, ID_LENGTH, subdirectory } from './notes-layout.js';

const IS_HEX_DIGIT = new Uint8Array(256).fill(1, 0x30, 0x3a).fill(1, 0x61, 0x67);

interface Shape {
  holdsNotes: boolean;
  /** The file mode that starts each entry, with the space after it. */
  head: Buffer;
  nameEnd: number;
  width: number;
}

function shape(mode: number, nameLength: number): Shape {
  const head = Buffer.from(`${mode.toString(8)} `);
  const nameEnd = head.length + nameLength;
  return { holdsNotes: mode === FILE_MODE, head, nameEnd, width: nameEnd + 1 + OID_BYTES };
}

const FAN_OUT_SHAPE = shape(DIRECTORY_MODE, 2);
/** The shape of a directory of notes, indexed by its depth. */
const LEAF_SHAPES = Array.from({ length: ID_LENGTH / 2 }, (_, depth) => shape(FILE_MODE, ID_LENGTH - 2 * depth));

function hasShape(content: Buffer, { head, nameEnd, width }: Shape): boolean {
  if (content.length % width !== 0) return false;
  for (let offset = 0; offset < content.length; offset += width) {
    let index = 0;
    while (index < head.length && content[offset + index] === head[index]) index++;
    if (index < head.length) return false;
    while (index < nameEnd && IS_HEX_DIGIT[content[offset + index] as number] === 1) index++;
    if (index < nameEnd || content[offset + nameEnd] !== 0) return false;
  }
  return true;
}

/** Returns the length in bytes of the run of equal entries that starts at these offsets. */
function commonBytes(left: Buffer, leftStart: number, right: Buffer, rightStart: number, width: number): number {
  const most = Math.min(left.length - leftStart, right.length - rightStart);
  let equal = 0;
  while (equal < most && left[leftStart + equal] === right[rightStart + equal]) equal++;
  return equal - (equal % width);
}

export class RegularDirectory {
  private constructor(
    private readonly directory: Directory,
    private readonly content: Buffer,
    private readonly shape: Shape,
  ) {}

  /** Returns undefined unless all entries have the expected shape and are sorted by name. */
  static of(directory: Directory, content: Buffer): RegularDirectory | undefined {
    const depth = directory.prefix.length / 2;
    const shape =
      content[0] === FAN_OUT_SHAPE.head[0] && depth + 1 < LEAF_SHAPES.length ? FAN_OUT_SHAPE : LEAF_SHAPES[depth];
    if (!directory.canHoldNotes || !shape || !hasShape(content, shape)) return undefined;
    const regular = new RegularDirectory(directory, content, shape);
    for (let offset = shape.width; offset < content.length; offset += shape.width) {
      if (regular.compareNames(offset - shape.width, regular, offset) >= 0) return undefined;
    }
    return regular;
  }

  list(): Child[] {
    // Slicing one string is cheaper than a conversion for each name.
    const text = this.content.toString('latin1');
    const children: Child[] = [];
    for (let offset = 0; offset < text.length; offset += this.shape.width) children.push(this.childAt(offset, text));
    return children;
  }

  /** The children whose names start with one of these pairs of digits. */
  select(starts: Iterable<string>): Child[] {
    const wanted = new Set([...starts].map((start) => (start.charCodeAt(0) << 8) | start.charCodeAt(1)));
    const { content, shape } = this;
    const children: Child[] = [];
    for (let name = shape.head.length; name < content.length; name += shape.width) {
      const start = ((content[name] as number) << 8) | (content[name + 1] as number);
      if (wanted.has(start)) children.push(this.childAt(name - shape.head.length));
    }
    return children;
  }

  /** Returns the children that differ on each side, or undefined if the two directories have different shapes. */
  differencesFrom(before: RegularDirectory): [before: Child[], after: Child[]] | undefined {
    if (before.shape !== this.shape) return undefined;
    const { width } = this.shape;
    const removed: Child[] = [];
    const added: Child[] = [];
    for (let beforeOffset = 0, afterOffset = 0; ; ) {
      const common = commonBytes(before.content, beforeOffset, this.content, afterOffset, width);
      beforeOffset += common;
      afterOffset += common;
      if (beforeOffset >= before.content.length && afterOffset >= this.content.length) return [removed, added];
      const order = before.compareNames(beforeOffset, this, afterOffset);
      if (order <= 0) removed.push(before.childAt(beforeOffset));
      if (order >= 0) added.push(this.childAt(afterOffset));
      if (order <= 0) beforeOffset += width;
      if (order >= 0) afterOffset += width;
    }
  }

  /** An offset past the end of a directory counts as a name that sorts after all others. */
  private compareNames(offset: number, other: RegularDirectory, otherOffset: number): number {
    for (let index = this.shape.head.length; index < this.shape.nameEnd; index++) {
      const order = (this.content[offset + index] ?? 0xff) - (other.content[otherOffset + index] ?? 0xff);
      if (order !== 0) return order;
    }
    return 0;
  }

  private childAt(offset: number, text?: string): Child {
    const { directory, shape } = this;
    const { visibility } = directory;
    const start = offset + shape.head.length;
    const end = offset + shape.nameEnd;
    const name = text?.slice(start, end) ?? this.content.toString('latin1', start, end);
    const oid = this.content.toString('hex', offset + shape.width - OID_BYTES, offset + shape.width);
    if (!shape.holdsNotes) return subdirectory(directory, { name, oid }, true, visibility);
    const idPrefix = idPrefixOf(directory.prefix, name);
    const id = directory.prefix + name;
    return { kind: 'file', path: directory.path + name, mode: FILE_MODE, oid, id, visibility, idPrefix };
  }
}
