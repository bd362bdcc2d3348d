import { compact } from 'es-toolkit';
import { Advice, count, formatNumber, listSome, quote, show } from '../base/messages.js';
import { adviceLines, sentenceLines, wrap } from '../base/wrap.js';
import type { ReportAdditions } from '../report/edit-text.js';
import { effectSections, effectSummaries, effectsJson } from '../report/effects.js';
import { toReport } from '../report/findings.js';
import { checkedLines, problemList } from '../report/findings-text.js';
import { allowLines, harmReport, harmSections, harmSummary } from '../report/harms.js';
import { itemLines, noticeLines, type Style, sections } from '../report/layout.js';
import type { LoginsOutcome } from './logins.js';
import { describeExportSummary, type ExportSummary } from './person.js';
import type { DisabledAccount, NamedAccount, Rehearsal } from './rehearsal/rehearsal.js';
import { isLoginProblem, type LoginOutcome, type LoginPrediction, OUTCOMES } from './rehearsal/rehearser.js';
import type { GrantingGroup } from './switch/directory-groups.js';

const exportSummaryLines = (read: ExportSummary | undefined): string[] =>
  (read ? describeExportSummary(read) : []).flatMap((text) => sentenceLines(text));

const MOST_LINES = { people: 10, accounts: 12, problems: 30, notices: 40 };

/** The text for each login outcome, in the singular and the plural. */
const OUTCOME_TEXTS: Record<LoginOutcome, [string, string]> = {
  own: ['logs in to their own account', 'log in to their own account'],
  'first-login': ['has no account yet, and gets one', 'have no account yet, and get one'],
  'second-account': ['ends up in a second account', 'end up in a second account'],
  refused: ['cannot log in', 'cannot log in'],
  'enters-other': ["logs in to another person's account", "log in to another person's account"],
};

/** The lists of people in the report, with the most serious problem first. */
const PEOPLE_LISTS: [heading: string, isListed: (person: LoginPrediction) => boolean][] = [
  ["People who log in to another person's account:", ({ outcome, doubt }) => outcome === 'enters-other' && !doubt],
  ["People who log in to an account that may be another person's:", ({ doubt }) => doubt !== undefined],
  ['People who cannot log in:', ({ outcome, losesNothing }) => outcome === 'refused' && !losesNothing],
  ['People who end up in a second account:', ({ outcome }) => outcome === 'second-account'],
  ['Logins that create a duplicate:', ({ harm }) => harm === 'duplicate'],
  ["Logins that overwrite another account's full name:", ({ harm }) => harm === 'renames-other'],
  ['Entries that have no account and cannot get one:', ({ losesNothing }) => losesNothing === true],
];

function rehearsalSummary({ ok, people }: Rehearsal): string {
  const inTrouble = people.filter(isLoginProblem).length;
  const everybody = count(people.length, 'person', 'people');
  if (inTrouble > 0) return `${formatNumber(inTrouble)} of ${everybody} would have a problem at their next login.`;
  return ok
    ? `No login problems for the ${everybody} in the export.`
    : `The export is incomplete or cannot be used. No login problems for the ${everybody} that were read.`;
}

function accountText({ account, fullName, username, email }: NamedAccount): string {
  const person = compact([
    fullName && show(fullName),
    username && (fullName ? `(${show(username)})` : show(username)),
    email && `<${show(email)}>`,
  ]);
  return person.length > 0 ? `${person.join(' ')}, account ${account}` : `account ${account}`;
}

const accountLines = (account: NamedAccount): string[] => wrap(accountText(account), '  - ', '    ');

const disabledLines = (account: DisabledAccount): string[] =>
  adviceLines(new Advice(`${accountText(account)}. To close it, run`, account.command), '  - ', '    ');

function ldapGroupLines({ name, projects }: GrantingGroup): string[] {
  const where = projects.length > 0 ? `in ${listSome(projects, show)}` : 'through a Gerrit group or gerrit.config';
  return wrap(`${quote(name)}, ${where}`, '  - ', '    ');
}

