// A baseline is an earlier report of `check`. The problems in it are known, and `check --baseline` leaves them out.

import { attempt, isPlainObject } from 'es-toolkit';
import { idguardCommand } from '../advice/idguard.js';
import { shellWord } from '../advice/shell.js';
import { groupBy, sortedUnique, subtract } from '../base/collections.js';
import { statIfPresent } from '../base/files.js';
import { LIMITS } from '../base/limits.js';
import { CannotRun, formatNumber, messageOf, redact } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { decodeStrictly, readInput } from '../config/text-input.js';
import { accountsOf } from '../gerrit/note.js';
import type { Severity } from '../rules/names.js';
import { accountsInFault, type Fault, keysOf } from '../rules/table.js';
import type { Site } from '../site/site.js';
import type { BaselineSummary } from './checked.js';

// Users keep the IDs of problems in their baselines, so a problem must get the same ID in every release.
// test/check/baseline.test.ts has the ID of a problem for each rule.

const digest = (facts: unknown[], length: number): string => sha1(JSON.stringify(facts)).slice(0, length);

/**
 * The first half of the ID stands for what the problem is about, such as a username in any case. The second half stands
 * for who is involved. Neither depends on a commit, on the directories of the notes, on any wording, or on a secret.
 */
export function problemId(fault: Fault): string {
  const { rule, identity, isIdentitySecret, followsNote, notes, parties = [] } = fault;
  const key = followsNote ? (notes[0]?.content.key ?? '') : '';
  const subject = [rule, isIdentitySecret ? '' : redact(identity), redact(key)];
  const members = [sortedUnique(fault.accounts ?? accountsOf(notes)), parties.map(redact).sort()];
  return `${digest(subject, 16)}-${digest(members, 8)}`;
}

const subjectOfId = (id: string): string => id.split('-')[0] as string;

/** The fields of a finding that a baseline needs. The rule may be one that only a later release has. */
export interface KnownProblem {
  id: string;
  rule: string;
  severity: Severity;
  ref: string;
  keys: string[];
  accounts: number[];
  message?: string;
  hidden?: number;
}

/** True if the fault is a known conflict that now involves fewer accounts or spellings. */
function isRemainderOf(known: KnownProblem, fault: Fault): boolean {
  const members = [...accountsInFault(fault), ...keysOf(fault).map(redact)];
  const knownMembers = [...known.accounts, ...known.keys];
  return members.length < knownMembers.length && subtract(members, knownMembers, (member) => member).length === 0;
}

/** A baseline without the field `hidden` has the number in its message. */
const hiddenIn = ({ hidden, message = '' }: KnownProblem): number =>
  hidden ?? Number(/.* hides ([\d,]+) external ID/.exec(message)?.[1]?.replaceAll(',', '') ?? 0);

export class Baseline {
  /** The known problems that have not been found again yet, by the first half of their ID. */
  private readonly unmatched: Map<string, KnownProblem[]>;
  private matches = 0;

  constructor(
    private readonly path: string,
    private readonly problems: KnownProblem[],
  ) {
    this.unmatched = groupBy(problems, ({ id }) => subjectOfId(id));
  }

  hasRule(rule: string): boolean {
    return this.problems.some((problem) => problem.rule === rule);
  }

  /** Returns true if the fault is known. Each known problem matches once. One that has got worse counts as new. */
  match(fault: Fault, severity: Severity): boolean {
    const id = problemId(fault);
    const candidates = this.unmatched.get(subjectOfId(id)) ?? [];
    const position = candidates.findIndex((known) => known.id === id || (fault.parties && isRemainderOf(known, fault)));
    const [known] = position < 0 ? [] : candidates.splice(position, 1);
    if (!known || (known.severity === 'warning' && severity === 'error')) return false;
    if (fault.hidden !== undefined && fault.hidden > hiddenIn(known)) return false;
    this.matches++;
    return true;
  }

  summary(wasLookedFor: (problem: KnownProblem) => boolean): BaselineSummary {
    const resolved = [...this.unmatched.values()].flat().filter(wasLookedFor).length;
    return { path: this.path, known: this.matches, resolved };
  }
}

type JsonObject = Record<string, unknown>;

const BASELINE_EXPLANATION = 'A baseline is the output of "idguard check --format json"';

const isListOf = (value: unknown, isItem: (item: unknown) => boolean): boolean =>
  Array.isArray(value) && value.every(isItem);

const isReport = (json: unknown): json is JsonObject & { checked: JsonObject[]; findings: JsonObject[] } =>
  isPlainObject(json) &&
  json.version === 1 &&
  typeof json.omitted === 'number' &&
  isListOf(json.checked, isPlainObject) &&
  isListOf(json.findings, isPlainObject);

const isKnownProblem = (finding: JsonObject): finding is JsonObject & KnownProblem =>
  [finding.id, finding.rule, finding.ref].every((value) => typeof value === 'string') &&
  (finding.severity === 'error' || finding.severity === 'warning') &&
  isListOf(finding.keys, (key) => typeof key === 'string') &&
  isListOf(finding.accounts, Number.isInteger);

/** Reads the report at this path. `-` is standard input. */
export async function readBaseline(site: Site, path: string): Promise<Baseline> {
  const subject = `the baseline ${path === '-' ? 'on standard input' : path}`;
  const refusal = (cause: string): CannotRun => new CannotRun(`${subject} ${cause}`);
  /** The suggested command overwrites the file, so this is only for a file that is not worth keeping. */
  const refusalWithCommand = (cause: string): CannotRun => {
    const target = path === '-' || statIfPresent(path)?.isFIFO() ? 'baseline.json' : path;
    const text = `${subject} ${cause}. This command makes a new one, in which all of today's problems count as known`;
    return new CannotRun(text, `${idguardCommand(site, { kind: 'check' }, '--format', 'json')} >${shellWord(target)}`);
  };

  const read = readInput(path, LIMITS.baselineBytes).then((bytes) => bytes && decodeStrictly(bytes));
  const text = await read.catch((error: unknown) => {
    throw refusal(`cannot be read: ${messageOf(error)}`);
  });
  if (text === undefined) throw refusalWithCommand('does not exist');
  if (text.trim() === '') throw refusalWithCommand('is empty');
  // The parser's error message is dropped, because it could quote the file, and the file might contain passwords.
  const [syntaxError, report] = attempt((): unknown => JSON.parse(text));
  if (syntaxError) throw refusal(`is not JSON, or is cut off. ${BASELINE_EXPLANATION}`);
  if (!isReport(report)) throw refusal(`is not a report of "check". ${BASELINE_EXPLANATION}`);

  const { findings, checked, omitted } = report;
  if (report.baseline !== undefined || checked.some(({ since }) => since))
    throw refusalWithCommand('was made with --baseline or --since, so it lacks the older problems');
  if (omitted !== 0)
    throw refusal(
      `is incomplete, because a report lists at most ${formatNumber(LIMITS.findingsListed)} errors and warnings. Use --rule to check fewer rules, both for the baseline and now`,
    );
  if (findings.some(({ id }) => id === undefined))
    throw refusalWithCommand('is from an earlier release, whose reports have no IDs for the problems');
  if (!findings.every(isKnownProblem))
    throw refusal('is damaged: a problem lacks a field, or has one of the wrong type');
  return new Baseline(path, findings);
}
