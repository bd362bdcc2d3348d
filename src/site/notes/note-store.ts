import { append } from '../../base/collections.js';
import { watchMemory } from '../../base/memory.js';
import { NumberMap } from '../../base/number-map.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { externalIdOf } from '../../gerrit/external-id.js';
import type { ReadableNote } from '../../gerrit/note.js';
import { VISIBLE } from '../../gerrit/notes-layout.js';
import { FILE_MODE } from '../../git/tree.js';
import { Records } from '../index/records.js';

const NOTES_IN_PAGE = 1024;
const RECENT_ACCOUNTS = 64;
const NONE = -1;

/** Marks that record what is known about a key's note ID, so that the key is not lower-cased and hashed again. */
const MIXED_CASE = 'A';
const UNDER_ITS_ID = '=';
const UNKNOWN = '?';

/** Encodes a note for `decodeNote`. Returns undefined for an unusual note, which has to be kept as an object. */
function encodeNote({ entry, content }: ReadableNote): string | undefined {
  const { key, email = '', password = '', keyDoubt, isPlain, ids, id } = content;
  if (entry.visibility.kind !== 'visible' || entry.mode !== FILE_MODE || !entry.id || keyDoubt) return undefined;
  if (!isPlain && `${key}${email}${password}`.includes('\n')) return undefined;
  const mark = ids ? MIXED_CASE : id === entry.id ? UNDER_ITS_ID : UNKNOWN;
  return `${entry.id}${entry.oid}${mark}${Number(isPlain)}${entry.path}\n${email}\n${password}\n${key}\n`;
}

function decodeNote(page: string, start: number, account: number): ReadableNote {
  const id = page.slice(start, start + 40);
  const mark = page[start + 80];
  const pathEnd = page.indexOf('\n', start + 82);
  const emailEnd = page.indexOf('\n', pathEnd + 1);
  const passwordEnd = page.indexOf('\n', emailEnd + 1);
  const content = externalIdOf(
    page.slice(passwordEnd + 1, page.indexOf('\n', passwordEnd + 1)),
    account,
    page.slice(pathEnd + 1, emailEnd) || undefined,
    page.slice(emailEnd + 1, passwordEnd) || undefined,
    mark === MIXED_CASE,
  );
  content.isPlain = page[start + 81] === '1';
  if (mark === UNDER_ITS_ID) content.id = id;
  const oid = page.slice(start + 40, start + 80);
  const path = page.slice(start + 82, pathEnd);
  return {
    entry: { kind: 'file', path, mode: FILE_MODE, oid, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) },
    content,
  };
}

/** Stores notes by account, in long strings. As objects, a large site's notes would take three times the memory. */
export class NoteStore {
  /** The accounts, in the order in which their first notes were added. */
  readonly accounts: number[] = [];
  private readonly pages: string[] = [];
  /** The encoded notes of the last page, which are joined when the page is full. */
  private texts: string[] = [];
  private used = 0;
  /** For each encoded note: where it starts in its page, and the number of the same account's previous note. */
  private readonly places = new Records();
  private readonly lastOf = new NumberMap();
  private readonly unusual = new Map<number, ReadableNote[]>();
  private readonly recent = new Array<{ account: number; notes: ReadableNote[] } | undefined>(RECENT_ACCOUNTS);

  add(note: ReadableNote): void {
    watchMemory();
    const { account } = note.content;
    const text = encodeNote(note);
    const last = this.lastOf.get(account);
    if (last === undefined) this.accounts.push(account);
    this.recent[account % RECENT_ACCOUNTS] = undefined;
    this.lastOf.set(account, text === undefined ? (last ?? NONE) : this.places.length);
    if (text === undefined) append(this.unusual, account, note);
    else this.write(text, last ?? NONE);
  }

  /** Returns an account's notes in the order they were added, with unusual ones last. Calls may return new objects. */
  of(account: number): ReadableNote[] {
    const cached = this.recent[account % RECENT_ACCOUNTS];
    if (cached?.account === account) return cached.notes;
    const notes: ReadableNote[] = [];
    for (let place = this.lastOf.get(account) ?? NONE; place !== NONE; place = this.places.valueAt(place)) {
      const page = this.pages[Math.floor(place / NOTES_IN_PAGE)];
      const text = page ?? (this.texts[place % NOTES_IN_PAGE] as string);
      notes.push(decodeNote(text, page ? this.places.hashAt(place) : 0, account));
    }
    notes.reverse();
    for (const note of this.unusual.get(account) ?? []) notes.push(note);
    this.recent[account % RECENT_ACCOUNTS] = { account, notes };
    return notes;
  }

  private write(text: string, previous: number): void {
    this.places.add(this.used, previous);
    this.used += text.length;
    if (this.texts.push(text) < NOTES_IN_PAGE) return;
    this.pages.push(this.texts.join(''));
    [this.texts, this.used] = [[], 0];
  }
}
