import { compact } from 'es-toolkit';
import type { Note } from '../../gerrit/note.js';

/** Groups notes by the value that `keyOf` returns for them. */
export class NoteMap<K> {
  /** Most keys have only one note. It is stored without a Set, to save memory. */
  private readonly groups = new Map<K, Note | Set<Note>>();

  constructor(private readonly keyOf: (note: Note) => K | undefined) {}

  get(key: K): Note[] {
    const group = this.groups.get(key);
    return group instanceof Set ? [...group] : compact([group]);
  }

  add(note: Note): void {
    const key = this.keyOf(note);
    if (key === undefined) return;
    const group = this.groups.get(key);
    if (group instanceof Set) group.add(note);
    else this.groups.set(key, group ? new Set([group, note]) : note);
  }

  delete(note: Note): void {
    const key = this.keyOf(note) as K;
    const group = this.groups.get(key);
    if (group instanceof Set) group.delete(note);
    else if (group === note) this.groups.delete(key);
  }
}
