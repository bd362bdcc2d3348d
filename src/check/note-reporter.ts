import type { Note } from '../notes/note.js';
import type { Fault, RuleContext } from '../rules/fault.js';
import { hidingEntry } from '../rules/hidden-note.js';
import type { FaultSink } from './findings.js';

/** Passes on the faults of single notes, but makes one fault of all the notes that one entry hides. */
export class NoteReporter {
  private readonly hiddenBy = new Map<string, number>();

  constructor(
    private readonly sink: FaultSink,
    private readonly context: RuleContext,
  ) {}

  report({ entry: { standing, id } }: Note, fault: Fault): void {
    if (fault.rule !== 'hidden-note' || standing.kind !== 'eclipsed' || id === undefined) this.sink(fault);
    else this.hiddenBy.set(standing.by, (this.hiddenBy.get(standing.by) ?? 0) + 1);
  }

  finish(): void {
    for (const [path, hidden] of this.hiddenBy) this.sink(hidingEntry(path, hidden, this.context));
  }
}
