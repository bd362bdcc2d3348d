// The text of an edit: what it did, its effects on logins, the next steps, and how to undo it.

import { compact } from 'es-toolkit';
import { count, listSome, quote, shortId, show } from '../base/messages.js';
import { sentenceLines, wrap } from '../base/wrap.js';
import type { EditOutcome } from '../edit/outcome.js';
import { changeLines, changeList, changeText, MOST_CHANGES_LISTED } from './changes-text.js';
import type { DuplicateEntry, EditResult } from './edit-result.js';
import { effectSections, effectSummaries } from './effects.js';
import { problemList } from './findings-text.js';
import { allowLines, harmSections } from './harms.js';
import { itemLines, noticeLines, sections, withHeading } from './layout.js';
import type { StepList } from './next-steps.js';
import type { Colours } from './output.js';
import { undoAdvice } from './pushes.js';
import type { Shortener } from './shortener.js';

const MOST_LINES = { failures: 30, duplicates: 15, workingLogins: 6, problems: 30, notices: 20 };

/** What an extension of the edit adds to its report. */
export interface ReportAdditions {
  json: object;
  sections(colours: Colours, shortener: Shortener): Iterable<string>[];
  lastLines: string[];
}

export interface EditReport {
  additions: ReportAdditions;
  result: EditResult;
  outcome: EditOutcome;
  stepLists: StepList[];
  /** The arguments of the command. */
  args: string[];
}

const duplicateLines = (entries: DuplicateEntry[]): string[] =>
  itemLines(listSome(entries, ({ key, account }) => `${quote(key)} (account ${account})`));

function* refusalLines({ result, outcome }: EditReport, colours: Colours, shortener: Shortener): Generator<string> {
  const { refusal, failures } = result;
  yield colours.bold(`Refused. ${outcome.hasStoppedEdit ? 'This run changed nothing.' : 'Nothing was changed.'}`);
  if (!refusal || outcome.refusedHarms) return;
  const listsConflicts = outcome.refusal?.undoConflicts !== undefined;
  if (failures.length <= 1 && !listsConflicts) return yield* sentenceLines(refusal, 'Reason: ');
  yield* sentenceLines(
    listsConflicts ? refusal : `${count(failures.length, 'line')} of the plan cannot be applied`,
    'Reason: ',
  );
  yield* shortener.list(failures, MOST_LINES.failures, ({ message }) => itemLines(message));
}

function whatWasDone({ result: { changes, dryRun, refs, ok, findings }, outcome }: EditReport): string {
  if (refs.length === 0) return ok || findings.length === 0 ? 'Nothing to do.' : 'Nothing was changed.';
  const amount = count(changes.length, 'change');
  if (dryRun) return `Dry run: nothing was written. The edit would make ${amount}.`;
  if (!outcome.site.isClone) return `Applied ${amount}.`;
  const isAmended = !outcome.edits[0]?.hasTrailers;
  return `${isAmended ? `Added ${amount} to your last commit` : `Committed ${amount} in your clone`}, not pushed yet.`;
}

function summaryLines(report: EditReport, colours: Colours): string[] {
  const { result, outcome } = report;
  const { dryRun, refs, findings } = result;
  const effects = effectSummaries(outcome, dryRun);
  const summary = compact([
    whatWasDone(report),
    !dryRun && outcome.migratedTo && `The external IDs are now stored for a ${outcome.migratedTo} site.`,
    ...effects,
    refs.length > 0 &&
      effects.length === 0 &&
      !outcome.finishes &&
      `No login ${dryRun ? 'would stop' : 'stops'} working.`,
    findings.some(({ severity }) => severity === 'error') && 'The errors below remain, and need your decision.',
  ]);
  return [...wrap(summary.join(' '), '', '').map(colours.bold), ...changeList(result.changes)];
}

/** Lists the changes that did not fit in the summary. A shortened report only says where to find that list. */
function* allChangeLines({ changes }: EditResult, shortener: Shortener): Generator<string> {
  if (changes.length <= MOST_CHANGES_LISTED) return;
  if (!shortener.showsAll)
    return yield* shortener.omit(`The ${count(changes.length, 'change')} are not listed one by one`);
  yield 'All changes:';
  for (const change of changes) yield* changeLines(changeText(change));
}

const stepListLines = ({ condition, steps }: StepList, isDryRun: boolean, colours: Colours): Iterable<string> =>
  withHeading(
    colours.bold(`Next steps${isDryRun ? ' after a real run' : ''}${condition ? `, if Gerrit is ${condition}` : ''}:`),
    steps.flatMap((step, index) => sentenceLines(step, `  ${index + 1}. `, '     ')),
  );

function commitLines({ refs: [first, ...others], refusal, ref, oldCommit }: EditResult): string[] {
  if (!first) return refusal ? [] : wrap(`${ref} at commit ${shortId(oldCommit)}`, 'Checked: ');
  const where = `${show(first.ref)}${others.length > 0 ? `, and ${count(others.length, 'other ref')}` : ''}`;
  return first.newCommit ? wrap(`${shortId(first.newCommit)} on ${where}`, 'Commit: ') : wrap(where, 'Would update: ');
}

export function editLines(report: EditReport, colours: Colours, shortener: Shortener): Iterable<string> {
  const { result, outcome, stepLists } = report;
  const undo = undoAdvice(outcome);
  // The conflicts of an undo already include its findings.
  const findings = outcome.refusal?.undoConflicts ? [] : result.findings;
  return sections(
    result.refusal ? refusalLines(report, colours, shortener) : summaryLines(report, colours),
    ...harmSections(result, shortener),
    withHeading('Duplicates:', shortener.list(result.duplicates, MOST_LINES.duplicates, duplicateLines)),
    outcome.refusedHarms && result.dryRun ? withHeading('The edit would:', changeList(result.changes)) : [],
    ...effectSections(outcome, colours, shortener),
    withHeading(
      colours.bold('Logins that start working:'),
      shortener.list(outcome.workingLogins, MOST_LINES.workingLogins, itemLines),
    ),
    ...report.additions.sections(colours, shortener),
    problemList(findings, colours, shortener, { mostLines: MOST_LINES.problems }),
    shortener.list(result.notices, MOST_LINES.notices, (notice) => noticeLines([notice])),
    withHeading(
      colours.bold('Done:'),
      result.done.flatMap(({ text }) => itemLines(text.split(', so that')[0] as string)),
    ),
    ...stepLists.map((list) => stepListLines(list, result.dryRun, colours)),
    undo ? sentenceLines(undo) : [],
    [...report.additions.lastLines, ...commitLines(result)],
    allChangeLines(result, shortener),
    allowLines(result, report.args),
  );
}
