// A directory as JGit writes it holds only subdirectories or only notes, in entries of one width. It can be listed,
// compared and searched without the general parser, with which the hook is 30% slower at 300,000 accounts.
import { DIRECTORY_MODE, FILE_MODE, OID_BYTES } from '../git/tree.js';
import { type Child, type Directory, idPrefixOf, subdirectory } from './directory.js';
import { ID_LENGTH } from './notes-layout.js';

const IS_HEX_DIGIT = new Uint8Array(256).fill(1, 0x30, 0x3a).fill(1, 0x61, 0x67);

interface Shape {
  holdsNotes: boolean;
  /** The mode, with the space after it. */
  head: Buffer;
  nameEnd: number;
  width: number;
}

function shape(mode: number, nameLength: number): Shape {
  const head = Buffer.from(`${mode.toString(8)} `);
  const nameEnd = head.length + nameLength;
  return { holdsNotes: mode === FILE_MODE, head, nameEnd, width: nameEnd + 1 + OID_BYTES };
}

const FAN_OUT = shape(DIRECTORY_MODE, 2);
/** By the number of directories above. */
const LEAVES = Array.from({ length: ID_LENGTH / 2 }, (_, depth) => shape(FILE_MODE, ID_LENGTH - 2 * depth));

function hasShape(content: Buffer, { head, nameEnd, width }: Shape): boolean {
  if (content.length % width !== 0) return false;
  for (let offset = 0; offset < content.length; offset += width) {
    let place = 0;
    while (place < head.length && content[offset + place] === head[place]) place++;
    if (place < head.length) return false;
    while (place < nameEnd && IS_HEX_DIGIT[content[offset + place] as number] === 1) place++;
    if (place < nameEnd || content[offset + nameEnd] !== 0) return false;
  }
  return true;
}

/** The length of the run of equal entries that starts at these offsets, found by halving. */
function commonBytes(left: Buffer, leftStart: number, right: Buffer, rightStart: number, width: number): number {
  const isEqual = (from: number, to: number): boolean =>
    left.compare(
      right,
      rightStart + from * width,
      rightStart + to * width,
      leftStart + from * width,
      leftStart + to * width,
    ) === 0;
  let equal = 0;
  for (let most = Math.min(left.length - leftStart, right.length - rightStart) / width; equal < most; ) {
    const middle = Math.ceil((equal + most) / 2);
    if (isEqual(equal, middle)) equal = middle;
    else most = middle - 1;
  }
  return equal * width;
}

export class RegularDirectory {
  private constructor(
    private readonly directory: Directory,
    private readonly content: Buffer,
    private readonly shape: Shape,
  ) {}

  /** Undefined unless the directory is exactly of this form, and in order. */
  static of(directory: Directory, content: Buffer): RegularDirectory | undefined {
    const depth = directory.prefix.length / 2;
    const shape = content[0] === FAN_OUT.head[0] && depth + 1 < LEAVES.length ? FAN_OUT : LEAVES[depth];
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

  /** The children of each side that the other lacks or has otherwise. Undefined if the two are of different shapes. */
  differencesFrom(before: RegularDirectory): [before: Child[], after: Child[]] | undefined {
    if (before.shape !== this.shape) return undefined;
    const { width } = this.shape;
    const removed: Child[] = [];
    const added: Child[] = [];
    for (let old = 0, now = 0; ; ) {
      const common = commonBytes(before.content, old, this.content, now, width);
      old += common;
      now += common;
      if (old >= before.content.length && now >= this.content.length) return [removed, added];
      const order = before.compareNames(old, this, now);
      if (order <= 0) removed.push(before.childAt(old));
      if (order >= 0) added.push(this.childAt(now));
      if (order <= 0) old += width;
      if (order >= 0) now += width;
    }
  }

  /** Past its end, a directory has a name that comes after all others. */
  private compareNames(offset: number, other: RegularDirectory, otherOffset: number): number {
    for (let place = this.shape.head.length; place < this.shape.nameEnd; place++) {
      const order = (this.content[offset + place] ?? 0xff) - (other.content[otherOffset + place] ?? 0xff);
      if (order !== 0) return order;
    }
    return 0;
  }

  private childAt(offset: number, text?: string): Child {
    const { directory, shape } = this;
    const { visibility } = directory;
    const [start, end] = [offset + shape.head.length, offset + shape.nameEnd];
    const name = text?.slice(start, end) ?? this.content.toString('latin1', start, end);
    const oid = this.content.toString('hex', offset + shape.width - OID_BYTES, offset + shape.width);
    if (!shape.holdsNotes) return subdirectory(directory, { name, oid }, true, visibility);
    const idPrefix = idPrefixOf(directory.prefix, name);
    const id = directory.prefix + name;
    return { kind: 'file', path: directory.path + name, mode: FILE_MODE, oid, id, visibility, idPrefix };
  }
}
