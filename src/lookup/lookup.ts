import { requireTarget } from '../check/targets.js';
import { distinct } from '../collections.js';
import { hasScheme, NAME_SCHEMES, validNoteIds } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { Mode } from '../gerrit/mode.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { displayPath } from '../git/tree.js';
import { NameIndex } from '../name-index/name-index.js';
import { accountTerm, keyTerm } from '../name-index/terms.js';
import { locatorOf } from '../notes/directory.js';
import { isLive, isReadable, isStray, isUnseen, type Note, type ReadableNote } from '../notes/note.js';
import { NotesReader } from '../notes/reader.js';
import type { Checked } from '../report/types.js';
import { describeAt, describeNote, idguard } from '../rules/fault.js';
import { whyUnseen } from '../rules/hidden-note.js';
import { noteIdMismatch } from '../rules/note-id-mismatch.js';
import { redact, show } from '../text.js';
import type { Workspace } from '../workspace.js';

export interface StoredId {
  key: string;
  account: number;
  email: string | null;
  hasPassword: boolean;
  path: string;
}

export interface Miss {
  cause: 'other-spelling' | 'wrong-id' | 'hidden' | 'unreadable';
  path: string;
  message: string;
}

export interface KeyLookup {
  key: string;
  /** Where Gerrit looks, in its order. */
  noteIds: string[];
  match: StoredId | null;
  /** Notes that come close, and why Gerrit does not find them by this key. */
  misses: Miss[];
}

export interface AccountLookup {
  account: number;
  externalIds: StoredId[];
  /** Notes of the account that Gerrit ignores. */
  misses: Miss[];
}

export interface LookupResult {
  version: 1;
  found: boolean;
  mode: Mode;
  modeSource: string;
  checked: Checked[];
  keys: KeyLookup[];
  accounts: AccountLookup[];
  notices: string[];
}

export type Query = { text: string } | { account: number };

function storedId({ entry, content: { key, account, email, password } }: ReadableNote): StoredId {
  const path = displayPath(entry.path);
  return { key: redact(key), account, email: email ? redact(email) : null, hasPassword: password !== undefined, path };
}

function explainMiss(note: Note, mode: Mode): Miss {
  const path = displayPath(note.entry.path);
  const miss = (cause: Miss['cause'], message: string): Miss => ({ cause, path, message });
  if ('problem' in note.content)
    return miss('unreadable', `the note at ${show(path)} is unreadable: ${note.content.reason}`);
  const readable = note as ReadableNote;
  const refile = `To refile it: ${idguard('fix', mode)}`;
  if (isUnseen(note)) return miss('hidden', `${describeAt(note)} is hidden: ${whyUnseen(note)}. ${refile}`);
  const mismatch = noteIdMismatch(readable, { mode, allowedTlds: [], accountExists: () => undefined });
  if (mismatch) return miss('wrong-id', `wrong id: ${mismatch.message}. ${refile}`);
  return miss(
    'other-spelling',
    `it is stored under another spelling, ${describeNote(readable)}, which has another id in this mode`,
  );
}

export async function notesOfAccount(index: NameIndex, tree: string, account: number): Promise<ReadableNote[]> {
  const notes = await index.find(tree, [accountTerm(account)]);
  return notes.filter((note) => note.content.account === account && !isStray(note));
}

/** The notes whose keys equal this one when lower-cased, wherever they lie. */
export async function notesSpelledLike(index: NameIndex, tree: string, key: string): Promise<ReadableNote[]> {
  const notes = await index.find(tree, [keyTerm(key)]);
  return notes.filter((note) => lowerCase(note.content.key) === lowerCase(key) && !isStray(note));
}

async function lookUpKey(
  reader: NotesReader,
  index: NameIndex,
  tree: string,
  key: string,
  mode: Mode,
): Promise<KeyLookup> {
  const noteIds = validNoteIds(key, mode);
  const near = await reader.find(
    tree,
    noteIds.map((id) => locatorOf(id)),
  );
  const atIds = noteIds.flatMap((id) => near.filter(({ entry }) => entry.id === id));
  // Gerrit takes the first note that it sees, and fails if that one is faulty.
  const first = atIds.find((note) => !isUnseen(note));
  if (first && isReadable(first) && isLive(first, mode)) return { key, noteIds, match: storedId(first), misses: [] };
  const close = new Map(
    [...atIds, ...(await notesSpelledLike(index, tree, key))].map((note) => [note.entry.path, note]),
  );
  return { key, noteIds, match: null, misses: [...close.values()].map((note) => explainMiss(note, mode)) };
}

async function lookUpAccount(index: NameIndex, tree: string, account: number, mode: Mode): Promise<AccountLookup> {
  const notes = await notesOfAccount(index, tree, account);
  const misses = notes.filter((note) => !isLive(note, mode)).map((note) => explainMiss(note, mode));
  return { account, externalIds: notes.filter((note) => isLive(note, mode)).map(storedId), misses };
}

export async function lookUp({ repository, settings, onProgress }: Workspace, query: Query): Promise<LookupResult> {
  const { ref, commit, source, notices } = await requireTarget(repository, EXTERNAL_IDS_REF);
  const mode = settings.mode.value;
  const reader = new NotesReader(repository.objects, onProgress);
  const index = new NameIndex(repository.location, reader, commit.tree, false);
  const keys: KeyLookup[] = [];
  const accounts: AccountLookup[] = [];
  try {
    if ('text' in query) {
      const asked = hasScheme(query.text) ? [query.text] : NAME_SCHEMES.map((scheme) => `${scheme}:${query.text}`);
      for (const key of asked) keys.push(await lookUpKey(reader, index, commit.tree, key, mode));
      // A key need not have a scheme, but that is rare enough to be mentioned only when there is one.
      const bare = hasScheme(query.text) ? undefined : await lookUpKey(reader, index, commit.tree, query.text, mode);
      if (bare?.match) keys.push(bare);
    }
    const owners = 'account' in query ? [query.account] : distinct(keys.flatMap(({ match }) => match?.account ?? []));
    for (const account of owners) accounts.push(await lookUpAccount(index, commit.tree, account, mode));
  } finally {
    index.close();
  }
  const found = accounts.some(({ externalIds }) => externalIds.length > 0);
  const checked = [{ ref, commit: commit.oid, source, since: null }];
  return { version: 1, found, mode, modeSource: settings.mode.source, checked, keys, accounts, notices };
}
