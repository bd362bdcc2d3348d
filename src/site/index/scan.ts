import { once } from 'es-toolkit';
import { NAME_SCHEMES } from '../../gerrit/key.js';
import type { Note } from '../../gerrit/note.js';
import { GROUPINGS, type Holder } from '../../rules/rule.js';
import { GROUP_RULES } from '../../rules/table.js';
import type { NoteFilter, NotesReader } from '../notes/reader.js';
import { accountHash, emailHash, HIDDEN_HASH, keyHash } from './hashes.js';
import { type RecordSource, Records, type RecordVisitor } from './records.js';

/** A larger group always counts as a suspect, without a comparison of each pair of its notes. */
const MOST_COMPARED = 16;
const SCHEMES = [undefined, ...NAME_SCHEMES];
/** A record's value holds the note's number, a bit for a removed note, and two bits each for grouping and scheme. */
const NUMBER_SHIFT = 5;
const REMOVED = 16;
const BY_NAME = 0;
const BY_EMAIL = 1;
const BY_ACCOUNT = 2;
const BY_NOTHING = 3;

const RULES_BY_GROUPING = GROUPINGS.map((by) => GROUP_RULES.map(({ check }) => check).filter((rule) => rule.by === by));

type GroupMember = Holder & { by: number };

const isSameMember = (left: GroupMember, right: GroupMember): boolean =>
  left.account === right.account && left.scheme === right.scheme && left.by === right.by;

/** The result of a scan: a few numbers for each note, enough to find it again and to see where duplicates may be. */
export class Scan implements RecordSource {
  /** The note ID prefix and the account of each note, by the note's number. */
  private readonly notes = new Records();
  private readonly records = new Records();
  /** `mayClash` reuses these objects for each group. */
  private readonly holders = Array.from({ length: MOST_COMPARED }, () => ({ account: 0, scheme: SCHEMES[0], by: 0 }));

  private readonly idPrefixes = once(() => {
    const prefixes = new Set<number>();
    for (let place = 0; place < this.notes.length; place++) prefixes.add(this.notes.hashAt(place));
    return prefixes;
  });

  /** `filter` sees every note of the tree. `visit` then gets those that it keeps, in a fixed order. */
  static async ofTree(
    reader: NotesReader,
    tree: string,
    filter?: NoteFilter,
    visit?: (note: Note) => void,
  ): Promise<Scan> {
    const scan = new Scan();
    const addAndFilter = (note: Note): boolean => {
      scan.add(note);
      return filter?.(note) ?? false;
    };
    for await (const notes of reader.scan(tree, addAndFilter)) for (const note of notes) visit?.(note);
    return scan;
  }

  get length(): number {
    return this.records.length;
  }

  /** In `suspects`, a note that is added with `isRemoved` cancels an equal one. */
  add({ entry, content }: Note, isRemoved = false): void {
    const number = (this.notes.length << NUMBER_SHIFT) | (isRemoved ? REMOVED : 0);
    this.notes.add(entry.idPrefix, 'problem' in content ? 0 : content.account);
    if (entry.id === undefined || entry.visibility.kind !== 'visible')
      this.records.add(HIDDEN_HASH, number | (BY_NOTHING << 2));
    if ('recoded' in content && content.recoded)
      this.records.add(accountHash(content.recoded.account), number | (BY_NOTHING << 2));
    if ('problem' in content) return;
    const { scheme } = content;
    const value = number | SCHEMES.indexOf(scheme);
    this.records.add(keyHash(content.key, scheme), value | (BY_NAME << 2));
    if (content.email !== undefined) this.records.add(emailHash(content.email), value | (BY_EMAIL << 2));
    this.records.add(accountHash(content.account), value | (BY_ACCOUNT << 2));
  }

  async addAll(batches: AsyncIterable<Note[]>): Promise<this> {
    for await (const notes of batches) for (const note of notes) this.add(note);
    return this;
  }

  include(other: Scan): this {
    const shift = this.notes.length << NUMBER_SHIFT;
    other.notes.forEach((idPrefix, account) => {
      this.notes.add(idPrefix, account);
    });
    other.records.forEach((hash, value) => {
      this.records.add(hash, value + shift);
    });
    return this;
  }

  /** Visits each hash with the note ID prefix of its note. */
  forEach(visit: RecordVisitor): void {
    this.records.forEach((hash, value) => {
      visit(hash, this.notes.hashAt(value >>> NUMBER_SHIFT));
    });
  }

  hashes(): Set<number> {
    const hashes = new Set<number>();
    this.records.forEach((hash) => {
      if (hash !== HIDDEN_HASH) hashes.add(hash);
    });
    return hashes;
  }

  /** True if a scanned note has this note ID prefix. No note may be added afterwards. */
  has(idPrefix: number): boolean {
    return this.idPrefixes().has(idPrefix);
  }

  /** Returns the hashes of the groups that may break a rule, and whose notes therefore have to be read again. */
  suspects(): Set<number> {
    const { records } = this;
    const suspects = new Set<number>();
    records.sort();
    for (let start = 0, end = 1; start < records.length; start = end++) {
      const hash = records.hashAt(start);
      while (end < records.length && records.hashAt(end) === hash) end++;
      if (end - start > 1 && hash !== HIDDEN_HASH && (end - start > MOST_COMPARED || this.mayClash(start, end)))
        suspects.add(hash);
    }
    return suspects;
  }

  /** The group member that a record stands for. The object is reused for the same `slot`. */
  private memberAt(place: number, slot: number): GroupMember {
    const [value, holder] = [this.records.valueAt(place), this.holders[slot] as GroupMember];
    holder.account = this.notes.valueAt(value >>> NUMBER_SHIFT);
    holder.scheme = SCHEMES[value & 3];
    holder.by = (value >>> 2) & 3;
    return holder;
  }

  private mayClash(start: number, end: number): boolean {
    const { records, holders } = this;
    let size = 0;
    for (let place = start; place < end; place++) if (!(records.valueAt(place) & REMOVED)) this.memberAt(place, size++);
    // Each removed note takes one equal note out of the comparison.
    for (let place = start; place < end; place++) {
      const removed = records.valueAt(place) & REMOVED && this.memberAt(place, size);
      if (removed) (holders.find((other) => isSameMember(other, removed)) as GroupMember).by = BY_NOTHING;
    }
    for (let first = 0; first < size; first++) {
      const left = holders[first] as GroupMember;
      for (let second = first + 1; second < size; second++) {
        const right = holders[second] as GroupMember;
        if (left.by === right.by && RULES_BY_GROUPING[left.by]?.some((rule) => rule.mayClash(left, right))) return true;
      }
    }
    return false;
  }
}
