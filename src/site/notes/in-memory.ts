// Holds the notes of a large site. As objects they would take over a gigabyte, and work on them would be twice as slow.

import { once } from 'es-toolkit';
import { appended, compareText } from '../../base/collections.js';
import { watchMemory } from '../../base/limits.js';
import { NumberMap } from '../../base/number-map.js';
import { plainExternalId } from '../../gerrit/external-id.js';
import { accountOf, idPrefixOf, isReadable, isWebLogin, type Note, VISIBLE } from '../../gerrit/note.js';
import { isExternalId, isLive } from '../../gerrit/placement.js';
import { FEW_NOTES, type Link, type LinkKind, NoteSet } from '../../gerrit/site-state.js';
import { FILE_MODE } from '../../git/tree.js';
import { hashesOfNote, hashOfLink } from '../index/hashes.js';

/** A note as one string, or as it is if there is anything unusual about it. */
export type PackedNote = string | Note;

export function pack(note: Note): PackedNote {
  watchMemory();
  const { path, id, oid, mode, visibility } = note.entry;
  const isOrdinaryFile = visibility === VISIBLE && mode === FILE_MODE && path.replaceAll('/', '') === id;
  if (!isOrdinaryFile || !isReadable(note) || note.content.text !== undefined || !isLive(note, 'migration'))
    return note;
  const { key, account, email = '', password = '' } = note.content;
  return [path, oid, key, account, email, password, ''].join('\n');
}

export function unpack(packed: PackedNote): Note {
  if (typeof packed !== 'string') return packed;
  // This takes a third of the time of `split`.
  let end = -1;
  function next(): string {
    const start = end + 1;
    end = (packed as string).indexOf('\n', start);
    return (packed as string).slice(start, end);
  }
  const path = next();
  const id = path.replaceAll('/', '');
  const oid = next();
  const content = plainExternalId(next(), Number(next()), next() || undefined, next() || undefined);
  if (!content.ids) content.id = id;
  return {
    entry: { kind: 'file', path, mode: FILE_MODE, oid, id, visibility: VISIBLE, idPrefix: idPrefixOf(id) },
    content,
  };
}

/** Puts hashes that are joined, directly or through others, into one cluster. If two hashes collide, that does no harm. */
export class Clusters {
  private readonly nodes = new NumberMap();
  private readonly parents: number[] = [];

  /** Every cluster has a number below this. */
  get size(): number {
    return this.parents.length;
  }

  /** Returns a node of the cluster. Pass it to `rootOf` once the last hashes are joined. */
  join(hashes: number[], start?: number): number {
    let node = start;
    for (const hash of hashes) {
      const known = this.nodes.get(hash);
      node ??= known ?? this.newNode();
      if (known === undefined) this.nodes.set(hash, node);
      else this.unite(node, known);
    }
    return node ?? this.newNode();
  }

  unite(node: number, other: number): number {
    this.parents[this.rootOf(other)] = this.rootOf(node);
    return node;
  }

  clusterOf(hash: number): number | undefined {
    const node = this.nodes.get(hash);
    return node === undefined ? undefined : this.rootOf(node);
  }

  rootOf(node: number): number {
    const { parents } = this;
    let root = node;
    for (let parent = parents[root] as number; parent !== root; parent = parents[root] as number) {
      parents[root] = parents[parent] as number;
      root = parent;
    }
    return root;
  }

  private newNode(): number {
    return this.parents.push(this.parents.length) - 1;
  }
}

const pathFirst = (packed: PackedNote): string => (typeof packed === 'string' ? packed : packed.entry.path);

/** So many small clusters stay unpacked. Work on an account looks at its notes many times in a row. */
const MOST_UNPACKED = 100;
const NO_NOTES: readonly Note[] = [];

/** Notes by the cluster of those that are related to them. All notes must be added before the first is read. */
export class NotesInMemory {
  readonly clusters = new Clusters();
  /** True if a note may have the note ID of another key. */
  hasMisfiledNotes = false;
  /** For each account that has an external ID, whether one of those is a web login. */
  readonly hasWebLogin = new Map<number, boolean>();
  private readonly added: { nodes: number[]; notes: PackedNote[] } = { nodes: [], notes: [] };
  private unpacked = new Map<number, NoteSet>();
  private readonly large = new Map<number, NoteSet>();
  private readonly byCluster = once(() => {
    const { nodes, notes } = this.added;
    const groups = new Array<PackedNote[] | undefined>(this.clusters.size).fill(undefined);
    for (const [place, note] of notes.splice(0).entries()) {
      const cluster = this.clusters.rootOf(nodes[place] as number);
      groups[cluster] = appended(groups[cluster], note);
    }
    for (const group of groups) group?.sort((left, right) => compareText(pathFirst(left), pathFirst(right)));
    return groups;
  });

  add(note: Note): void {
    const packed = pack(note);
    this.hasMisfiledNotes ||= !isReadable(note) || !isLive(note, 'migration');
    this.added.nodes.push(this.clusters.join(hashesOfNote(note)));
    this.added.notes.push(packed);
    if (isExternalId(note) && !this.hasWebLogin.get(accountOf(note)))
      this.hasWebLogin.set(accountOf(note), isWebLogin(note));
  }

  /** Each call may return other objects for the same notes. */
  find(kind: LinkKind, value: Link[1]): readonly Note[] {
    const cluster = this.clusters.clusterOf(hashOfLink([kind, value]));
    return cluster === undefined ? NO_NOTES : this.notesIn(cluster).find(kind, value);
  }

  *all(): Generator<Note> {
    for (const notes of this.byCluster()) yield* notes?.map(unpack) ?? [];
  }

  private notesIn(cluster: number): NoteSet {
    const known = this.unpacked.get(cluster) ?? this.large.get(cluster);
    if (known) return known;
    // A Map that is cleared keeps its later entries from being freed by V8's young-generation collector.
    if (this.unpacked.size >= MOST_UNPACKED) this.unpacked = new Map();
    const notes = new NoteSet((this.byCluster()[cluster] ?? []).map(unpack));
    (notes.notes.length > FEW_NOTES ? this.large : this.unpacked).set(cluster, notes);
    return notes;
  }
}
