import { compact, countBy, partition, uniq } from 'es-toolkit';
import { FIX } from '../advice/edit.js';
import { count, escapeUnprintable, formatNumber, redact } from '../base/text.js';
import { describeAccount } from '../gerrit/account.js';
import { conditionsText } from '../plan/conditions.js';
import { isLeftToFix, MOST_ACCOUNTS_SHOWN, type Plan } from '../plan/make-plan.js';
import { KINDS, type PlanLine, type PlanProblem } from '../plan/problem.js';
import { BASE_COMMENT } from '../plan/read-plan.js';
import { editText } from '../plan/words.js';
import { keysOf } from '../rules/faults.js';
import { toReport } from './findings.js';
import { skippedTexts } from './findings-text.js';
import { adviceLines, wrap } from './layout.js';

const MOST_REPAIRS_SHOWN = 200;

const USAGE = [
  'Each line is an idguard command, or several with ; between them. Of each block of ? lines, keep one by deleting its ?, and delete the rest. The first is the suggested one. Then give this file to idguard apply.',
  "Change a name or an address at your directory first: a login by the old one fails, or enters the other's account.",
];

const comment = (text: string): string[] => wrap(text, '# ', '#   ');
const lineText = ({ edits, conditions }: PlanLine): string =>
  edits.map(editText).join('; ') + conditionsText(conditions);
const isOpen = ({ choices }: PlanProblem): boolean => choices.length > 0;

/** Of a settled entry, only the accounts that its lines take from. */
function accountsShown(problem: PlanProblem): number[] {
  if (isOpen(problem)) return problem.accounts;
  const takenFrom = problem.actions.flatMap(({ edits, conditions }) => [
    ...conditions.map(({ account }) => account),
    ...edits.flatMap((edit) => (edit.kind === 'merge' ? edit.account : [])),
  ]);
  return takenFrom.length > 0 ? uniq(takenFrom) : problem.accounts.slice(0, 1);
}

/** Nothing is wrapped here, so that one search finds a whole line. */
function entryLines({ accounts }: Plan, problem: PlanProblem): string[] {
  const summaries = accountsShown(problem)
    .slice(0, MOST_ACCOUNTS_SHOWN)
    .flatMap((id) => accounts.get(id) ?? []);
  const kind = isOpen(problem) || problem.kind !== 'other' ? `${problem.kind}: ` : '';
  return [
    `# ${kind}${escapeUnprintable(problem.headline)}`,
    ...summaries.map((summary) => `#   ${describeAccount(summary)}`),
    ...problem.suggestions.map((edit) => `# ${editText(edit)}`),
    ...problem.actions.map(lineText),
    ...problem.choices.map((line) => `? ${lineText(line)}`),
    '',
  ];
}

function headerLines({ problems, base, findings }: Plan): string[] {
  const open = problems.filter(isOpen);
  const amounts = countBy(open, ({ kind }) => kind);
  const kinds = KINDS.filter((kind) => amounts[kind]).map((kind) => `${formatNumber(amounts[kind])} ${kind}`);
  const inBulk = open.some(({ kind }) => kind !== 'other')
    ? 'idguard plan --accept KIND takes the first line of every entry of a kind.'
    : '';
  return [
    ...comment(
      `${count(problems.length, 'problem')}, ${formatNumber(open.length)} open${open.length > 0 ? `: ${kinds.join(', ')}` : ''}`,
    ),
    ...(open.length > 0 ? compact([...USAGE, inBulk]).flatMap(comment) : []),
    `${BASE_COMMENT}${base}`,
    ...skippedTexts(toReport(findings, 'admin', 0)).flatMap(comment),
    ...findings.notices.flatMap((notice) => adviceLines(notice, '# ', '#   ')),
    '',
  ];
}

export function planLines(plan: Plan): string[] {
  const { problems, to } = plan;
  const [repairs, others] = partition(problems, isLeftToFix);
  const repairText = ({ faults: [fault] }: PlanProblem): string =>
    `${fault?.rule}: ${fault?.summary ?? fault?.message}`;
  const unlisted = repairs.length - MOST_REPAIRS_SHOWN;
  return [
    ...headerLines(plan),
    ...others.flatMap((problem) => entryLines(plan, problem)),
    ...repairs.slice(0, MOST_REPAIRS_SHOWN).flatMap((problem) => comment(repairText(problem))),
    ...(unlisted > 0 ? comment(`... and ${formatNumber(unlisted)} more`) : []),
    ...(problems.length > 0 || to ? [editText(FIX)] : []),
    ...(to ? [editText({ kind: 'migrate', to })] : []),
  ];
}

export function planJson({ problems, accounts, base, to, findings }: Plan): object {
  const { skipped } = toReport(findings, 'admin', 0);
  const accountJson = (account: number): object => {
    const config = accounts.get(account)?.config;
    return { account, fullName: config?.fullName ? redact(config.fullName) : null, active: config?.isActive ?? null };
  };
  const problemJson = ({ kind, faults, accounts: ids, actions, choices, suggestions }: PlanProblem): object => ({
    kind,
    rules: uniq(faults.map(({ rule }) => rule)),
    keys: uniq(faults.flatMap(keysOf)).map(redact),
    accounts: ids.map(accountJson),
    actions: actions.flatMap(({ edits }) => edits.map(editText)),
    choices: choices.map(({ edits }) => edits.map(editText).join('; ')),
    suggestions: suggestions.map(editText),
  });
  return { version: 1, base, to: to ?? null, problems: problems.map(problemJson), skipped, notices: findings.notices };
}
