// The text of an edit: what it did, its effects on logins, the next steps, and how to undo it.

import { compact } from 'es-toolkit';
import { type Advice, count, listSome, quote, shortId, show } from '../base/messages.js';
import { sentenceLines, wrap } from '../base/wrap.js';
import { type EditOutcome, isFine, type RefMove } from '../edit/outcome.js';
import { changeLines, changeList, changeText, MOST_CHANGES_LISTED } from './changes-text.js';
import { type DuplicateEntry, duplicateEntries, failuresOf, findingsOf, refusalAdvice } from './edit-result.js';
import { effectSections, effectSummaries } from './effects.js';
import { problemList } from './findings-text.js';
import { allowLines, harmReport, harmSections } from './harms.js';
import { itemLines, noticeLines, type Style, sections, withHeading } from './layout.js';
import type { StepList } from './next-steps.js';
import type { Colours } from './output.js';
import { undoAdvice } from './pushes.js';
import type { Finding } from './types.js';

const MOST_LINES = { failures: 30, duplicates: 15, workingLogins: 6, problems: 30, notices: 20 };

/** What an extension of the edit adds to its report. */
export interface ReportAdditions {
  json: object;
  sections(style: Style): Iterable<string>[];
  lastLines: string[];
}

export interface EditReport {
  additions: ReportAdditions;
  outcome: EditOutcome;
  /** The next steps that remain, and those that --run-next-steps has taken. */
  stepLists: StepList[];
  done: Advice[];
  /** The arguments of the command. */
  args: string[];
}

const duplicateLines = (entries: DuplicateEntry[]): string[] =>
  itemLines(listSome(entries, ({ key, account }) => `${quote(key)} (account ${account})`));

const movesOf = ({ edits }: EditOutcome): RefMove[] => edits.flatMap(({ moves }) => moves);

function* refusalLines(outcome: EditOutcome, style: Style): Generator<string> {
  const { refusal, refusedHarms, hasStoppedEdit } = outcome;
  yield style.colours.bold(`Refused. ${hasStoppedEdit ? 'This run changed nothing.' : 'Nothing was changed.'}`);
  if (!refusal || refusedHarms) return;
  const failures = failuresOf(outcome);
  const isAboutLines = failures.length > 1 && !refusal.undoConflicts;
  const reason = isAboutLines
    ? `${count(failures.length, 'line')} of the plan cannot be applied`
    : refusalAdvice(refusal);
  yield* sentenceLines(reason, 'Reason: ');
  if (isAboutLines || refusal.undoConflicts)
    yield* style.list(failures, MOST_LINES.failures, ({ message }) => itemLines(message));
}

function whatWasDone(outcome: EditOutcome, findings: Finding<Advice>[]): string {
  if (movesOf(outcome).length === 0)
    return isFine(outcome) || findings.length === 0 ? 'Nothing to do.' : 'Nothing was changed.';
  const amount = count(outcome.changes.length, 'change');
  if (outcome.dryRun) return `Dry run: nothing was written. The edit would make ${amount}.`;
  if (!outcome.site.isClone) return `Applied ${amount}.`;
  const isAmended = !outcome.edits[0]?.hasTrailers;
  return `${isAmended ? `Added ${amount} to your last commit` : `Committed ${amount} in your clone`}, not pushed yet.`;
}

function summaryLines(outcome: EditOutcome, findings: Finding<Advice>[], colours: Colours): string[] {
  const { dryRun, migratedTo, finishes } = outcome;
  const effects = effectSummaries(outcome, dryRun);
  const isHarmless = movesOf(outcome).length > 0 && effects.length === 0 && !finishes;
  const summary = compact([
    whatWasDone(outcome, findings),
    !dryRun && migratedTo && `The external IDs are now stored for a ${migratedTo} site.`,
    ...effects,
    isHarmless && `No login ${dryRun ? 'would stop' : 'stops'} working.`,
    findings.some(({ severity }) => severity === 'error') && 'The errors below remain, and need your decision.',
  ]);
  return [...wrap(summary.join(' '), '', '').map(colours.bold), ...changeList(outcome.changes)];
}

/** Lists the changes that did not fit in the summary. A shortened report only says where to find that list. */
function* allChangeLines({ changes }: EditOutcome, style: Style): Generator<string> {
  if (changes.length <= MOST_CHANGES_LISTED) return;
  if (!style.showsAll) return yield* style.omit(`The ${count(changes.length, 'change')} are not listed one by one`);
  yield 'All changes:';
  for (const change of changes) yield* changeLines(changeText(change));
}

const stepListLines = ({ condition, steps }: StepList, isDryRun: boolean, colours: Colours): Iterable<string> =>
  withHeading(
    colours.bold(`Next steps${isDryRun ? ' after a real run' : ''}${condition ? `, if Gerrit is ${condition}` : ''}:`),
    steps.flatMap((step, index) => sentenceLines(step, `  ${index + 1}. `, '     ')),
  );

function commitLines(outcome: EditOutcome): string[] {
  const { tip, dryRun, refusal, refusedHarms } = outcome;
  const [first, ...others] = movesOf(outcome);
  if (!first)
    return refusal || refusedHarms ? [] : wrap(`${tip.ref} at commit ${shortId(tip.commit.oid)}`, 'Checked: ');
  const where = `${show(first.name)}${others.length > 0 ? `, and ${count(others.length, 'other ref')}` : ''}`;
  return dryRun ? wrap(where, 'Would update: ') : wrap(`${shortId(first.to)} on ${where}`, 'Commit: ');
}

export function editLines(report: EditReport, style: Style): Iterable<string> {
  const { outcome, additions, stepLists } = report;
  const { refusal, refusedHarms, dryRun } = outcome;
  const { colours } = style;
  const undo = undoAdvice(outcome);
  const harms = harmReport(outcome.site, refusedHarms);
  // The conflicts of an undo already include its findings.
  const findings = refusal?.undoConflicts ? [] : findingsOf(outcome);
  const done = report.done.flatMap(({ text }) => itemLines(text));
  return sections(
    refusal || refusedHarms ? refusalLines(outcome, style) : summaryLines(outcome, findings, colours),
    ...harmSections(harms, style),
    withHeading('Duplicates:', style.list(duplicateEntries(outcome), MOST_LINES.duplicates, duplicateLines)),
    refusedHarms && dryRun ? withHeading('The edit would:', changeList(outcome.changes)) : [],
    ...effectSections(outcome, style),
    style.section('Logins that start working:', outcome.workingLogins, MOST_LINES.workingLogins, itemLines),
    ...additions.sections(style),
    problemList(findings, style, { mostLines: MOST_LINES.problems }),
    style.list(outcome.notices, MOST_LINES.notices, (notice) => noticeLines([notice])),
    withHeading(colours.bold('Done:'), done),
    ...stepLists.map((list) => stepListLines(list, dryRun, colours)),
    undo ? sentenceLines(undo) : [],
    [...additions.lastLines, ...commitLines(outcome)],
    allChangeLines(outcome, style),
    allowLines(harms, report.args),
  );
}
