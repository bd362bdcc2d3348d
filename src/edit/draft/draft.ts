// This folder runs the steps of an edit on a draft of the site, in memory. Nothing in it does any I/O.

import { compact, partition } from 'es-toolkit';
import { type Command, type Edit, idguardCommand } from '../../advice/idguard.js';
import { flatMap, keep } from '../../base/collections.js';
import { Advice } from '../../base/messages.js';
import type { StoredAccount } from '../../gerrit/account.js';
import type { SettingsFiles } from '../../gerrit/account-settings.js';
import { convertedToUtf8, type NoteValues, parseExternalId, withValues } from '../../gerrit/external-id.js';
import type { Group } from '../../gerrit/group.js';
import { type Mode, noteId } from '../../gerrit/key.js';
import {
  idPrefixOf,
  isReadable,
  type Note,
  type NoteChanges,
  type NoteWithId,
  type ReadableNote,
  VISIBLE,
} from '../../gerrit/note.js';
import { hasWellFormedPath, isLive, noteIdInMode, storedUnder } from '../../gerrit/placement.js';
import { CachedState, type Link, type LinkKind, LinkMap, NoteSet, SiteState } from '../../gerrit/site-state.js';
import { objectId } from '../../git/new-objects.js';
import { FILE_MODE } from '../../git/tree.js';
import type { RuleContext } from '../../rules/rule.js';
import type { OpenSite } from '../open/open.js';
import type { Scanned } from '../open/scan.js';
import { type Change, isOnWholeTree, type Step } from '../step.js';
import { AccountsDraft } from './accounts.js';
import { ServiceUsersDraft } from './service-users.js';

/** What a draft lies over, and what its steps may know of the site. */
export interface DraftContext extends OpenSite, Scanned {
  /** Gerrit's own groups. They are only read if a step names one. */
  groups?: Group[];
  /** The accounts that have changed since the plan was made. */
  changedSincePlan?: ReadonlySet<number>;
}

/** Follows one stored or new note through all the changes that the steps make to it. */
export interface NoteHistory {
  original: Note | undefined;
  latest: NoteWithId | undefined;
  /** The last step that changed the note, not counting `fix` and `migrate` if another step changed it before. */
  by: Step | undefined;
}

/** Returns true if the note was live before the edit and keeps its content, so that it only moves to another ID. */
export const isOnlyMigrated = ({ original, latest }: NoteHistory, mode: Mode): boolean =>
  original !== undefined && original.content === latest?.content && isReadable(original) && isLive(original, mode);

export interface NoteEdit {
  action: Change['action'];
  before: Note | undefined;
  after: Note | undefined;
  history: NoteHistory;
  /** The step that made this change, unless that is `fix` or `migrate`. */
  step?: Step;
}

/** The external IDs that these edits have changed, in their old and new versions. */
export const notesIn = (edits: NoteEdit[]): ReadableNote[] =>
  flatMap(edits, ({ before, after }) => compact([before, after]).filter(isReadable));

/** What prevents an undo, and an edit that resolves it. */
export type UndoConflict = { text: string; fix?: Edit };

/** A site with the changes of an edit. It holds only those, and leaves the state below it as it is. */
export class Draft extends SiteState {
  readonly context: DraftContext;
  readonly rules: RuleContext;
  readonly histories: NoteHistory[] = [];
  readonly noteEdits: NoteEdit[] = [];
  readonly blobs = new Map<string, Buffer>();
  readonly accounts: AccountsDraft;
  readonly serviceUsers: ServiceUsersDraft;
  /** The survivor of each account that is merged. */
  readonly merges = new Map<number, number>();
  /** The accounts that `close` closes, each with the account that takes over its service users, if one is named. */
  readonly closed = new Map<number, number | undefined>();
  readonly notices: Advice[] = [];
  /** Notices that the whole edit gives once, with the items of all its portions. */
  readonly joinedNotices: { subject: string; items: unknown[]; describe(items: unknown[]): Advice }[] = [];
  /** One run lists all conflicts. */
  readonly undoConflicts: UndoConflict[] = [];

  /** Files without a note ID that an undo puts back. */
  readonly restoredFiles: Note[] = [];
  running: Step | undefined;
  /** Every version of every note that the draft has changed. */
  private readonly historyOf = new Map<Note, NoteHistory>();
  private readonly added = new NoteSet();
  /** The results of `find`, until one of their notes changes. */
  private readonly found = new LinkMap<Note[]>();
  private hasMisfiledNote = false;

  constructor(
    context: DraftContext,
    readonly mode: Mode,
    /** The stored notes that `fix` and `migrate` work on: those that a scan has singled out, and the related ones. */
    private readonly scope: readonly Note[],
  ) {
    super(context.base);
    this.context = { ...context, base: new CachedState(context.base, scope) };
    // A mistyped number is refused whatever the level of unknown-account is.
    this.rules = context.site.ruleContext(mode, (account) => context.base.exists(account));
    this.accounts = new AccountsDraft(context.base);
    this.serviceUsers = new ServiceUsersDraft(context.serviceUsers);
  }

  find(kind: LinkKind, value: Link[1]): Note[] {
    const known = this.found.of(kind).get(value);
    if (known) return known;
    const stored = this.context.base.find(kind, value) as Note[];
    const added = this.added.find(kind, value);
    const notes = added.length === 0 ? keep(stored, this.isUnchanged) : this.remainingOf(stored, added);
    this.found.of(kind).set(value, notes);
    return notes;
  }

