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

/** What is known of a key, which saves lower-casing and hashing it again. */
const [MIXED_CASE, UNDER_ITS_ID, UNKNOWN] = ['A', '=', '?'];

/** Undefined of a note with anything unusual about it. */
function textOf({ entry, content }: ReadableNote): string | undefined {
  const { key, email = '', password = '', keyDoubt, isPlain, ids, id } = content;
  if (entry.visibility.kind !== 'visible' || entry.mode !== FILE_MODE || !entry.id || keyDoubt) return undefined;
  if (!isPlain && `${key}${email}${password}`.includes('\n')) return undefined;
  const mark = ids ? MIXED_CASE : id === entry.id ? UNDER_ITS_ID : UNKNOWN;
  return `${entry.id}${entry.oid}${mark}${Number(isPlain)}${entry.path}\n${email}\n${password}\n${key}\n`;
}

function noteAt(page: string, start: number, account: number): ReadableNote {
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
  const [oid, path] = [page.slice(start + 40, start + 80), page.slice(start + 82, pathEnd)];
  return {
    entry: { kind: 'file', path, mode: FILE_MODE, oid, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) },
    content,
  };
}

/** Notes by account. They are kept in long texts: as objects, a large site's cost three times the memory. */
export class NoteStore {
  /** In the order of their first notes. */
  readonly accounts: number[] = [];
  private readonly pages: string[] = [];
  /** The texts of the last page, until it is full. */
  private texts: string[] = [];
  private used = 0;
  /** For each text: where it starts in its page, and the number of the account's text before it. */
  private readonly places = new Records();
  private readonly lastOf = new NumberMap();
  private readonly unusual = new Map<number, ReadableNote[]>();
  private readonly recent = new Array<{ account: number; notes: ReadableNote[] } | undefined>(RECENT_ACCOUNTS);

  add(note: ReadableNote): void {
    watchMemory();
    const { account } = note.content;
    const [text, last] = [textOf(note), this.lastOf.get(account)];
    if (last === undefined) this.accounts.push(account);
    this.recent[account % RECENT_ACCOUNTS] = undefined;
    this.lastOf.set(account, text === undefined ? (last ?? NONE) : this.places.length);
    if (text === undefined) append(this.unusual, account, note);
    else this.write(text, last ?? NONE);
  }

  /** In the order in which they were added, with the unusual ones last. Each call may give other objects. */
  of(account: number): ReadableNote[] {
    const known = this.recent[account % RECENT_ACCOUNTS];
    if (known?.account === account) return known.notes;
    const notes: ReadableNote[] = [];
    for (let place = this.lastOf.get(account) ?? NONE; place !== NONE; place = this.places.valueAt(place)) {
      const page = this.pages[Math.floor(place / NOTES_IN_PAGE)];
      const text = page ?? (this.texts[place % NOTES_IN_PAGE] as string);
      notes.push(noteAt(text, page ? this.places.hashAt(place) : 0, account));
    }
    notes.reverse();
    for (const note of this.unusual.get(account) ?? []) notes.push(note);
    this.recent[account % RECENT_ACCOUNTS] = { account, notes };
    return notes;
  }

  private write(text: string, before: number): void {
    this.places.add(this.used, before);
    this.used += text.length;
    if (this.texts.push(text) < NOTES_IN_PAGE) return;
    this.pages.push(this.texts.join(''));
    [this.texts, this.used] = [[], 0];
  }
}
