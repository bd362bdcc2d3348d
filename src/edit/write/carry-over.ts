// Every first login is a commit to the external IDs. An edit is carried over to the new tip if the two have no account,
// name or email address in common.

import { withoutCommon } from '../../base/collections.js';
import type { Mode } from '../../gerrit/key.js';
import { isReadable, type Note, type NoteChanges, pathOfNote } from '../../gerrit/note.js';
import { hasId, isLive } from '../../gerrit/placement.js';
import { type Link, linksOf } from '../../gerrit/site-state.js';
import { type Commit, isAncestor, readCommit, readCommits, readRawCommit } from '../../git/commit.js';
import { NewObjects, writePack } from '../../git/new-objects.js';
import { type ObjectStore, ZERO_OID } from '../../git/objects.js';
import type { Move } from '../../git/refs.js';
import { idPrefixesOf } from '../../site/index/hashes.js';
import { NotesReader } from '../../site/notes/reader.js';
import type { Site } from '../../site/site.js';
import { Refusal } from '../refusal.js';
import { readTrailers } from '../trailers.js';
import { editNotesTree } from './tree-writer.js';

/** Gerrit moves files when it splits a directory. That changes no external ID. */
const identityOf = ({ entry }: Note): string => `${entry.id ?? entry.path} ${entry.oid} ${entry.visibility.kind}`;

/** Its note IDs follow from the name of a readable note. */
const subjectsOf = (note: Note): Link[1][] =>
  linksOf(note).flatMap(([kind, value]) => (kind === 'id' && isReadable(note) ? [] : value));

/** What one commit has changed in the external IDs. */
interface NoteChange {
  site: Site;
  subjects: ReadonlySet<string | number>;
  /** The mode in which Gerrit has to find the external IDs after the commit. */
  migratedTo: Mode | undefined;
}

export async function readNoteChange(site: Site, oid: string): Promise<NoteChange> {
  const { objects } = site.repository;
  const { tree, parents } = await readCommit(objects, oid);
  const parent = await readCommit(objects, parents[0] ?? oid);
  const changed = new Map<string, (string | number)[]>();
  await new NotesReader(objects).visitChangedFiles(parent.tree, tree, (note) => {
    if (!changed.delete(identityOf(note))) changed.set(identityOf(note), subjectsOf(note));
  });
  const { migratedTo } = await readTrailers(objects, oid);
  return { site, subjects: new Set([...changed.values()].flat()), migratedTo };
}

/** Returns the changes between two commits, or undefined if any of them concerns `ours`. */
export async function unrelatedChanges(ours: NoteChange, from: string, to: string): Promise<NoteChanges | undefined> {
  const { site, subjects, migratedTo } = ours;
  if (!(await isAncestor(site.repository, from, to))) return undefined;
  const [before, after] = (await readCommits(site.repository.objects, [from, to])) as [Commit, Commit];
  const { removed, added } = await netChanges(site.repository.objects, before.tree, after.tree);
  const isRelated = (note: Note): boolean => !isReadable(note) || subjectsOf(note).some((each) => subjects.has(each));
  const isUnmigrated = (note: Note): boolean =>
    migratedTo !== undefined && isReadable(note) && !isLive(note, migratedTo);
  return [...removed, ...added].some(isRelated) || added.some(isUnmigrated) ? undefined : { removed, added };
}

/** Makes `move` start at the current tip of its ref. Returns false if the edit has to run again instead. */
export async function carryOver(change: NoteChange, move: Move): Promise<boolean> {
  const { repository } = change.site;
  const now = repository.refs.get(move.name) ?? ZERO_OID;
  const theirs = await unrelatedChanges(change, move.from, now);
  if (!theirs) return false;
  // Their changes are put on the edit's tree, and not the other way round, because they are few.
  const objects = new NewObjects(repository.objects);
  const ours = await readCommit(objects, move.to);
  const ids = theirs.removed.filter(hasId).map(({ entry }) => entry.id);
  const nearby = await new NotesReader(repository.objects).find(ours.tree, ids.flatMap(idPrefixesOf));
  const tree = await editNotesTree(objects, ours.tree, {
    removals: nearby.filter((note) => hasId(note) && ids.includes(note.entry.id)).map(pathOfNote),
    additions: theirs.added.filter(hasId).map(({ entry }) => ({ ...entry })),
  }).catch((error) => (error instanceof Refusal ? undefined : Promise.reject(error)));
  const textOf = ({ removed, added }: NoteChanges): string =>
    [removed, added].map((notes) => notes.map(identityOf).sort()).join('\n');
  if (!tree || textOf(await netChanges(objects, ours.tree, tree)) !== textOf(theirs)) return false;

  const text = (await readRawCommit(objects, move.to)).toString('latin1');
  const rebased = text.replace(/^tree \w+\nparent \w+/, `tree ${tree}\nparent ${now}`);
  const to = objects.add('commit', Buffer.from(rebased, 'latin1'));
  await writePack(change.site.requireGit(), repository.location, objects);
  Object.assign(move, { from: now, to });
  return true;
}

async function netChanges(objects: ObjectStore, oldTree: string, newTree: string): Promise<NoteChanges> {
  const all = await new NotesReader(objects).changes(oldTree, newTree);
  const [removed, added] = withoutCommon(all.removed, all.added, identityOf);
  return { removed, added };
}
