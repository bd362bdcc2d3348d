import { uniq, uniqBy } from 'es-toolkit';
import { compareText } from '../../base/collections.js';
import { type NotesCheck, readGroups } from '../../check/notes-check.js';
import { detectRefusedEncoding } from '../../config/encoding.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { parseExternalId } from '../../gerrit/external-id.js';
import { trimmedKey, validNoteIds } from '../../gerrit/key.js';
import { accountOf, accountsOf, isReadable, type Note } from '../../gerrit/note.js';
import { NOTE_BLOBS } from '../../git/objects.js';
import { irregularType } from '../../git/tree.js';
import { accountHash, groupHashes, keyHash } from '../../site/index/hashes.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import type { Unavailable } from '../../site/site.js';
import type { Needs } from '../needs.js';
import type { Scanned } from './scan.js';
import type { StoredNotes } from './stored.js';

export const byPath = (left: Note, right: Note): number => compareText(left.entry.path, right.entry.path);

/** What a note in a refused encoding would say once converted. */
export function converted(note: Note, bytes: Buffer | undefined): Note {
  const utf8 = 'problem' in note.content && bytes && detectRefusedEncoding(bytes)?.utf8;
  const content = utf8 && parseExternalId(utf8);
  return content && !('problem' in content) ? { entry: note.entry, content } : note;
}

/** A file is found by its id, or by the fan-out directories above it. */
export function idPrefixesOfPath(path: string): number[] {
  const directories = /^(?:[0-9a-f]{2}\/)*/i.exec(path)?.[0] ?? '';
  return [path, directories].map((text) => idPrefixOf(text.replaceAll('/', '').toLowerCase()));
}

/** Plain notes are left out, because their bytes follow from their values. */
export async function readBytes({ reader }: NoteIndex, notes: Note[]): Promise<Map<string, Buffer>> {
  const unknown = notes.filter((note) => !irregularType(note.entry) && !(isReadable(note) && note.content.isPlain));
  const oids = uniq(unknown.map(({ entry }) => entry.oid));
  const bytes = new Map<string, Buffer>();
  await reader.store.read(oids, NOTE_BLOBS, ({ content }, place) => {
    if (content) bytes.set(oids[place] as string, content);
  });
  return bytes;
}

export async function convertedNotes(index: NoteIndex, notes: Note[]): Promise<Note[]> {
  const encoded = notes.filter(({ content }) => 'problem' in content && content.problem === 'encoding');
  const bytes = await readBytes(index, encoded);
  return encoded.map((note) => converted(note, bytes.get(note.entry.oid)));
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

/** For an edit that only looks notes up. */
export async function readNamed(users: NoteIndex | Unavailable, needs: Needs[]): Promise<StoredNotes> {
  const none: StoredNotes = { notes: [], bytes: new Map(), refileable: [], blockedNotes: 0 };
  if ('unavailable' in users) return { ...none, whyNoNotes: users.unavailable };
  return { ...none, notes: await loadNamed(users, needs) };
}

/** Reads all that actions with these needs can come to ask a draft about. */
export async function loadNotes(check: NotesCheck, needs: Needs[], scanned: Scanned): Promise<StoredNotes> {
  const { index } = check;
  const { tree, reader } = index;
  const { faulty, suspects, refileable, targetIds, occupied, blockedNotes } = scanned;
  const named = await loadNamed(index, needs);
  const recoded = await convertedNotes(index, faulty);
  const core = [...named, ...faulty, ...recoded];
  // A plan respells a key that has a stray space, and has to know who has the name then.
  const trimmed = core.flatMap(({ content: { key } }) =>
    key && trimmedKey(key) !== key ? keyHash(trimmedKey(key)) : [],
  );
  const neighbours = [
    ...(await readGroups(check, tree, new Set([...groupHashes(core), ...suspects]))),
    // The index knows neither of these, so one note that shares something with them is enough.
    ...(await index.find(tree, [...trimmed, ...groupHashes(recoded)])),
  ];
  // What a login does depends on all the notes of the account that it finds.
  const whole = new Set(accountsOf(core));
  const others = neighbours.map(accountOf).filter((account) => !whole.has(account));
  const theirOthers = await index.find(tree, others.map(accountHash));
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
    [...named, ...faulty, ...neighbours, ...theirOthers, ...holders].map((note) => [note.entry.path, note]),
  );
  return {
    notes: [...notes.values()].sort(byPath),
    bytes: await readBytes(index, [...notes.values()]),
    refileable: refileable.filter(({ entry }) => !notes.has(entry.path)).sort(byPath),
    blockedNotes,
  };
}
