import type { Advice } from '../../base/advice.js';
import { distinct, flatMap, pushAll } from '../../base/collections.js';
import type { SettingsFile } from '../../gerrit/account-settings.js';
import type { Note } from '../../gerrit/note.js';
import type { NewObjects } from '../../git/new-objects.js';
import type { StoredAccount } from '../../site/accounts/accounts.js';
import type { Change } from '../outcome.js';
import { ChangeList } from './change-list.js';
import type { Draft, JoinedNotice, NoteHistory } from './draft.js';
import type { ServiceUsersDraft } from './service-users-draft.js';
import type { NewNote } from './tree-writer.js';

export interface AddedNote extends NewNote {
  /** The last line of the plan that edited the note. */
  line: number | undefined;
  /** True if an undo makes the note hidden again. Such a note is written to its old path. */
  isHidden: boolean;
}

/** The result of all batches so far. It keeps only what is written or reported, so that each draft can be freed. */
export class CombinedDrafts {
  /** The old paths of the notes that are replaced or moved. `deleted` has those of the deleted notes. */
  readonly replaced: string[] = [];
  readonly deleted: string[] = [];
  readonly added: AddedNote[] = [];
  readonly restoredFiles: Note[] = [];
  readonly noteChanges = new ChangeList();
  readonly accounts = new Map<number, StoredAccount>();
  readonly accountChanges: Change[] = [];
  /** Only one batch can change serviceuser.db. */
  serviceUsers: ServiceUsersDraft | undefined;
  /** The survivor of each account that is merged. */
  readonly survivors = new Map<number, number>();
  readonly undoConflicts: Draft['undoConflicts'] = [];
  readonly treesToRestore: Draft['treesToRestore'] = new Map();
  restoresExactly = true;
  /** True once any batch has made a change, found a conflict with an undo or given a notice of its own. */
  hasDoneAnything = false;
  private readonly singleNotices: Advice[] = [];
  private readonly joinedNotices = new Map<string, JoinedNotice<unknown>>();

  /** `objects` gets the blobs of the new notes. */
  constructor(private readonly objects: NewObjects | undefined) {}

  get notices(): Advice[] {
    return this.singleNotices.concat([...this.joinedNotices.values()].map(({ items, describe }) => describe(items)));
  }

  get settingsFiles(): SettingsFile[] {
    return distinct(flatMap([...this.accounts.values()], ({ changedFiles = [] }) => changedFiles));
  }

  survivorOf(account: number): number {
    return this.survivors.get(account) ?? account;
  }

  add(draft: Draft): void {
    const { accounts, serviceUsers, noteEdits, undoConflicts, notices } = draft;
    this.addNotes(draft);
    for (const [account, stored] of accounts.edited) this.accounts.set(account, stored);
    pushAll(this.accountChanges, accounts.changes);
    if (serviceUsers.changes.length > 0) this.serviceUsers = serviceUsers;
    for (const account of draft.merges.keys()) this.survivors.set(account, draft.survivorOf(account));
    pushAll(this.undoConflicts, undoConflicts);
    for (const [ref, trees] of draft.treesToRestore) this.treesToRestore.set(ref, trees);
    this.restoresExactly &&= draft.restoresExactly;
    this.hasDoneAnything ||= [noteEdits, accounts.changes, serviceUsers.changes, undoConflicts, notices].some(
      ({ length }) => length > 0,
    );

    pushAll(this.singleNotices, notices);
    for (const [subject, notice] of draft.joinedNotices) {
      const earlier = this.joinedNotices.get(subject);
      if (earlier) pushAll(earlier.items, notice.items);
      else this.joinedNotices.set(subject, notice);
    }
  }

  private addNotes({ histories, blobs, noteEdits, restoredFiles }: Draft): void {
    const indexInAdded = new Map<NoteHistory, number>();
    for (const history of histories) {
      const { original, latest, by } = history;
      if (original) (latest ? this.replaced : this.deleted).push(original.entry.path);
      if (!latest) continue;
      const { id, oid, mode, path, visibility } = latest.entry;
      indexInAdded.set(history, this.added.length);
      this.added.push({ id, oid, mode, path, line: by?.line, isHidden: visibility.kind !== 'visible' });
      const bytes = blobs.get(oid);
      if (bytes) this.objects?.add('blob', bytes, oid);
    }
    pushAll(this.restoredFiles, restoredFiles);
    this.noteChanges.add(noteEdits, ({ history }) => indexInAdded.get(history));
  }
}
