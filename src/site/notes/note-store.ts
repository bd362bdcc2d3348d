import { append } from '../../base/collections.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { externalIdOf } from '../../gerrit/external-id.js';
import type { ReadableNote } from '../../gerrit/note.js';
import { VISIBLE } from '../../gerrit/notes-layout.js';
import { FILE_MODE } from '../../git/tree.js';
import { Records } from '../index/records.js';

const CHUNK_BYTES = 2 ** 22;
const LONGEST_TEXT = 2000;
const RECENT_ACCOUNTS = 64;
const NONE = -1;

/** Undefined of a note with anything unusual about it. */
function textOf({ entry, content }: ReadableNote): string | undefined {
  const { key, email = '', password = '', keyDoubt } = content;
  if (entry.visibility.kind !== 'visible' || entry.mode !== FILE_MODE || !entry.id || keyDoubt) return undefined;
  if (email.includes('\n') || password.includes('\n')) return undefined;
  // Saves hashing the key again.
  const mark = content.id === entry.id ? '=' : '?';
  const text = `${entry.id}${entry.oid}${mark}${entry.path}\n${email}\n${password}\n${key}`;
  return text.length <= LONGEST_TEXT ? text : undefined;
}

function noteFrom(text: string, account: number): ReadableNote {
  const [id, oid] = [text.slice(0, 40), text.slice(40, 80)];
  const pathEnd = text.indexOf('\n', 81);
  const emailEnd = text.indexOf('\n', pathEnd + 1);
  const passwordEnd = text.indexOf('\n', emailEnd + 1);
  const content = externalIdOf(
    text.slice(passwordEnd + 1),
    account,
    text.slice(pathEnd + 1, emailEnd) || undefined,
    text.slice(emailEnd + 1, passwordEnd) || undefined,
  );
  if (text[80] === '=') content.id = id;
  const path = text.slice(81, pathEnd);
  return {
    entry: { kind: 'file', path, mode: FILE_MODE, oid, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) },
    content,
  };
}

/** Notes by account. They are kept as text outside the heap: as objects, a large site's cost three times the memory. */
export class NoteStore {
  private readonly chunks: Buffer[] = [];
  private used = CHUNK_BYTES;
  /** For each text: its chunk and offset, and then its length and the account's text before it. */
  private readonly places = new Records();
  private readonly lastOf = new Map<number, number>();
  private readonly unusual = new Map<number, ReadableNote[]>();
  private readonly recent = new Array<{ account: number; notes: ReadableNote[] } | undefined>(RECENT_ACCOUNTS);

  add(note: ReadableNote): void {
    const { account } = note.content;
    const [text, last] = [textOf(note), this.lastOf.get(account) ?? NONE];
    this.recent[account % RECENT_ACCOUNTS] = undefined;
    this.lastOf.set(account, text === undefined ? last : this.places.length);
    if (text === undefined) append(this.unusual, account, note);
    else this.places.add(this.write(text), last);
  }

  /** In the order in which they were added, with the unusual ones last. Each call may give other objects. */
  of(account: number): ReadableNote[] {
    const known = this.recent[account % RECENT_ACCOUNTS];
    if (known?.account === account) return known.notes;
    const notes: ReadableNote[] = [];
    for (let place = this.lastOf.get(account) ?? NONE; place !== NONE; place = this.places.valueAt(place + 1)) {
      const start = this.places.valueAt(place);
      const text = this.chunks[this.places.hashAt(place)]?.toString(
        'utf8',
        start,
        start + this.places.hashAt(place + 1),
      );
      notes.push(noteFrom(text ?? '', account));
    }
    notes.reverse();
    for (const note of this.unusual.get(account) ?? []) notes.push(note);
    this.recent[account % RECENT_ACCOUNTS] = { account, notes };
    return notes;
  }

  accounts(): Iterable<number> {
    return this.lastOf.keys();
  }

  /** Records where the text starts, and returns its length in bytes. */
  private write(text: string): number {
    if (this.used + 3 * text.length > CHUNK_BYTES) {
      this.chunks.push(Buffer.allocUnsafeSlow(CHUNK_BYTES));
      this.used = 0;
    }
    this.places.add(this.chunks.length - 1, this.used);
    const length = (this.chunks.at(-1) as Buffer).write(text, this.used);
    this.used += length;
    return length;
  }
}
