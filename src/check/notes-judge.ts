import { distinct } from '../collections.js';
import { type NameIndex, readCandidates } from '../name-index/name-index.js';
import type { Locators } from '../name-index/records.js';
import { portions, Survey } from '../name-index/survey.js';
import { keyTerm } from '../name-index/terms.js';
import type { NoteEntry } from '../notes/directory.js';
import { isReadable, type Note, type ReadableNote } from '../notes/note.js';
import type { NotesReader } from '../notes/reader.js';
import { clashFaults } from '../rules/clash-rules.js';
import { coveredBy, type Fault, identityOf, type RuleContext } from '../rules/fault.js';
import { noteFaults } from '../rules/note-rules.js';
import { usernameTakeover } from '../rules/username-takeover.js';
import type { FaultSink } from './findings.js';
import { ModeDoubt } from './mode-doubt.js';
import { NoteReporter } from './note-reporter.js';
import { RemovedNotes } from './removed-notes.js';
import { firstReportTest, type Step } from './steps.js';

/** With more new names and emails than this, one scan of the tree is quicker than looking each up. */
const MOST_LOOKUPS = 30_000;

const placeOf = (fault: Fault): string => `${fault.rule} ${fault.path}`;
const ownership = ({ content }: ReadableNote): string => `${content.account} ${content.key}`;

/** Finds the faults that the steps of one update add to a notes tree, reading only what they change. */
export class NotesJudge {
  readonly modeDoubt: ModeDoubt;
  /** Trees that steps start from, and whose difference from the old tip has not been read yet. */
  private readonly unreadBases: string[] = [];
  private readonly covered: Set<string>;
  /** A fault can be the old tip's and not a parent's only if it went away in between. */
  private readonly goneFaults = new Set<string>();
  /** Notes that a pushed commit deleted, renamed or gave to another account. */
  private readonly freedIds = new Set<string>();
  private readonly isFirstReport = firstReportTest();

  /** `index` is of `oldTree`. */
  constructor(
    private readonly reader: NotesReader,
    private readonly index: NameIndex,
    private readonly oldTree: string,
    private readonly context: RuleContext,
  ) {
    this.covered = new Set([oldTree]);
    this.modeDoubt = new ModeDoubt(context.mode);
  }

  /** Steps must come parents first. */
  async judge(step: Step, sink: FaultSink): Promise<void> {
    const [base = this.oldTree] = step.bases;
    for (const tree of step.bases.filter((each) => !this.covered.has(each))) {
      this.covered.add(tree);
      this.unreadBases.push(tree);
    }
    this.covered.add(step.tree);

    const difference = await this.reader.diff(base, step.tree);
    const removed = await this.readRemoved(difference.removed);
    const freedIds = new Set(step.kind === 'commit' && step.bases.length === 1 ? removed.byId.keys() : []);

    const context = { ...this.context, previousKey: (id: string) => removed.byId.get(id)?.content.key };
    const reporter = new NoteReporter(sink, context);
    const isNewToOthers = this.testAgainstOtherBases(step, base);
    const terms = new Set<number>();
    const takeovers: [ReadableNote, Fault][] = [];
    for await (const notes of this.reader.read(difference.added)) {
      this.index.learn(notes);
      for (const note of notes) {
        if (step.kind !== 'rest') this.modeDoubt.observe(note);
        for (const fault of noteFaults(note, context)) {
          const isNew = !removed.excuses(fault) && (await isNewToOthers(fault));
          if (isNew && this.isFirstReport(step, fault)) reporter.report(note, fault);
        }
        if (!isReadable(note)) continue;
        for (const term of removed.newTerms(note)) terms.add(term);
        const id = note.entry.id ?? '';
        const overwritten = removed.byId.get(id);
        if (!overwritten) continue;
        if (ownership(overwritten) === ownership(note)) freedIds.delete(id);
        const isOneChange = step.kind === 'commit' || (step.kind === 'rest' && !this.freedIds.has(id));
        const takeover = isOneChange && usernameTakeover(overwritten, note, context.mode);
        if (takeover) takeovers.push([note, takeover]);
      }
    }
    reporter.finish();
    for (const id of freedIds) this.freedIds.add(id);

    const report: FaultSink = (fault) => this.isFirstReport(step, fault) && sink(fault);
    await this.judgeTakeovers(step, takeovers, report);
    await this.judgeClashes(step, terms, difference.added, report);
  }

