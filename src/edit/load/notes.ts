import { uniq, uniqBy } from 'es-toolkit';
import { compareText } from '../../base/collections.js';
import { readGroups } from '../../check/notes-check.js';
import { detectRefusedEncoding } from '../../config/encoding.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { parseExternalId } from '../../gerrit/external-id.js';
import { trimmedKey, validNoteIds } from '../../gerrit/key.js';
import { accountOf, accountsOf, isReadable, type Note } from '../../gerrit/note.js';
import { NOTE_BLOBS } from '../../git/objects.js';
import { describeNonFileType } from '../../git/tree.js';
import { accountHash, groupHashes, keyHash } from '../../site/index/hashes.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Unavailable } from '../../site/site.js';
import type { Needs } from '../needs.js';
import type { Scanned } from './scan.js';
import type { StoredNotes } from './stored.js';

export const byPath = (left: Note, right: Note): number => compareText(left.entry.path, right.entry.path);

/** Returns a note in a refused encoding as it would be in UTF-8. Any other note is returned unchanged. */
export function convertedToUtf8(note: Note, bytes: Buffer | undefined): Note {
  const utf8 = 'problem' in note.content && bytes && detectRefusedEncoding(bytes)?.utf8;
  const content = utf8 && parseExternalId(utf8);
  return content && !('problem' in content) ? { entry: note.entry, content } : note;
}

/**
 * Returns the ID prefixes under which a path may be found: that of its note ID, and that of its fan-out directories.
 */
export function idPrefixesOfPath(path: string): number[] {
  const directories = /^(?:[0-9a-f]{2}\/)*/i.exec(path)?.[0] ?? '';
  return [path, directories].map((text) => idPrefixOf(text.replaceAll('/', '').toLowerCase()));
}

/** Reads the bytes of the notes. Plain notes are left out, because their bytes can be rebuilt from their values. */
export async function readBytes({ reader }: NoteIndex, notes: Note[]): Promise<Map<string, Buffer>> {
  const unknown = notes.filter(
    (note) => !describeNonFileType(note.entry) && !(isReadable(note) && note.content.isPlain),
  );
  const oids = uniq(unknown.map(({ entry }) => entry.oid));
  const bytes = new Map<string, Buffer>();
  await reader.store.read(oids, NOTE_BLOBS, ({ content }, position) => {
    if (content) bytes.set(oids[position] as string, content);
  });
  return bytes;
}

export async function convertedNotes(index: NoteIndex, notes: Note[]): Promise<Note[]> {
  const encoded = notes.filter(({ content }) => 'problem' in content && content.problem === 'encoding');
  const bytes = await readBytes(index, encoded);
  return encoded.map((note) => convertedToUtf8(note, bytes.get(note.entry.oid)));
}

/** The notes that the needs name, and all the notes of their accounts. */
export async function loadNamed(index: NoteIndex, needs: Needs[]): Promise<Note[]> {
  const { tree, reader } = index;
  const named = [
    ...(await index.find(
      tree,
      needs.flatMap(({ keys = [] }) => keys.map((key) => keyHash(key))),
    )),
    ...(await reader.find(
      tree,
      needs.flatMap(({ paths = [] }) => paths.flatMap(idPrefixesOfPath)),
    )),
  ];
  const accounts = [...needs.flatMap((each) => each.accounts ?? []), ...accountsOf(named)];
  return uniqBy([...named, ...(await index.find(tree, accounts.map(accountHash)))], ({ entry }) => entry.path);
}

/** Loads the named notes for an edit in All-Projects, which reads notes but does not change them. */
export async function readNamed(users: NoteIndex | Unavailable, needs: Needs[]): Promise<StoredNotes> {
  const none: StoredNotes = { notes: [], bytes: new Map(), notesToMigrate: [], hiddenNoteCount: 0 };
  if ('unavailable' in users) return { ...none, whyNoNotes: users.unavailable };
  return { ...none, notes: await loadNamed(users, needs) };
}

/** Loads every note that actions with these needs may look up in a draft. */
export async function loadNotes(index: NoteIndex, needs: Needs[], scanned: Scanned): Promise<StoredNotes> {
  const { tree, reader } = index;
  const { needingAttention, suspects, notesToMigrate, targetIds, occupied, hiddenNoteCount } = scanned;
  const named = await loadNamed(index, needs);
  const recoded = await convertedNotes(index, needingAttention);
  const core = [...named, ...needingAttention, ...recoded];
  // A plan renames a key that has a stray space, so it must know who already has the trimmed name.
  const trimmed = core.flatMap(({ content: { key } }) =>
    key && trimmedKey(key) !== key ? keyHash(trimmedKey(key)) : [],
  );
  const neighbours = [
    ...(await readGroups(index, tree, [...groupHashes(core), ...suspects])).notes,
    // Trimmed keys and converted notes are not in the index, so even a single note that matches them is loaded.
    ...(await index.find(tree, [...trimmed, ...groupHashes(recoded)])),
  ];
  // What a login does depends on all the notes of the account that it finds.
  const loadedAccounts = new Set(accountsOf(core));
  const neighbourAccounts = neighbours.map(accountOf).filter((account) => !loadedAccounts.has(account));
  const neighbourAccountNotes = await index.find(tree, neighbourAccounts.map(accountHash));
  const keys = [
    ...needs.flatMap((each) => each.keys ?? []),
    ...core.flatMap(({ content: { key } }) => (key ? uniq([key, trimmedKey(key)]) : [])),
  ];
  const ids = [
    ...keys.flatMap((key) => validNoteIds(key, 'migration')),
    ...core.flatMap(({ entry }) => entry.id ?? []),
    ...targetIds,
  ];
  const holders = await reader.find(tree, occupied(ids.map((id) => idPrefixOf(id))));

  const notes = new Map(
    [...named, ...needingAttention, ...neighbours, ...neighbourAccountNotes, ...holders].map((note) => [
      note.entry.path,
      note,
    ]),
  );
  return {
    notes: [...notes.values()].sort(byPath),
    bytes: await readBytes(index, [...notes.values()]),
    notesToMigrate: notesToMigrate.filter(({ entry }) => !notes.has(entry.path)).sort(byPath),
    hiddenNoteCount,
  };
}
