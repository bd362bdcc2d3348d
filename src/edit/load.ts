import { uniq, uniqBy } from 'es-toolkit';
import { compareText } from '../base/collections.js';
import { LIMITS } from '../base/limits.js';
import { auditNotes } from '../check/audit-notes.js';
import { type NotesCheck, readGroups } from '../check/notes-check.js';
import { detectRefusedEncoding } from '../config/encoding.js';
import { idPrefixOf } from '../gerrit/directory.js';
import { parseExternalId } from '../gerrit/external-id.js';
import { validNoteIds } from '../gerrit/key.js';
import { SETTLED_MODES } from '../gerrit/mode.js';
import { hasValidId, idIn, isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { needsRepair } from '../gerrit/placement.js';
import { irregularType } from '../git/tree.js';
import type { Fault } from '../rules/faults.js';
import { accountHash, groupHashes, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Needs } from './action.js';
import type { Loaded } from './draft.js';

/** With more old faults than this, what remains of them is found by a second scan. */
const MOST_FAULTS_KEPT = 20_000;

export interface LoadedNotes extends Pick<Loaded, 'notes' | 'bytes' | 'refileable' | 'blockedNotes'> {
  /** All the faults of the tree, if it was scanned and they are few. */
  faults: Fault[] | undefined;
}

const byPath = (left: Note, right: Note): number => compareText(left.entry.path, right.entry.path);

/** A file is found by its id, or by the fan-out directories above it. */
function idPrefixesOfPath(path: string): number[] {
  const directories = /^(?:[0-9a-f]{2}\/)*/i.exec(path)?.[0] ?? '';
  return [path, directories].map((text) => idPrefixOf(text.replaceAll('/', '').toLowerCase()));
}

async function readBytes({ reader }: NoteIndex, notes: Note[]): Promise<Map<string, Buffer>> {
  const oids = uniq(notes.filter(({ entry }) => !irregularType(entry)).map(({ entry }) => entry.oid));
  const bytes = new Map<string, Buffer>();
  await reader.store.read(oids, LIMITS.noteBytes, ({ content }, place) => {
    if (content) bytes.set(oids[place] as string, content);
  });
  return bytes;
}

/** What notes in a refused encoding would say once converted. */
export async function convertedNotes(index: NoteIndex, notes: Note[]): Promise<Note[]> {
  const encoded = notes.filter(({ content }) => 'problem' in content && content.problem === 'encoding');
  const bytes = await readBytes(index, encoded);
  return encoded.flatMap(({ entry }) => {
    const utf8 = detectRefusedEncoding(bytes.get(entry.oid) as Buffer)?.utf8;
    return utf8 ? [{ entry, content: parseExternalId(utf8) }] : [];
  });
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
  const accounts = [
    ...needs.flatMap((each) => each.accounts ?? []),
    ...named.filter(isReadable).map(({ content }) => content.account),
  ];
  return uniqBy([...named, ...(await index.find(tree, accounts.map(accountHash)))], ({ entry }) => entry.path);
}

/** Reads all that actions with these needs can come to ask a draft about. */
export async function loadNotes(check: NotesCheck, needs: Needs[]): Promise<LoadedNotes> {
  const { index, context } = check;
  const { tree, reader } = index;
  const target = SETTLED_MODES.find((mode) => needs.some(({ wholeTree }) => wholeTree === mode));
  const refileable: ReadableNote[] = [];
  const faults: Fault[] = [];
  const faulty = new Set<Note>();
  let blockedNotes = 0;
  const report = (fault: Fault): void => {
    if (faults.length <= MOST_FAULTS_KEPT) faults.push(fault);
    for (const note of fault.group ? [] : fault.notes)
      if (!isReadable(note) || needsRepair(note, context.mode)) faulty.add(note);
  };
  const isRefileable = (note: Note): note is ReadableNote =>
    target !== undefined && isReadable(note) && note.content.ids !== undefined && !hasValidId(note, target);
  // It has no fault of its own.
  const isBlocking = ({ entry }: Note): boolean => entry.visibility.kind === 'blocking';
  const visit = (note: Note): void => {
    if (note.entry.visibility.kind === 'blocked') blockedNotes++;
    if (isBlocking(note)) faulty.add(note);
    if (isRefileable(note)) refileable.push(note);
  };
  const alsoVisits = (note: Note): boolean => isRefileable(note) || isBlocking(note);
  const audit = needs.some(({ wholeTree }) => wholeTree)
    ? await auditNotes(check, report, { visit, alsoVisits, skipsAccounts: true })
    : undefined;

  const named = await loadNamed(index, needs);
  const core = [...named, ...faulty, ...(await convertedNotes(index, [...faulty]))];
  const neighbours = await readGroups(check, tree, new Set([...groupHashes(core), ...(audit?.suspects ?? [])]));
  const suspected = neighbours.filter(({ content }) => audit?.suspects.has(keyHash(content.key)));
  const theirOthers = await index.find(
    tree,
    suspected.map(({ content }) => accountHash(content.account)),
  );
  const keys = [...needs.flatMap((each) => each.keys ?? []), ...core.flatMap(({ content }) => content.key ?? [])];
  const places = [
    ...keys.flatMap((key) => validNoteIds(key, 'migration')),
    ...core.flatMap(({ entry }) => entry.id ?? []),
    ...(target ? refileable.map(({ content }) => idIn(content, target)) : []),
  ].map((id) => idPrefixOf(id));
  const holders = await reader.find(tree, audit?.scan.occupied(places) ?? places);

  const notes = new Map(
    [...named, ...faulty, ...neighbours, ...theirOthers, ...holders].map((note) => [note.entry.path, note]),
  );
  return {
    notes: [...notes.values()].sort(byPath),
    bytes: await readBytes(index, [...notes.values()]),
    refileable: refileable.filter(({ entry }) => !notes.has(entry.path)).sort(byPath),
    blockedNotes,
    faults: audit && faults.length <= MOST_FAULTS_KEPT ? faults : undefined,
  };
}