  private async readRemoved(entries: NoteEntry[]): Promise<RemovedNotes> {
    const removed = await RemovedNotes.read(this.reader, entries, this.context);
    for (const identity of removed.faultIdentities) this.goneFaults.add(identity);
    return removed;
  }

  private async coverBases(): Promise<void> {
    for (const tree of this.unreadBases.splice(0)) {
      const { removed, added } = await this.reader.diff(this.oldTree, tree);
      await this.readRemoved(removed);
      for await (const notes of this.reader.read(added)) this.index.learn(notes);
    }
  }

  private allBases(step: Step): string[] {
    return distinct([...step.bases, this.oldTree]);
  }

  /** The other bases are compared only once there is a fault that they might excuse. */
  private testAgainstOtherBases(step: Step, firstBase: string): (fault: Fault) => Promise<boolean> {
    const newPlaces = new Map<string, Set<string>>();
    const otherBases = this.allBases(step).filter((base) => base !== firstBase);
    return async (fault) => {
      if (otherBases.length > 0) await this.coverBases();
      for (const base of otherBases) {
        if (!step.bases.includes(base) && !this.goneFaults.has(identityOf(fault))) continue;
        const places = newPlaces.get(base) ?? (await this.placesOfNewFaults(base, step.tree));
        newPlaces.set(base, places);
        if (!places.has(placeOf(fault))) return false;
      }
      return true;
    };
  }

  private async placesOfNewFaults(base: string, tree: string): Promise<Set<string>> {
    const { removed, added } = await this.reader.diff(base, tree);
    const old = await RemovedNotes.read(this.reader, removed, this.context);
    const places = new Set<string>();
    for await (const notes of this.reader.read(added)) {
      for (const fault of notes.flatMap((note) => noteFaults(note, this.context))) {
        if (!old.excuses(fault)) places.add(placeOf(fault));
      }
    }
    return places;
  }

  private async judgeTakeovers(step: Step, takeovers: [ReadableNote, Fault][], sink: FaultSink): Promise<void> {
    if (takeovers.length === 0) return;
    await this.coverBases();
    const terms = takeovers.map(([note]) => keyTerm(note.content.key));
    const owned = new Set<string>();
    for (const base of this.allBases(step)) {
      for (const note of await this.index.find(base, terms)) owned.add(ownership(note));
    }
    for (const [note, fault] of takeovers) if (!owned.has(ownership(note))) sink(fault);
  }

  private async judgeClashes(step: Step, terms: Set<number>, added: NoteEntry[], sink: FaultSink): Promise<void> {
    if (terms.size === 0) return;
    await this.coverBases();
    const { mode } = this.context;
    const addedPaths = new Set(added.map(({ path }) => path));
    const isAdded = (note: Note): number => Number(addedPaths.has(note.entry.path));
    for (const suspects of portions(await this.suspectsAmong(terms, step.tree))) {
      const notes = await readCandidates(this.reader, step.tree, suspects);
      const newcomersFirst = notes.sort((left, right) => isAdded(right) - isAdded(left));
      let faults = clashFaults(newcomersFirst, suspects, mode);
      for (const base of this.allBases(step)) {
        if (faults.length === 0) break;
        const isOld = coveredBy(clashFaults(await this.index.find(base, suspects.keys()), suspects, mode));
        faults = faults.filter((fault) => !isOld(fault));
      }
      faults.forEach(sink);
    }
  }

  private async suspectsAmong(terms: Set<number>, tree: string): Promise<Locators> {
    const candidates =
      terms.size > MOST_LOOKUPS ? (await Survey.of(this.reader, tree)).suspects() : await this.index.locators(terms);
    return new Map([...candidates].filter(([term, locators]) => terms.has(term) && locators.length > 1));
  }
}
