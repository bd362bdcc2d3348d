import { once } from 'es-toolkit';
import { NumberMap } from '../../base/number-map.js';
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
/** A record's value holds the note's number, then two bits each for the grouping and the scheme. */
const NUMBER_SHIFT = 4;
const BY_NAME = 0;
const BY_EMAIL = 1;
const BY_ACCOUNT = 2;
const BY_NOTHING = 3;

const RULES_BY_GROUPING = GROUPINGS.map((by) => GROUP_RULES.map(({ check }) => check).filter((rule) => rule.by === by));

/** The result of a scan: a few numbers for each note, enough to find it again and to see where duplicates may be. */
export class Scan implements RecordSource {
  /** The note ID prefix and the account of each note, by the note's number. */
  private readonly notes = new Records();
  private readonly records = new Records();
  /** `mayClash` reuses these objects for each group. */
  private readonly holders: Holder[] = Array.from({ length: MOST_COMPARED }, () => ({ account: 0, scheme: undefined }));

  private readonly idPrefixes = once(() => {
    const prefixes = new NumberMap();
    this.notes.forEach((idPrefix) => {
      prefixes.set(idPrefix, 0);
    });
    return prefixes;
  });

  static async of(batches: AsyncIterable<Note[]>): Promise<Scan> {
    const scan = new Scan();
    for await (const notes of batches) for (const note of notes) scan.add(note);
    return scan;
  }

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

  add({ entry, content }: Note): void {
    const number = this.notes.length << NUMBER_SHIFT;
    this.notes.add(entry.idPrefix, 'problem' in content ? 0 : content.account);
    if (entry.id === undefined || entry.visibility.kind !== 'visible')
      this.records.add(HIDDEN_HASH, number | (BY_NOTHING << 2));
    if ('problem' in content) return;
    const { scheme } = content;
    const value = number | SCHEMES.indexOf(scheme);
    this.records.add(keyHash(content.key, scheme), value | (BY_NAME << 2));
    if (content.email !== undefined) this.records.add(emailHash(content.email), value | (BY_EMAIL << 2));
    this.records.add(accountHash(content.account), value | (BY_ACCOUNT << 2));
  }

  /** Visits each hash with the note ID prefix of its note. */
  forEach(visit: RecordVisitor): void {
    this.records.forEach((hash, value) => {
      visit(hash, this.notes.hashAt(value >>> NUMBER_SHIFT));
    });
  }

  /** True if a scanned note has this note ID prefix. No note may be added afterwards. */
  has(idPrefix: number): boolean {
    return this.idPrefixes().get(idPrefix) !== undefined;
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

  private mayClash(start: number, end: number): boolean {
    const { records, notes, holders } = this;

    for (let place = start; place < end; place++) {
      const value = records.valueAt(place);
      const holder = holders[place - start] as Holder;
      holder.account = notes.valueAt(value >>> NUMBER_SHIFT);
      holder.scheme = SCHEMES[value & 3];
    }
    for (let first = 0; first < end - start - 1; first++) {
      for (const rule of RULES_BY_GROUPING[(records.valueAt(start + first) >>> 2) & 3] ?? []) {
        for (let second = first + 1; second < end - start; second++) {
          if (rule.mayClash(holders[first] as Holder, holders[second] as Holder)) return true;
        }
      }
    }
    return false;
  }
}
