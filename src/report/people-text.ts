import { count, escapeUnprintable, formatNumber, quote } from '../base/text.js';
import { sentenceLines, wrap } from '../base/wrap.js';
import type { AccountList, AccountRow } from '../people/list.js';
import type { LoginsOutcome } from '../people/logins.js';
import { type Reading, readingTexts } from '../people/person.js';
import { isTrouble, type Landing, OUTCOMES, type Outcome, type Rehearsal } from '../people/rehearsal.js';
import { toCsv, yesOrNo } from './csv.js';
import { effectSections, effectSummaries, effectsJson } from './effects.js';
import { toReport } from './findings.js';
import { checkedLines, problemList } from './findings-text.js';
import { itemLines, noticeLines, sections, withHeading } from './layout.js';
import type { Colours } from './output.js';
import type { Shortener } from './shortener.js';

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

export const listCsv = ({ accounts }: AccountList): Promise<string> => toCsv([COLUMNS, ...accounts.map(cellsOf)]);

export const readingLines = (read: Reading | undefined): string[] =>
  (read ? readingTexts(read) : []).flatMap((text) => sentenceLines(text));

const MOST_LINES = { people: 10, problems: 30, notices: 30 };
const MOST_ACCOUNTS_LISTED = 16;

/** What a number of people do, for one person and for several. */
const OUTCOME_TEXTS: Record<Outcome, [string, string]> = {
  own: ['logs in to their own account', 'log in to their own account'],
  'first-login': ['has no account yet, and gets one', 'have no account yet, and get one'],
  'second-account': ['ends up in a second account', 'end up in a second account'],
  refused: ['cannot log in', 'cannot log in'],
  'enters-other': ["logs in to another person's account", "log in to another person's account"],
};

/** The lists of people, the gravest first. */
const PEOPLE_LISTS: [heading: string, isListed: (person: Landing) => boolean][] = [
  ["People who log in to another person's account:", ({ outcome }) => outcome === 'enters-other'],
  ['People who cannot log in:', ({ outcome }) => outcome === 'refused'],
  ['People who end up in a second account:', ({ outcome }) => outcome === 'second-account'],
  ['Logins that create a duplicate:', ({ harm }) => harm === 'duplicate'],
  ["Logins that overwrite another account's full name:", ({ harm }) => harm === 'renames-other'],
  ['Check that these accounts belong to these people:', ({ doubt }) => doubt !== undefined],
];

function rehearsalSummary({ ok, people }: Rehearsal): string {
  const inTrouble = people.filter(isTrouble).length;
  const everybody = count(people.length, 'person', 'people');
  if (inTrouble > 0) return `${formatNumber(inTrouble)} of ${everybody} would have a problem at their next login.`;
  return ok
    ? `No login problems for the ${everybody} in the export.`
    : `Some records of the export could not be read. No login problems for the other ${everybody}.`;
}

export function rehearsalSections(rehearsal: Rehearsal, colours: Colours, shortener: Shortener): Iterable<string>[] {
  const { ok, counts, people, unclaimed } = rehearsal;
  const totals = OUTCOMES.filter((outcome) => counts[outcome] > 0).map(
    (outcome) => `  ${count(counts[outcome], ...OUTCOME_TEXTS[outcome])}`,
  );
  const personLines = ({ login, message }: Landing): string[] => itemLines(`${quote(login)} ${message}`);
  const shownAccounts = shortener.showsAll ? unclaimed : unclaimed.slice(0, MOST_ACCOUNTS_LISTED);
  const omitted = unclaimed.length - shownAccounts.length;
  return [
    [...wrap(rehearsalSummary(rehearsal), '', '').map(ok ? colours.green : colours.red), ...totals],
    ...PEOPLE_LISTS.map(([heading, isListed]) =>
      withHeading(colours.bold(heading), shortener.list(people.filter(isListed), MOST_LINES.people, personLines)),
    ),
    withHeading(colours.bold('Active accounts with a web login that nobody in the export logs in to:'), [
      ...(unclaimed.length > 0 ? wrap(shownAccounts.join(', '), '  ') : []),
      ...(omitted > 0 ? shortener.omit(`... and ${formatNumber(omitted)} more`, '  ') : []),
    ]),
  ];
}

/** What accounts lose, such as a password, is reported but does not fail the rehearsal. */
export const isRehearsalOk = ({ rehearsal, findings, refusal }: LoginsOutcome): boolean =>
  rehearsal.ok && findings.isOk && !refusal;

export function loginsJson(outcome: LoginsOutcome): object {
  const { rehearsal, refusal = null, findings, ...rest } = outcome;
  const ok = isRehearsalOk(outcome);
  return { ...rest, ...rehearsal, ok, ...effectsJson(outcome), findings: toReport(findings).findings, refusal };
}

export function loginsLines(outcome: LoginsOutcome, colours: Colours, shortener: Shortener): Iterable<string> {
  const { findings, refusal, rehearsal, notices } = outcome;
  const areSettingsUsable = findings.isOk && !refusal;
  const effects = effectSummaries(outcome, true);
  return sections(
    areSettingsUsable ? [] : [colours.red('Do not use these settings as they are.')],
    refusal ? sentenceLines(refusal, 'Reason: ') : [],
    problemList(toReport(findings).findings, colours, shortener, { mostLines: MOST_LINES.problems }),
    ...rehearsalSections(rehearsal, colours, shortener),
    effects.length > 0 ? wrap(`With the new settings: ${effects.join(' ')}`, '', '') : [],
    ...effectSections(outcome, colours, shortener),
    shortener.list(notices, MOST_LINES.notices, (notice) => noticeLines([notice])),
    [...readingLines(outcome.read), ...checkedLines(outcome)],
  );
}
