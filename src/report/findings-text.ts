import { compact, uniq } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { Advice, count, formatNumber, listAll, listSome, quote, shortId, show } from '../base/messages.js';
import { adviceLines, sentenceLines, WIDTH, wrap } from '../base/wrap.js';
import { skippedTexts } from '../check/findings.js';
import { RULE_NAMES } from '../rules/names.js';
import { RULES } from '../rules/table.js';
import { groupIntoProblems, type Problem } from './findings.js';
import { noticeLines, type Style, sections } from './layout.js';
import type { Colours } from './output.js';
import type { Finding, Report } from './types.js';

const LABEL_WIDTH = 'account: '.length;
const MOST_LINES_IN_CHECK = 50;

interface ProblemLayout {
  width?: number;
  /** A check of the whole site leaves the commit out, because it is the same for every problem. */
  showsCommit?: boolean;
}

/** Names the other rules that the same cause breaks. */
function consequencesOf({ keys: [ownKey], others }: Problem): string[] {
  return [...groupBy(others, ({ rule }) => rule)].map(([rule, findings]) => {
    const keys = uniq(findings.flatMap(({ keys }) => keys.slice(0, 1)));
    const subject = keys.some((key) => key !== ownKey) ? ` for ${listSome(keys, quote)}` : '';
    return `${RULES[rule].title}${subject} (${rule})`;
  });
}

export function problemLines(
  problem: Problem,
  colours: Colours,
  { width = WIDTH, showsCommit = false }: ProblemLayout = {},
): string[] {
  const { severity, rule, message, commit, path, fix, evidence = [] } = problem;
  const paint = severity === 'error' ? colours.red : colours.yellow;
  const heading = `${severity} ${rule}:`;
  const [first = '', ...rest] = wrap(message, `${heading} `, '  ', width);
  const field = (label: string, text: string, ...commands: string[]): string[] =>
    adviceLines(new Advice(text, ...commands), `  ${label.padEnd(LABEL_WIDTH)}`, ' '.repeat(2 + LABEL_WIDTH), width);
  return [
    colours.bold(`${paint(severity)} ${rule}:`) + first.slice(heading.length),
    ...rest,
    ...evidence.flatMap((account) => field('account:', account)),
    ...field('fix:', fix.text, ...fix.commands),
    ...consequencesOf(problem).flatMap((text) => field('also:', text)),
    ...(showsCommit && commit ? field('commit:', shortId(commit)) : []),
    ...(path === null ? [] : field('file:', show(path))),
  ];
}

/** Groups the findings into problems, and lists those with empty lines between them. */
export function problemList(
  findings: Finding<Advice>[],
  style: Style,
  { mostLines, ...layout }: ProblemLayout & { mostLines: number },
): Iterable<string> {
  const problems = groupIntoProblems(findings);
  return style.list(problems, mostLines, (problem) => [
    ...problemLines(problem, style.colours, layout),
    ...(problem === problems.at(-1) ? [] : ['']),
  ]);
}

/** Returns a text such as "2 errors and 1 warning", or undefined if there are neither. */
export function errorAndWarningCountText({ errors, warnings, baseline }: Report<Advice>): string | undefined {
  const counted = (amount: number, noun: string): string | false =>
    amount > 0 && count(amount, baseline ? `new ${noun}` : noun);
  return listAll(compact([counted(errors, 'error'), counted(warnings, 'warning')])) || undefined;
}

const MODE_SOURCES = new Map([
  ['default', 'the default, because no mode is set'],
  ['flag', 'from --mode'],
  ['git config', 'from idguard.mode in the git config'],
]);

export const modeText = ({ mode, modeSource }: Pick<Report, 'mode' | 'modeSource'>): string =>
  `${mode} (${MODE_SOURCES.get(modeSource) ?? `from ${modeSource}`})`;

/** The last lines of a report, which say what was read. */
export function checkedLines(report: Pick<Report, 'checked' | 'mode' | 'modeSource'>): string[] {
  const refs = report.checked.flatMap(({ ref, commit, source, since }) => {
    const foundAs = source === ref ? '' : ` (${show(source)})`;
    const range = since ? `, only what is new since commit ${shortId(since)}` : '';
    return wrap(`${ref} at commit ${shortId(commit ?? '')}${foundAs}${range}`, 'Checked: ');
  });
  return [...refs, ...wrap(modeText(report), 'Mode: ')];
}

function summaryLines(report: Report<Advice>, colours: Colours): string[] {
  const found = errorAndWarningCountText(report);
  const { length: skipped } = report.skipped;
  const answer = found ? `Found ${found}.` : `No ${report.baseline ? 'new ' : ''}problems found.`;
  const caveat = skipped > 0 ? ` ${count(skipped, 'rule')} could not be checked.` : '';
  const rules = RULE_NAMES.filter((rule) => report.counts[rule]);
  const amounts = rules.map((rule) => formatNumber(report.counts[rule] ?? 0));
  const width = Math.max(0, ...amounts.map(({ length }) => length));
  const table = rules.map((rule, row) => `  ${amounts[row]?.padStart(width)}  ${RULES[rule].title} (${rule})`);
  const { length: problems } = groupIntoProblems(report.findings);
  const isGrouped = report.omitted === 0 && problems < report.findings.length;
  const grouping = `Some of these have the same cause, so there ${problems === 1 ? 'is' : 'are'} ${count(problems, 'problem')} to fix.`;
  return [
    (report.ok ? colours.green : colours.red)(answer) + caveat,
    ...(report.errors + report.warnings > 1 ? table : []),
    ...(isGrouped ? [grouping] : []),
  ];
}

function baselineLines({ baseline }: Report<Advice>): string[] {
  if (!baseline) return [];
  const { path, known, resolved } = baseline;
  const texts = compact([
    known > 0 && `${count(known, 'known error or warning is', 'known errors or warnings are')} not shown`,
    resolved > 0 &&
      `${count(resolved, 'error or warning', 'errors or warnings')} in it ${resolved === 1 ? 'is' : 'are'} resolved`,
  ]);
  return [...wrap(path, 'Baseline: '), ...texts.flatMap((text) => sentenceLines(text, '  '))];
}

/** Says what the list of problems leaves out. */
export function caveatLines({ omitted, skipped, notices }: Report<Advice>): string[] {
  const overLimit = `${formatNumber(omitted)} of the errors and warnings are only counted, even with --full. Fix the others, and check again`;
  return [
    ...(omitted > 0 ? sentenceLines(overLimit) : []),
    ...skippedTexts(skipped).flatMap((text) => wrap(text, 'Not checked: ')),
    ...noticeLines(notices),
  ];
}

export function checkLines(report: Report<Advice>, style: Style): Iterable<string> {
  const showsCommit = report.checked.some(({ since }) => since);
  return sections(
    summaryLines(report, style.colours),
    problemList(report.findings, style, { mostLines: MOST_LINES_IN_CHECK, showsCommit }),
    caveatLines(report),
    [...baselineLines(report), ...checkedLines(report)],
  );
}
