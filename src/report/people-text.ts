import { count, escapeUnprintable, formatNumber, listSome, quote } from '../base/text.js';
import { adviceLines, wrap } from '../base/wrap.js';
import type { AccountList, AccountRow } from '../people/list.js';
import type { LoginsOutcome } from '../people/logins.js';
import { type Reading, readingTexts } from '../people/person.js';
import { isTrouble, OUTCOMES, type Rehearsal } from '../people/rehearsal.js';
import { effectLines, effectsHeading, effectsJson, hasEffects } from './effects.js';
import { toReport } from './findings.js';
import { checkedLines, mistakeLines } from './findings-text.js';
import { noticeLines } from './layout.js';
import { mistakesIn } from './mistakes.js';
import type { Colours } from './output.js';

const yesOrNo = (active: boolean | null): string => ({ true: 'yes', false: 'no', null: '' })[`${active}`];
const COLUMNS = ['account', 'full name', 'active', 'username', 'logins', 'emails'];

const cellsOf = ({ account, fullName, active, username, logins, emails }: AccountRow): string[] =>
  [String(account), fullName ?? '', yesOrNo(active), username ?? '', logins.join(' '), emails.join(' ')].map(
    escapeUnprintable,
  );

/** A longer cell pushes the rest of its row to the right. */
const WIDEST_COLUMN = 32;

export function listLines({ accounts }: AccountList): string[] {
  const rows = [COLUMNS, ...accounts.map(cellsOf)];
  const widestIn = (column: number): number => rows.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0);
  const widths = COLUMNS.map((_, column) => Math.min(WIDEST_COLUMN, widestIn(column)));
  const padded = (cell: string, column: number): string => cell.padEnd(widths[column] ?? 0);
  return rows.map((cells) => cells.map(padded).join('  ').trimEnd());
}

/** A spreadsheet may also split at a semicolon, and skips spaces and quotes. An apostrophe keeps what follows text. */
const withoutFormulas = (cell: string): string => cell.replace(/(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'");

export async function listCsv({ accounts }: AccountList): Promise<string> {
  const { stringify } = await import('../people/csv-library.js');
  return stringify([COLUMNS, ...accounts.map((row) => cellsOf(row).map(withoutFormulas))]);
}

export const readingLines = (read: Reading | undefined): string[] =>
  (read ? readingTexts(read) : []).flatMap((text) => wrap(text));

export function rehearsalLines({ ok, counts, people, unclaimed }: Rehearsal, colours: Colours): string[] {
  const amounts = OUTCOMES.map((outcome) => `${formatNumber(counts[outcome])} ${outcome}`).join(', ');
  const inTrouble = OUTCOMES.toReversed().flatMap((outcome) =>
    people.filter((person) => person.outcome === outcome && isTrouble(person)),
  );
  const strangers = `${count(unclaimed.length, 'active account')} with a web login that nobody in the file reaches: ${listSome(unclaimed, String)}`;
  return [
    ...wrap(amounts, `${count(people.length, 'person', 'people')}: `).map(ok ? colours.green : colours.red),
    ...inTrouble.flatMap(({ outcome, harm, login, message }) =>
      wrap(`${quote(login)} ${message}`, `${harm ?? outcome}: `),
    ),
    ...people
      .filter(({ doubt }) => doubt)
      .flatMap(({ login, message }) => wrap(`${quote(login)} ${message}`, 'doubt: ')),
    ...(unclaimed.length > 0 ? wrap(strangers) : []),
  ];
}

/** A loss leaves it true. */
export const isRehearsalOk = ({ rehearsal, findings, refusal }: LoginsOutcome): boolean =>
  rehearsal.ok && findings.isOk && !refusal;

export function loginsJson(outcome: LoginsOutcome): object {
  const { rehearsal, refusal = null, findings, ...rest } = outcome;
  const ok = isRehearsalOk(outcome);
  return { ...rest, ...rehearsal, ok, ...effectsJson(outcome), findings: toReport(findings).findings, refusal };
}

export const loginsLines = (outcome: LoginsOutcome, colours: Colours): string[] => [
  ...readingLines(outcome.read),
  ...rehearsalLines(outcome.rehearsal, colours),
  ...(hasEffects(outcome) ? effectsHeading(outcome, colours) : []),
  ...effectLines(outcome),
  ...mistakesIn(toReport(outcome.findings).findings).flatMap((mistake) => mistakeLines(mistake, colours)),
  ...(outcome.refusal ? adviceLines(outcome.refusal, 'error: ').map(colours.red) : []),
  ...checkedLines(outcome),
  ...noticeLines(outcome.notices),
];
