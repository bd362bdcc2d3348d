// This folder has the text format of a plan. This file writes it, and read-plan.ts reads it back for `apply`.

import { compact, countBy, partition, uniq } from 'es-toolkit';
import { FIX, NAME_PLACEHOLDER } from '../../advice/idguard.js';
import { type Advice, count, escapeUnprintable } from '../../base/messages.js';
import { sentenceLines, wrap } from '../../base/wrap.js';
import { MOST_ACCOUNTS_SHOWN } from '../../check/evidence.js';
import { skippedTexts } from '../../check/findings.js';
import { describeAccount } from '../../gerrit/account.js';
import { ACCEPTABLE_KINDS, isOpen, KIND_TEXTS, type PlanEntry, type PlanLine } from '../entry.js';
import type { Plan } from '../make-plan.js';
import { BASE_COMMENT, END_COMMENT, START_COMMENT } from './read-plan.js';
import { conditionsText, editText } from './words.js';

const HOW_TO_DECIDE = [
  '# How to use this file:',
  ...[
    'In each block of lines that start with "?", choose one line and remove its "?". Delete the other lines of the block. The first line is the suggested one',
    'Run "idguard apply" on this file with --dry-run, and then without',
  ].flatMap((step, index) => sentenceLines(step, `#   ${index + 1}. `, '#      ')),
  '# Each line is an idguard command, or several with ";" between them:',
  ...[
    '"merge A --into B" is for two accounts of one person. It deactivates A, and moves its external IDs to B. If A is active, B also gets its SSH keys, HTTP tokens and watched projects. If both have a username, only that of B is kept',
    `"rename" is for two different people. Replace ${NAME_PLACEHOLDER} with the new username. Change the name in LDAP or at your login provider first, because a login with the old name will fail or lead to the other person's account`,
    '"remove" deletes external IDs or an email address. Change that email address at the login provider first, too',
    'A line with "--allow" can do harm. Only choose it after you have confirmed what its comment says',
  ].flatMap((text) => sentenceLines(text, '#   - ', '#     ')),
];

const comment = (text: Advice | string, label = ''): string[] => sentenceLines(text, `# ${label}`, '#   ');

export function lineText({ edits, conditions, toConfirm }: PlanLine): string {
  const comments = compact([
    conditionsText(conditions),
    toConfirm && `first confirm that ${toConfirm.join(', and that ')}`,
  ]);
  return edits.map(editText).join('; ') + (comments.length > 0 ? `  # ${comments.join('; ')}` : '');
}

/**
 * Chooses the accounts to describe. An entry without choices and without people from the export shows only the accounts
 * that its lines merge or have a condition on, or else its first account.
 */
function accountsShown(entry: PlanEntry): number[] {
  if (isOpen(entry) || entry.people.length > 0) return entry.accounts;
  const edited = entry.actions.flatMap(({ edits, conditions }) => [
    ...conditions.map(({ account }) => account),
    ...edits.flatMap((edit) => (edit.kind === 'merge' ? [edit.into, edit.account] : [])),
  ]);
  return edited.length > 0 ? uniq(edited) : entry.accounts.slice(0, 1);
}

/** The label says whether the admin has to act. The kind in brackets is the word that --accept takes. */
function labelOf(entry: PlanEntry): string {
  if (isOpen(entry)) return entry.kind === 'other' ? 'Decide' : `Decide (${entry.kind})`;
  if (entry.kind !== 'other') return `Accepted (${entry.kind})`;
  return entry.actions.length > 0 ? 'Automatic' : 'Advice';
}

