import { compact, uniq } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { Advice } from '../../base/advice.js';
import { append } from '../../base/collections.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { formatExternalId, type NoteValues, parseExternalId, withValues } from '../../gerrit/external-id.js';
import { foldedName, NAME_SCHEMES, noteId } from '../../gerrit/key.js';
import type { LoginContext } from '../../gerrit/login/login-site.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { Mode } from '../../gerrit/mode.js';
import type { NoteChanges } from '../../gerrit/note.js';
import { type ExternalId, isReadable, type Note, type NoteWithId, type ReadableNote } from '../../gerrit/note.js';
import { VISIBLE } from '../../gerrit/notes-layout.js';
import { hasWellFormedPath, isLive, isStray, storedUnder } from '../../gerrit/placement.js';
import type { GuardedRef } from '../../gerrit/refs.js';
import { objectId } from '../../git/new-objects.js';
import { FILE_MODE } from '../../git/tree.js';
import type { Stored } from '../load/stored.js';
import type { Intent } from '../needs.js';
import type { Change } from '../outcome.js';
import { AccountsDraft } from './accounts-draft.js';
import { NoteMap } from './note-map.js';
import { ServiceUsersDraft } from './service-users-draft.js';

/** Follows one stored or new note through all the changes that the actions make to it. */
export interface NoteHistory {
  original: Note | undefined;
  latest: NoteWithId | undefined;
  /** The last action that changed the note, not counting `fix` and `migrate` if another action changed it before. */
  by: Intent | undefined;
}

/** Returns true if the note was live before the edit and keeps its content, so that it only moves to another ID. */
export const isOnlyMigrated = ({ original, latest }: NoteHistory, mode: Mode): boolean =>
  original !== undefined && original.content === latest?.content && isReadable(original) && isLive(original, mode);

export interface NoteEdit {
  action: Change['action'];
  before: Note | undefined;
  after: Note | undefined;
  history: NoteHistory;
  /** The line of a plan that made this change. */
  line?: number;
}

/** A notice that is given once for the whole edit. Every batch may add items to it. */
export interface JoinedNotice<T> {
  items: T[];
  describe(items: T[]): Advice;
}

const externalIdOf = (note: Note): ExternalId | undefined =>
  isReadable(note) && !isStray(note) ? note.content : undefined;

/** The part of a site that one batch works on, in memory. Actions change it. Nothing is written until all have run. */
export class Draft {
  readonly notes = new Set<Note>();
  readonly histories: NoteHistory[] = [];
  readonly noteEdits: NoteEdit[] = [];
  readonly blobs = new Map<string, Buffer>();
  readonly accounts: AccountsDraft;
  readonly serviceUsers: ServiceUsersDraft;
  /** The survivor of each account that is merged. */
  readonly merges = new Map<number, number>();
  readonly notices: Advice[] = [];
  readonly joinedNotices = new Map<string, JoinedNotice<unknown>>();
  /** The conflicts that prevent an undo. The rest of the undo is still checked, so that one run lists them all. */
  readonly undoConflicts: { text: string; fix: Edit | undefined }[] = [];
  /** Checks that run after all lines of the batch, because a later line of a plan may free a name that is taken now. */
  readonly lastChecks: { check: () => void; by: Intent | undefined }[] = [];
  /** Files without a note ID that an undo puts back. */
  readonly restoredFiles: Note[] = [];
  /**
   * For an undo: each ref's tree before the edit that is undone (`original`). `edited` is the tree that the edit left.
   * If it is set and the ref still has it, `original` is restored as it is, instead of note by note.
   */
  readonly treesToRestore = new Map<GuardedRef, { edited?: string; original: string }>();
  /** With `--amend`, one batch has the changes of the commits that are not pushed yet. */
  unpushed: NoteChanges | undefined;
  /** False if an undo leaves something out of a note, so that it cannot use the old tree as it is. */
  /** In an undo, the usernames that were created or given to another account after the edit. */
  usernamesSinceEdit: ReadonlySet<string> = new Set();
  restoresExactly = true;
  running: Intent | undefined;
  private readonly linesOf = new Map<number | string, number[]>();
  private editsIndexed = 0;
  private readonly historyOf = new Map<Note, NoteHistory>();
  private readonly byId = new NoteMap(({ entry }) => entry.id);
  private readonly byAccount = new NoteMap((note) => externalIdOf(note)?.account);
  private readonly byKey = new NoteMap((note) => externalIdOf(note) && lowerCase(note.content.key ?? ''));

  constructor(
    readonly stored: Stored,
    readonly mode: Mode,
  ) {
    for (const note of stored.notes) this.hold(note);
    this.accounts = new AccountsDraft(stored.accounts);
    this.serviceUsers = new ServiceUsersDraft(stored.serviceUsers.bytes);
  }

  at(id: string): Note[] {
    return this.byId.get(id);
  }

  ofAccount(account: number): ReadableNote[] {
    return this.byAccount.get(account).filter(isReadable);
  }

  /** Returns the notes that have this key in any case, whatever their note IDs are. */
  spelledLike(key: string): ReadableNote[] {
    return this.byKey.get(lowerCase(key)).filter(isReadable);
  }

  /** The `username:` and `gerrit:` notes of a name, in any case. */
  named(name: string): ReadableNote[] {
    return NAME_SCHEMES.flatMap((scheme) => this.spelledLike(`${scheme}:${name}`));
  }

  /** The account that a note was on before any action ran. */
  firstOwnerOf(note: ReadableNote): number {
    const original = this.historyOf.get(note)?.original;
    return (original && isReadable(original) ? original : note).content.account;
  }