function rehearsalSections(rehearsal: Rehearsal, style: Style): Iterable<string>[] {
  const { ok, counts, people, unclaimedAccounts, disabled } = rehearsal;
  const totals = OUTCOMES.filter((outcome) => counts[outcome] > 0).map(
    (outcome) => `  ${count(counts[outcome], ...OUTCOME_TEXTS[outcome])}`,
  );
  const personLines = ({ login, message }: LoginPrediction): string[] => itemLines(`${quote(login)} ${message}`);
  const disabledAccounts = new Set(disabled.map(({ account }) => account));
  const unexplained = unclaimedAccounts.filter(({ account }) => !disabledAccounts.has(account));
  return [
    [...wrap(rehearsalSummary(rehearsal), '', '').map(ok ? style.colours.green : style.colours.red), ...totals],
    ...PEOPLE_LISTS.map(([heading, isListed]) =>
      style.section(heading, people.filter(isListed), MOST_LINES.people, personLines),
    ),
    style.section(
      'Active accounts of disabled people (their SSH keys and tokens still work):',
      disabled,
      MOST_LINES.accounts,
      disabledLines,
    ),
    style.section(
      'Active accounts with a web login that nobody in the export logs in to:',
      unexplained,
      MOST_LINES.accounts,
      accountLines,
    ),
  ];
}

/** What the report of an edit shows of an export. */
export const additionsFor = (read: ExportSummary | undefined, logins: Rehearsal | undefined): ReportAdditions => ({
  json: { read, logins },
  sections: (style) => (logins ? rehearsalSections(logins, style) : []),
  lastLines: exportSummaryLines(read),
});

/** What accounts lose, such as a password, is reported but does not fail the rehearsal. */
export const isRehearsalOk = ({ exportProblem, refusedHarms }: LoginsOutcome): boolean =>
  !exportProblem && !refusedHarms;

export function loginsJson(outcome: LoginsOutcome): object {
  const { rehearsal, refusedHarms, findings, ...rest } = outcome;
  const harms = harmReport(findings.site, refusedHarms);
  return {
    ...rest,
    ...rehearsal,
    ok: isRehearsalOk(outcome),
    ...effectsJson(outcome),
    findings: toReport(findings).findings,
    refusal: harmSummary(harms) ?? null,
    ...harms,
  };
}

export function loginsLines(outcome: LoginsOutcome, args: string[], style: Style): Iterable<string> {
  const { findings, refusedHarms, exportProblem, ldapGroups = [], rehearsal, notices } = outcome;
  const harms = harmReport(findings.site, refusedHarms);
  // The sections of the rehearsal list the people whose logins have a problem.
  const others = refusedHarms?.harms.filter(({ kind }) => kind !== 'login-problem' && kind !== 'wrong-owner') ?? [];
  const ofSettings = harmReport(findings.site, refusedHarms && { ...refusedHarms, harms: others });
  const areSettingsUsable = ofSettings.reasons.every((reason) => reason === 'partial-export');
  const effects = effectSummaries(outcome, true);
  return sections(
    exportProblem
      ? [style.colours.red('Do not rely on this export.'), ...sentenceLines(exportProblem, 'Reason: ')]
      : [],
    areSettingsUsable ? [] : [style.colours.red('Do not use these settings as they are.')],
    ...harmSections(ofSettings, style),
    problemList(toReport(findings).findings, style, { mostLines: MOST_LINES.problems }),
    ...rehearsalSections(rehearsal, style),
    effects.length > 0 ? wrap(`With the new settings: ${effects.join(' ')}`, '', '') : [],
    ...effectSections(outcome, style),
    style.section('LDAP groups whose rights end:', ldapGroups, MOST_LINES.accounts, ldapGroupLines),
    style.list(notices, MOST_LINES.notices, (notice) => noticeLines([notice])),
    [...exportSummaryLines(outcome.read), ...checkedLines(outcome)],
    allowLines(harms, args),
  );
}
