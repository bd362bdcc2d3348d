import { NAME_SCHEMES, nameSchemeOf } from '../../gerrit/key.js';
import type { Note } from '../../gerrit/note.js';
import { GROUP_RULES } from '../../rules/faults.js';
import { GROUPINGS, type Holder } from '../../rules/rule.js';
import { accountHash, emailHash, HIDDEN_HASH, keyHash } from './hashes.js';
import { type RecordSource, Records, type RecordVisitor } from './records.js';

/** Larger groups are read again without comparing each pair. */
const MOST_COMPARED = 16;
const SCHEMES = [undefined, ...NAME_SCHEMES];
/** A record's value holds the note's number, then two bits each for the grouping and the scheme. */
const NUMBER_SHIFT = 4;
const [BY_NAME, BY_EMAIL, BY_ACCOUNT, BY_NOTHING] = [0, 1, 2, 3];

/** What is remembered of many notes: a few numbers for each, enough to find it and to tell where clashes may be. */
export class Scan implements RecordSource {
  /** The id prefix and the account of each note, by its number. */
  private readonly notes = new Records();
  private readonly records = new Records();

  static async of(batches: AsyncIterable<Note[]>, visit?: (note: Note) => void): Promise<Scan> {
    const scan = new Scan();
    for await (const notes of batches) {
      for (const note of notes) {
        visit?.(note);
        scan.add(note);
      }
    }
    return scan;
  }

  get length(): number {
    return this.records.length;
  }

  add({ entry, content }: Note): void {
    const number = this.notes.length << NUMBER_SHIFT;
    this.notes.add(entry.idPrefix, 'problem' in content ? 0 : content.account);
    if (entry.visibility.kind !== 'visible') this.records.add(HIDDEN_HASH, number | (BY_NOTHING << 2));
    if ('problem' in content) return;
    const scheme = nameSchemeOf(content.key);
    const value = number | SCHEMES.indexOf(scheme);
    this.records.add(keyHash(content.key, scheme), value | (BY_NAME << 2));
    if (content.email !== undefined) this.records.add(emailHash(content.email), value | (BY_EMAIL << 2));
    this.records.add(accountHash(content.account), value | (BY_ACCOUNT << 2));
  }

  /** Visits each hash with the id prefix of its note. */
  forEach(visit: RecordVisitor): void {
    this.records.forEach((hash, value) => void visit(hash, this.notes.hashAt(value >>> NUMBER_SHIFT)));
  }

  /** Those of these id prefixes that some note has. */
  occupied(idPrefixes: number[]): number[] {
    const wanted = new Set(idPrefixes);
    const found: number[] = [];
    if (wanted.size > 0) this.notes.forEach((idPrefix) => void (wanted.has(idPrefix) && found.push(idPrefix)));
    return found;
  }

  /** The hashes of the groups that some rule wants to see. */
  suspects(): Set<number> {
    const { records } = this;
    const suspects = new Set<number>();
    records.sort();
    for (let start = 0, end = 1; start < records.length; start = end++) {
      const hash = records.hashAt(start);
      while (end < records.length && records.hashAt(end) === hash) end++;
      if (hash !== HIDDEN_HASH && (end - start > MOST_COMPARED || this.mayClash(start, end))) suspects.add(hash);
    }
    return suspects;
  }

  private mayClash(start: number, end: number): boolean {
    for (let first = start; first < end - 1; first++) {
      const by = GROUPINGS[(this.records.valueAt(first) >>> 2) & 3];
      for (const { check } of GROUP_RULES) {
        for (let second = first + 1; check.by === by && second < end; second++) {
          if (check.mayClash(this.holderAt(first), this.holderAt(second))) return true;
        }
      }
    }
    return false;
  }

  private holderAt(place: number): Holder {
    const value = this.records.valueAt(place);
    return { account: this.notes.valueAt(value >>> NUMBER_SHIFT), scheme: SCHEMES[value & 3] };
  }
}
