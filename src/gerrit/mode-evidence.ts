import { formatNumber } from '../base/messages.js';
import { FINAL_MODES, type FinalMode } from './key.js';
import { isReadable, type Note } from './note.js';
import { hasValidId } from './placement.js';

const NEARLY_ALL = 0.9;
/** Hashing a key as written is a common mistake, so one person's two keys do not prove a case-sensitive site. */
const MIN_NOTES = { 'case-insensitive': 1, 'case-sensitive': 3 };

/** Infers a site's mode from the note IDs under which its mixed-case names are stored. */
export class ModeEvidence {
  total = 0;
  readonly filedFor = { 'case-insensitive': 0, 'case-sensitive': 0 };

  observe(note: Note): void {
    if (!isReadable(note) || !note.content.ids) return;
    const mode = FINAL_MODES.find((each) => hasValidId(note, each));
    if (!mode) return;
    this.total++;
    this.filedFor[mode]++;
  }

  /** The mode that nearly all of those note IDs agree with, if there is one. */
  get mode(): FinalMode | undefined {
    return FINAL_MODES.find((mode) => this.filedFor[mode] >= Math.max(MIN_NOTES[mode], NEARLY_ALL * this.total));
  }

  describe(mode: FinalMode): string {
    return `${formatNumber(this.filedFor[mode])} of ${formatNumber(this.total)} names with a capital letter are stored as on a ${mode} site`;
  }
}