  /** Returns the account that this one is finally merged into, or the account itself if it is not merged. */
  survivorOf(account: number): number {
    let survivor = account;
    for (let next = this.merges.get(survivor); next !== undefined; next = this.merges.get(survivor)) survivor = next;
    return survivor;
  }

  get loginContext(): LoginContext {
    return { logins: this.stored.context.logins, mode: this.mode };
  }

  /** Returns an empty buffer if the entry is not a regular file, or is too large to read. */
  bytesOf({ entry, content }: Note): Buffer {
    if ('isPlain' in content && content.isPlain)
      return formatExternalId(content.key, content.account, content.email, content.password);
    return this.blobs.get(entry.oid) ?? this.stored.bytes.get(entry.oid) ?? Buffer.alloc(0);
  }

  /** Creates a note with these bytes, under the note ID of its key. The note is not added to the draft. */
  newNote(bytes: Buffer, like?: Note): NoteWithId {
    const oid = objectId('blob', bytes);
    this.blobs.set(oid, bytes);
    const content = parseExternalId(bytes);
    const id = noteId(content.key ?? '', this.mode);
    const { path = id, mode = FILE_MODE } = like?.entry ?? {};
    // Caching the note ID saves the rules from hashing the key again.
    if ('ids' in content && !content.ids) content.id = id;
    return { entry: { kind: 'file', path, mode, oid, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) }, content };
  }

  /** Returns a copy of the note with some values changed. The copy is not added to the draft. */
  changed(note: ReadableNote, values: Partial<NoteValues>): NoteWithId {
    const { key, account, email, password } = note.content;
    const bytes = withValues(note.content, () => this.bytesOf(note), { key, account, email, password, ...values });
    return this.newNote(bytes, note);
  }

  /** Changes some values of a note. The note keeps its ID, unless its key changes or its path has the wrong form. */
  rewrite(action: Change['action'], note: ReadableNote, values: Partial<NoteValues>): NoteWithId {
    const edited = this.changed(note, values);
    const after =
      edited.content.key === note.content.key && hasWellFormedPath(note) ? storedUnder(edited, note.entry.id) : edited;
    this.replace(action, note, after);
    return after;
  }

  add(action: Change['action'], note: NoteWithId): void {
    this.hold(note, this.record(action, undefined, note));
  }

  remove(action: Change['action'], note: Note): void {
    this.record(action, note, undefined);
    this.release(note);
  }

  /** Without `action`, the change is not listed. */
  replace(action: Change['action'] | undefined, before: Note, after: NoteWithId): void {
    this.release(before);
    this.hold(after, this.record(action, before, after));
  }

  /** Records the move of one of `notesToMigrate`. No action looks such a note up, so it is not added to `notes`. */
  recordMoveOnly(before: Note, after: NoteWithId): void {
    this.record('move', before, after);
  }

  restoreFile(file: Note): void {
    const history = { original: file, latest: undefined, by: this.running };
    this.restoredFiles.push(file);
    this.noteEdits.push({ action: 'restore', before: file, after: undefined, history });
  }

  notice(text: string, ...commands: (string | undefined)[]): void {
    this.notices.push(new Advice(text, ...commands));
  }

  /** Sets this batch's items for a subject. The items of all batches form one notice, if there are any. */
  joinNotice<T>(subject: string, items: T[], describe: (items: T[]) => Advice): void {
    if (items.length > 0) this.joinedNotices.set(subject, { items, describe });
  }

  /** Records a conflict that prevents an undo. `fix` is an edit that resolves the conflict. */
  addUndoConflict(text: string, fix?: Edit): void {
    this.undoConflicts.push({ text, fix });
  }

  checkAtEnd(check: () => void): void {
    this.lastChecks.push({ check, by: this.running });
  }

  /** The other lines of the plan that have edited the accounts or names that this action needs. */
  relatedLines({ needs: { accounts = [], keys = [] }, line }: Intent): number[] {
    this.updateLineIndex();
    const lines = [...accounts, ...keys.map(foldedName)].flatMap((subject) => this.linesOf.get(subject) ?? []);
    return uniq(lines).filter((other) => other !== line);
  }

  private updateLineIndex(): void {
    for (const { before, after, line } of this.noteEdits.slice(this.editsIndexed)) {
      if (line === undefined) continue;
      for (const { content } of compact([before, after]).filter(isReadable))
        for (const subject of [content.account, foldedName(content.key)]) append(this.linesOf, subject, line);
    }
    this.editsIndexed = this.noteEdits.length;
  }

  private record(
    action: Change['action'] | undefined,
    before: Note | undefined,
    after: NoteWithId | undefined,
  ): NoteHistory {
    const earlier = before && this.historyOf.get(before);
    const history = earlier ?? { original: before, latest: after, by: this.running };
    if (!earlier) this.histories.push(history);
    history.latest = after;
    const singleAction = this.running?.needs.wholeTree ? undefined : this.running;
    history.by = singleAction ?? history.by;
    if (action && !(earlier && action === 'move'))
      this.noteEdits.push({ action, before, after, history, line: singleAction?.line });
    return history;
  }

  private hold(note: Note, history?: NoteHistory): void {
    this.notes.add(note);
    for (const map of [this.byId, this.byAccount, this.byKey]) map.add(note);
    if (history) this.historyOf.set(note, history);
  }

  private release(note: Note): void {
    this.notes.delete(note);
    for (const map of [this.byId, this.byAccount, this.byKey]) map.delete(note);
  }
}
