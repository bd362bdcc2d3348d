import { compact, countBy, partition, uniq } from 'es-toolkit';
import { FIX } from '../../advice/edit.js';
import { count, escapeUnprintable, formatNumber } from '../../base/text.js';
import { adviceLines, wrap } from '../../base/wrap.js';
import { skippedTexts } from '../../check/findings.js';
import { describeAccount } from '../../gerrit/account.js';
import { describePerson, readingTexts } from '../../people/person.js';
import { isLeftToFix, isOpen, KINDS, type PlanEntry, type PlanLine } from '../entry.js';
import { MOST_ACCOUNTS_SHOWN } from '../find/summaries.js';
import type { Plan } from '../make-plan.js';
import { conditionsText } from './conditions.js';
import { BASE_COMMENT } from './read-plan.js';
import { editText } from './words.js';

const MOST_REPAIRS_SHOWN = 200;

const USAGE = [
  'Each line is an idguard command, or several with ; between them. Of each block of ? lines, keep one by deleting its ?, and delete the rest. The first is the suggested one. Then give this file to idguard apply.',
  "Change a name or an address at your directory first: a login by the old one fails, or enters the other's account.",
];

const comment = (text: string): string[] => wrap(text, '# ', '#   ');
export const lineText = ({ edits, conditions }: PlanLine): string =>
  edits.map(editText).join('; ') + conditionsText(conditions);

/** Of a settled entry that is about nobody in the file, only the accounts that its lines take from or merge into. */
function accountsShown(entry: PlanEntry): number[] {
  if (isOpen(entry) || entry.people.length > 0) return entry.accounts;
  const edited = entry.actions.flatMap(({ edits, conditions }) => [
    ...conditions.map(({ account }) => account),
    ...edits.flatMap((edit) => (edit.kind === 'merge' ? [edit.into, edit.account] : [])),
  ]);
  return edited.length > 0 ? uniq(edited) : entry.accounts.slice(0, 1);
}

/** Nothing is wrapped here, so that one search finds a whole line. */
function entryLines({ accounts }: Plan, entry: PlanEntry): string[] {
  const summaries = accountsShown(entry)
    .slice(0, MOST_ACCOUNTS_SHOWN)
    .flatMap((id) => accounts.get(id) ?? []);
  const people = entry.accounts.length > 0 ? entry.people.slice(0, MOST_ACCOUNTS_SHOWN) : [];
  const kind = isOpen(entry) || entry.kind !== 'other' ? `${entry.kind}: ` : '';
  const indented = (text: string): string => `#   ${escapeUnprintable(text)}`;
  return [
    `# ${kind}${escapeUnprintable(entry.headline)}`,
    ...entry.details.map(indented),
    ...summaries.map(describeAccount).map(indented),
    ...people.map((person) => indented(`in the file: ${describePerson(person)}`)),
    ...entry.suggestions.map((edit) => `# ${editText(edit)}`),
    ...entry.actions.flatMap((line) => (line.comment ? [indented(line.comment), lineText(line)] : lineText(line))),
    ...entry.choices.map((line) => `? ${lineText(line)}`),
    '',
  ];
}

function headerLines({ entries, base, read, findings }: Plan): string[] {
  const open = entries.filter(isOpen);
  const amounts = countBy(open, ({ kind }) => kind);
  const kinds = KINDS.filter((kind) => amounts[kind]).map((kind) => `${formatNumber(amounts[kind])} ${kind}`);
  const inBulk = open.some(({ kind }) => kind !== 'other')
    ? 'idguard plan --accept KIND takes the first line of every entry of a kind.'
    : '';
  return [
    ...comment(
      `${count(entries.length, 'problem')}, ${formatNumber(open.length)} open${open.length > 0 ? `: ${kinds.join(', ')}` : ''}`,
    ),
    ...(read ? readingTexts(read) : []).flatMap(comment),
    ...(open.length > 0 ? compact([...USAGE, inBulk]).flatMap(comment) : []),
    `${BASE_COMMENT}${base}`,
    ...skippedTexts(findings.skippedRules).flatMap(comment),
    ...findings.notices.flatMap((notice) => adviceLines(notice, '# ', '#   ')),
    '',
  ];
}

export function planLines(plan: Plan): string[] {
  const { entries, to } = plan;
  const [repairs, others] = partition(entries, isLeftToFix);
  const repairText = ({ faults: [fault] }: PlanEntry): string => `${fault?.rule}: ${fault?.summary ?? fault?.message}`;
  const unlisted = repairs.length - MOST_REPAIRS_SHOWN;
  return [
    ...headerLines(plan),
    ...others.flatMap((entry) => entryLines(plan, entry)),
    ...repairs.slice(0, MOST_REPAIRS_SHOWN).flatMap((entry) => comment(repairText(entry))),
    ...(unlisted > 0 ? comment(`... and ${formatNumber(unlisted)} more`) : []),
    ...(entries.length > 0 || to ? [editText(FIX)] : []),
    ...(to ? [editText({ kind: 'migrate', to })] : []),
  ];
}
