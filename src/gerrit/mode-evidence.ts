import { formatNumber } from '../base/text.js';
import { FINAL_MODES, type FinalMode } from './mode.js';
import { isReadable, type Note, type ReadableNote } from './note.js';
import { hasValidId } from './placement.js';

const NEARLY_ALL = 0.9;
/** Hashing a key as written is the usual slip, so one person's two keys prove nothing. */
const FEWEST = { 'case-insensitive': 1, 'case-sensitive': 3 };

/** Counts how the mixed-case names of a tree are filed, which tells the mode of its site. */
export class ModeEvidence {
  total = 0;
  readonly filedFor = { 'case-insensitive': 0, 'case-sensitive': 0 };

  observe(note: Note): void {
    if (!isReadable(note) || !note.content.ids) return;
    const mode = modeFiledFor(note);
    if (!mode) return;
    this.total++;
    this.filedFor[mode]++;
  }

  /** The mode for which nearly all are filed, if there is one. */
  get mode(): FinalMode | undefined {
    return FINAL_MODES.find((mode) => this.filedFor[mode] >= Math.max(FEWEST[mode], NEARLY_ALL * this.total));
  }

  describe(mode: FinalMode): string {
    return `${formatNumber(this.filedFor[mode])} of ${formatNumber(this.total)} names with a capital letter are stored as on a ${mode} site`;
  }
}

const modeFiledFor = (note: ReadableNote): FinalMode | undefined => FINAL_MODES.find((mode) => hasValidId(note, mode));