/** The lines of an entry are not wrapped, so that a search such as grep finds the whole line. */
function entryLines({ accounts, people: known }: Plan, entry: PlanEntry): string[] {
  const summaries = accountsShown(entry)
    .slice(0, MOST_ACCOUNTS_SHOWN)
    .flatMap((id) => accounts.get(id) ?? []);
  const people = entry.accounts.length > 0 ? entry.people.slice(0, MOST_ACCOUNTS_SHOWN) : [];
  const unlisted = accountsShown(entry).length - MOST_ACCOUNTS_SHOWN;
  const indented = (text: string): string => `#   ${escapeUnprintable(text)}`;
  return [
    `# ${labelOf(entry)}: ${escapeUnprintable(entry.headline)}`,
    ...entry.details.map(indented),
    ...summaries.map((summary) => indented(`account ${describeAccount(summary)}`)),
    ...(unlisted > 0 ? [indented(`and ${count(unlisted, 'more account')}`)] : []),
    ...people.map((person) => indented(`in the export: ${known?.describe(person)}`)),
    ...entry.suggestions.map((edit) => `# ${editText(edit)}`),
    ...entry.actions.flatMap((line) => (line.comment ? [indented(line.comment), lineText(line)] : lineText(line))),
    ...entry.choices.map((line) => `? ${lineText(line)}`),
    '',
  ];
}

function summaryOf({ entries, to }: Plan): string {
  const open = entries.filter(isOpen).length;
  const migration = to
    ? `. At the end, the plan migrates the site to ${to} usernames, so stop Gerrit or put it in migration mode before you apply it`
    : '';
  if (entries.length === 0) return `this plan has nothing to fix${migration}`;
  const decisions = open > 0 ? `, of which ${count(open, 'needs', 'need')} your decision` : ', and needs no decision';
  const adviceOnly = entries.filter((entry) => !isOpen(entry) && entry.actions.length === 0).length;
  const adviceText =
    adviceOnly > 0 ? `. ${count(adviceOnly, 'has', 'have')} no command, and only advice for you to read` : '';
  return `this plan covers ${count(entries.length, 'problem')}${decisions}${adviceText}${migration}`;
}

function acceptLines(open: PlanEntry[]): string[] {
  const countByKind = countBy(open, ({ kind }) => kind);
  const kinds = ACCEPTABLE_KINDS.filter((kind) => countByKind[kind]);
  if (kinds.length === 0) return [];
  return [
    '# To take the suggestion for all problems of a kind, make the plan again with:',
    ...kinds.flatMap((kind) =>
      sentenceLines(`--accept ${kind} (${count(countByKind[kind], 'problem')}): ${KIND_TEXTS[kind]}`, '#   ', '#     '),
    ),
  ];
}

function headerLines(plan: Plan): string[] {
  const { entries, base, people, findings } = plan;
  const open = entries.filter(isOpen);
  return [
    START_COMMENT,
    ...comment(summaryOf(plan)),
    ...(open.length > 0 ? ['#', ...HOW_TO_DECIDE, ...acceptLines(open)] : []),
    '#',
    ...(people?.summary ?? []).flatMap((text) => comment(text)),
    ...skippedTexts(findings.skippedRules).flatMap((text) => wrap(text, '# Not checked: ', '#   ')),
    ...findings.notices.flatMap((notice) => comment(notice, 'Note: ')),
    '# Keep the "base" line. It lets "idguard apply" notice an outdated plan.',
    `${BASE_COMMENT}${base}`,
    '',
  ];
}

const repairLines = ({ faults: [fault] }: PlanEntry): string[] =>
  wrap(`${fault?.summary ?? fault?.message} (${fault?.rule})`, '#   - ', '#     ');

export function planLines(plan: Plan): string[] {
  const { entries, to } = plan;
  const [repairs, others] = partition(entries, ({ isRepairedByFix }) => isRepairedByFix);
  const fixComment = `# "fix" repairs the problems that need no decision${repairs.length > 0 ? ':' : '. It is safe to keep.'}`;
  return [
    ...headerLines(plan),
    ...others.flatMap((entry) => entryLines(plan, entry)),
    ...(entries.length > 0 || to ? [fixComment, ...repairs.flatMap(repairLines), editText(FIX)] : []),
    ...(to ? [editText({ kind: 'migrate', to })] : []),
    END_COMMENT,
  ];
}
