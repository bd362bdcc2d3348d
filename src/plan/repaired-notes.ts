import { partition } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { type NotesCheck, readGroups } from '../check/notes-check.js';
import { convertedNotes } from '../edit/load/notes.js';
import { nameSchemeOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { includesNote, isReadable, isStray, type Note, type ReadableNote } from '../gerrit/note.js';
import { filedUnder, needsRepair, properId } from '../gerrit/placement.js';
import { type Fault, noteFaults } from '../rules/faults.js';
import { groupHashes } from '../site/index/hashes.js';

export interface RepairedNotes {
  /** The notes around every fault, as they would be if `fix` could refile them all. */
  notes: ReadableNote[];
  /** The faults that single notes would still have then. */
  faults: Fault[];
  /** Notes of one key, other than a name, that say different things. */
  rivals: ReadableNote[][];
}

/** A misfiled note's email clashes with none until it is refiled, so a plan has to look ahead. */
export async function repairedNotes(check: NotesCheck, faulty: Note[], suspects: Set<number>): Promise<RepairedNotes> {
  const { index, context } = check;
  const own = [...faulty, ...(await convertedNotes(index, faulty))];
  const near = await readGroups(check, index.tree, new Set([...suspects, ...groupHashes(own)]));
  const stored = [...new Map([...near, ...own].map((note) => [note.entry.path, note])).values()];
  const keys = new Set(stored.flatMap((note) => (isStray(note) ? [] : lowerCase(note.content.key ?? ''))));
  const kept = stored.filter((note) => !isStray(note) || (isReadable(note) && !keys.has(lowerCase(note.content.key))));

  const [placeless, placed] = partition(kept, (note) => properId(note, context.mode) === undefined);
  const inPlaceFirst = partition(placed, (note) => !needsRepair(note, context.mode)).flat();
  const byId = [...groupBy(inPlaceFirst, (note) => properId(note, context.mode) as string)].map(([id, notes]) => {
    const [first] = notes as [Note];
    const others = notes.filter((note) => !includesNote(first, note));
    return [first, ...others].map((note) => filedUnder(note, id));
  });
  const notes = byId.flat();
  return {
    notes: notes.filter(isReadable),
    faults: [...notes, ...placeless].flatMap((note) => noteFaults(note, context)),
    rivals: byId
      .map((same) => same.filter(isReadable))
      .filter((same) => same.length > 1 && !nameSchemeOf(same[0]?.content.key ?? '')),
  };
}
