import { nameSchemeOf, noteId } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { Mode } from '../gerrit/mode.js';
import { isReadable, type Note } from '../notes/note.js';
import { formatNumber } from '../text.js';

const NEARLY_ALL = 0.9;
const FEWEST_FOR_DOUBT = 3;

/** Notices when the mixed-case notes are filed for the other mode, which is then probably the site's. */
export class ModeDoubt {
  private readonly otherMode: Mode;
  private mixedCase = 0;
  filedForOtherMode = 0;

  constructor(private readonly mode: Mode) {
    this.otherMode = mode === 'case-sensitive' ? 'case-insensitive' : 'case-sensitive';
  }

  observe(note: Note): void {
    if (this.mode === 'migration' || !isReadable(note)) return;
    const { key } = note.content;
    if (!nameSchemeOf(key) || lowerCase(key) === key) return;
    this.mixedCase++;
    if (note.entry.id === noteId(key, this.otherMode)) this.filedForOtherMode++;
  }

  get notice(): string | undefined {
    if (this.filedForOtherMode < Math.max(FEWEST_FOR_DOUBT, NEARLY_ALL * this.mixedCase)) return undefined;
    const share = `${formatNumber(this.filedForOtherMode)} of ${formatNumber(this.mixedCase)}`;
    return (
      `the mode is probably wrong: ${share} mixed-case names are filed for a ${this.otherMode} site. ` +
      `If it is one, use --mode ${this.otherMode}, or: git config idguard.mode ${this.otherMode}`
    );
  }
}
