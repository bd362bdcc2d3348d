import { readCandidates } from '../name-index/name-index.js';
import { portions, Survey } from '../name-index/survey.js';
import type { Note } from '../notes/note.js';
import type { NotesReader } from '../notes/reader.js';
import { clashFaults } from '../rules/clash-rules.js';
import type { RuleContext } from '../rules/fault.js';
import { noteFaults } from '../rules/note-rules.js';
import type { FaultSink } from './findings.js';
import { ModeDoubt } from './mode-doubt.js';
import { NoteReporter } from './note-reporter.js';

export interface NotesAudit {
  survey: Survey;
  modeDoubt: ModeDoubt;
}

/** Finds every fault of a notes tree. */
export async function auditNotes(
  reader: NotesReader,
  tree: string,
  context: RuleContext,
  sink: FaultSink,
): Promise<NotesAudit> {
  const reporter = new NoteReporter(sink, context);
  const modeDoubt = new ModeDoubt(context.mode);
  const visit = (note: Note): void => {
    modeDoubt.observe(note);
    for (const fault of noteFaults(note, context)) reporter.report(note, fault);
  };
  const survey = await Survey.of(reader, tree, visit, (account) => context.accountExists(account) !== false);
  reporter.finish();
  for (const suspects of portions(survey.suspects())) {
    clashFaults(await readCandidates(reader, tree, suspects), suspects, context.mode).forEach(sink);
  }
  return { survey, modeDoubt };
}
