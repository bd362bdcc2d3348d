// Every first login is a commit to the external IDs. An edit is carried over to the new tip if the two have no account,
// name or email address in common.

import { withoutCommon } from '../../base/collections.js';
import type { Mode } from '../../gerrit/key.js';
import { hasId, isLive, isReadable, type Note, type NoteChanges } from '../../gerrit/note.js';
import { type Link, linksOf } from '../../gerrit/site-state.js';
import { type Commit, isAncestor, readCommit, readCommits, readRawCommit } from '../../git/commit.js';
import { NewObjects, writePack } from '../../git/new-objects.js';
import type { ObjectStore } from '../../git/objects.js';
import type { Move } from '../../git/refs.js';
import { idPrefixesOf } from '../../site/index/hashes.js';
import { NotesReader } from '../../site/notes/reader.js';
import { requireGit } from '../../site/require-git.js';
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
export class NoteChange {
  private constructor(
    private readonly site: Site,
    private readonly subjects: ReadonlySet<string | number>,
    /** The mode in which Gerrit has to find the external IDs after the commit. */
    private readonly migratedTo: Mode | undefined,
  ) {}

  static async of(site: Site, oid: string): Promise<NoteChange> {
    const { objects } = site.repository;
    const { tree, parents } = await readCommit(objects, oid);
    const parent = await readCommit(objects, parents[0] ?? oid);
    const changed = new Map<string, (string | number)[]>();
    await new NotesReader(objects).visitChangedFiles(parent.tree, tree, (note) => {
      if (!changed.delete(identityOf(note))) changed.set(identityOf(note), subjectsOf(note));
    });
    return new NoteChange(site, new Set([...changed.values()].flat()), (await readTrailers(objects, oid)).migratedTo);
  }

  async isTouchedBetween(oldCommit: string, newCommit: string): Promise<boolean> {
    return (await this.unrelatedChanges(oldCommit, newCommit)) === undefined;
  }

  /** Makes `move` start at the commit `now`. Returns false if the edit has to run again instead. */
  async carryOver(move: Move, now: string): Promise<boolean> {
    const { repository } = this.site;
    const theirs = await this.unrelatedChanges(move.from, now);
    if (!theirs) return false;
    // Their changes are put on the edit's tree, and not the other way round, because they are few.
    const objects = new NewObjects(repository.objects);
    const ours = await readCommit(objects, move.to);
    const tree = await editNotesTree(objects, ours.tree, {
      removals: (await this.sameNotesIn(ours, theirs.removed)).map(({ entry }) => entry.path),
      additions: theirs.added.filter(hasId).map(({ entry: { id, oid, mode, path } }) => ({ id, oid, mode, path })),
    }).catch((error) => (error instanceof Refusal ? undefined : Promise.reject(error)));
    const textOf = ({ removed, added }: NoteChanges): string =>
      [removed, added].map((notes) => notes.map(identityOf).sort()).join('\n');
    if (!tree || textOf(await netChanges(objects, ours.tree, tree)) !== textOf(theirs)) return false;

    const text = (await readRawCommit(objects, move.to)).toString('latin1');
    const to = objects.add(
      'commit',
      Buffer.from(text.replace(/^tree \w+\nparent \w+/, `tree ${tree}\nparent ${now}`), 'latin1'),
    );
    await writePack(requireGit(this.site), repository.location, objects);
    Object.assign(move, { from: now, to });
    return true;
  }

  private async sameNotesIn({ tree }: Commit, notes: Note[]): Promise<Note[]> {
    const ids = notes.filter(hasId).map(({ entry }) => entry.id);
    const found = await new NotesReader(this.site.repository.objects).find(tree, ids.flatMap(idPrefixesOf));
    return found.filter(({ entry }) => entry.id !== undefined && ids.includes(entry.id));
  }

  /** Returns undefined if any of the changes between two commits concerns this one. */
  private async unrelatedChanges(oldCommit: string, newCommit: string): Promise<NoteChanges | undefined> {
    const { repository } = this.site;
    if (!(await isAncestor(repository, oldCommit, newCommit))) return undefined;
    const [before, after] = (await readCommits(repository.objects, [oldCommit, newCommit])) as [Commit, Commit];
    const changes = await netChanges(repository.objects, before.tree, after.tree);
    const isRelated = (note: Note): boolean =>
      !isReadable(note) || subjectsOf(note).some((each) => this.subjects.has(each));
    const isUnmigrated = (note: Note): boolean =>
      this.migratedTo !== undefined && isReadable(note) && !isLive(note, this.migratedTo);
    return [...changes.removed, ...changes.added].some(isRelated) || changes.added.some(isUnmigrated)
      ? undefined
      : changes;
  }
}

async function netChanges(objects: ObjectStore, oldTree: string, newTree: string): Promise<NoteChanges> {
  const all = await new NotesReader(objects).changes(oldTree, newTree);
  const [removed, added] = withoutCommon(all.removed, all.added, identityOf);
  return { removed, added };
}