  override get mayHaveMisfiledNotes(): boolean {
    return this.hasMisfiledNote || this.context.base.mayHaveMisfiledNotes;
  }

  override account(account: number): StoredAccount | undefined {
    return this.accounts.latest(account);
  }

  override settingsOf(account: number): SettingsFiles | undefined {
    return this.accounts.settingsOf(account);
  }

  /** The notes of `scope` that remain, and the new ones. */
  get notes(): Note[] {
    return this.remainingOf(this.scope, this.added.notes);
  }

  /** The notes that are replaced come first, so that their old and new versions have the same index. */
  get changes(): NoteChanges {
    const histories = partition(this.histories, ({ original, latest }) => Boolean(original && latest)).flat();
    const [removed, added] = [histories.map(({ original }) => original), histories.map(({ latest }) => latest)];
    return { removed: compact(removed), added: compact(added) };
  }

  readonly isUnchanged = (note: Note): boolean => !this.historyOf.has(note);

  /** Returns the note as it is now, or undefined if it is deleted. */
  latestOf(note: Note): Note | undefined {
    const history = this.historyOf.get(note);
    return history ? history.latest : note;
  }

  /** Returns the note as it was before any step ran, or the note itself if it is new or was unreadable. */
  firstVersionOf(note: ReadableNote): ReadableNote {
    const original = convertedToUtf8(this.historyOf.get(note)?.original ?? note);
    return isReadable(original) ? original : note;
  }

  firstOwnerOf(note: ReadableNote): number {
    return this.firstVersionOf(note).content.account;
  }

  /** Returns the account that this one is finally merged into, or the account itself if it is not merged. */
  readonly survivorOf = (account: number): number => {
    let survivor = account;
    for (let next = this.merges.get(survivor); next !== undefined; next = this.merges.get(survivor)) survivor = next;
    return survivor;
  };

  /** Creates a note with these bytes, under the note ID of its key. The note is not added to the draft. */
  newNote(bytes: Buffer, like?: Note): NoteWithId {
    const oid = objectId('blob', bytes);
    const content = parseExternalId(bytes);
    this.blobs.set(oid, bytes);
    const mode = this.mode === 'migration' ? 'case-insensitive' : this.mode;
    const id = 'problem' in content ? noteId(content.key ?? '', mode) : noteIdInMode(content, mode);
    const { path = id, mode: fileMode = FILE_MODE } = like?.entry ?? {};
    const entry = {
      kind: 'file',
      path,
      mode: fileMode,
      oid,
      id,
      visibility: VISIBLE,
      idPrefix: idPrefixOf(id),
    } as const;
    return { entry, content };
  }

  /** Returns a copy of the note with some values changed. The copy is not added to the draft. */
  changed(note: ReadableNote, values: Partial<NoteValues>): NoteWithId {
    return this.newNote(withValues(note.content, values), note);
  }

  /** Changes some values of a note. The note keeps its ID, unless its key changes or its path has the wrong form. */
  rewrite(action: Change['action'], note: ReadableNote, values: Partial<NoteValues>): void {
    const edited = this.changed(note, values);
    const keepsId = edited.content.key === note.content.key && hasWellFormedPath(note);
    this.replace(action, note, keepsId ? storedUnder(edited, note.entry.id) : edited);
  }

  add(action: Change['action'], note: NoteWithId): void {
    this.replace(action, undefined, note);
  }

  remove(action: Change['action'], note: Note): void {
    this.replace(action, note, undefined);
  }

  /** Without `action`, the change is not listed. */
  replace(action: Change['action'] | undefined, before: Note | undefined, after: NoteWithId | undefined): void {
    if (before) this.found.forget(before);
    if (after) this.found.forget(after);
    const earlier = before && this.historyOf.get(before);
    const history = earlier ?? { original: before, latest: after, by: this.running };
    if (!earlier) this.histories.push(history);
    if (before && !earlier) this.historyOf.set(before, history);
    if (after) {
      this.historyOf.set(after, history);
      this.added.notes.push(after);
      this.hasMisfiledNote ||= !isReadable(after) || !isLive(after, 'migration');
    }
    history.latest = after;
    const step = this.running && !isOnWholeTree(this.running) ? this.running : undefined;
    history.by = step ?? history.by;
    if (action && !(earlier && action === 'move')) this.noteEdits.push({ action, before, after, history, step });
  }

  restoreFile(file: Note): void {
    const history = { original: file, latest: undefined, by: undefined };
    this.restoredFiles.push(file);
    this.noteEdits.push({ action: 'restore', before: file, after: undefined, history });
  }

  notice(text: string, ...commands: (string | undefined)[]): void {
    this.notices.push(new Advice(text, ...commands));
  }

  joinNotice<T>(subject: string, items: T[], describe: (items: T[]) => Advice): void {
    if (items.length > 0) this.joinedNotices.push({ subject, items, describe });
  }

  command(command: Command): string | undefined {
    return idguardCommand(this.context.site, command);
  }

  private remainingOf(stored: readonly Note[], added: readonly Note[]): Note[] {
    const remaining: Note[] = [];
    for (const note of stored) if (!this.historyOf.has(note)) remaining.push(note);
    for (const note of added) if (this.latestOf(note) === note) remaining.push(note);
    return remaining;
  }
}
