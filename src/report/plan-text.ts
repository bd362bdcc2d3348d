import { partition, uniq } from 'es-toolkit';
import { count, formatNumber, redact } from '../base/text.js';
import { describeAccount } from '../gerrit/account.js';
import { isLeftToFix, type Plan } from '../plan/make-plan.js';
import { type Choice, isPrintable, type PlanProblem } from '../plan/problem.js';
import { BASE_COMMENT } from '../plan/read-plan.js';
import { planLine } from '../plan/words.js';
import { keysOf } from '../rules/faults.js';
import { toReport } from './findings.js';
import { skippedTexts } from './findings-text.js';
import { adviceLines, wrap } from './layout.js';

const MOST_REPAIRS_SHOWN = 200;

const comment = (text: string, indent = ''): string[] => wrap(text, `# ${indent}`, `#   ${indent}`);
const choiceLines = ({ lines }: Choice): string[] => lines.filter(isPrintable).map(planLine);

function entryLines({ accounts }: Plan, problem: PlanProblem): string[] {
  const summaries = problem.accounts.slice(0, 20).flatMap((id) => accounts.get(id) ?? []);
  return [
    ...problem.headlines.slice(0, 20).flatMap((headline) => comment(headline)),
    ...summaries.flatMap((summary) => comment(describeAccount(summary), '  ')),
    ...problem.warnings.flatMap((warning) => comment(warning)),
    ...problem.actions.filter(isPrintable).map(planLine),
    ...problem.choices.flatMap((choice) => [
      ...comment(choice.advice),
      ...choiceLines(choice).map((line) => `? ${line}`),
    ]),
    '',
  ];
}

export function planLines(plan: Plan): string[] {
  const { problems, to } = plan;
  const report = toReport(plan.findings, 'admin', 0);
  const [repairs, others] = partition(problems, isLeftToFix);
  const open = problems.filter(({ choices }) => choices.length > 0).length;
  const usage =
    'Each line is an idguard command. Where lines start with ?, keep one by deleting its ?, or write another, and delete the rest. Then give this file to idguard apply.';
  const repairText = ({ faults: [fault] }: PlanProblem): string =>
    `${fault?.rule}: ${fault?.message.replace(/\. (?:When|A running) .*/, '')}`;
  return [
    ...comment(
      `${count(problems.length, 'problem')}, ${formatNumber(open)} of them still open. ${problems.length > 0 || to ? usage : ''}`.trim(),
    ),
    `${BASE_COMMENT}${plan.base}`,
    ...skippedTexts(report).flatMap((text) => comment(text)),
    ...plan.findings.notices.flatMap((notice) => adviceLines(notice, '# ', '#   ')),
    '',
    ...others.flatMap((problem) => entryLines(plan, problem)),
    ...repairs.slice(0, MOST_REPAIRS_SHOWN).flatMap((problem) => comment(repairText(problem))),
    ...(repairs.length > MOST_REPAIRS_SHOWN
      ? comment(`... and ${formatNumber(repairs.length - MOST_REPAIRS_SHOWN)} more`)
      : []),
    ...(problems.length > 0 || to ? ['fix'] : []),
    ...(to ? [`migrate --to ${to}`] : []),
  ];
}

export function planJson({ problems, accounts, base, to, findings }: Plan): object {
  const { skipped } = toReport(findings, 'admin', 0);
  const accountJson = (account: number): object => {
    const config = accounts.get(account)?.config;
    return { account, fullName: config?.fullName ? redact(config.fullName) : null, active: config?.isActive ?? null };
  };
  const problemJson = ({ faults, accounts: ids, actions, choices }: PlanProblem): object => ({
    rules: uniq(faults.map(({ rule }) => rule)),
    keys: uniq(faults.flatMap(keysOf)).map(redact),
    accounts: ids.map(accountJson),
    actions: actions.filter(isPrintable).map(planLine),
    choices: choices.flatMap(choiceLines),
  });
  return { version: 1, base, to: to ?? null, problems: problems.map(problemJson), skipped, notices: findings.notices };
}
