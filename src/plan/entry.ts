import { uniq } from 'es-toolkit';
import { type Edit, FIX } from '../advice/idguard.js';
import { sortedUnique } from '../base/collections.js';
import { listSome, quote, redact } from '../base/messages.js';
import type { Condition } from '../edit/step.js';
import { isWebLogin, type ReadableNote } from '../gerrit/note.js';
import { type Harm, reasonsOf } from '../harm/harm.js';
import { accountsInFault, type Fault } from '../rules/table.js';

/** The kinds of entry, in the order in which a plan lists them. `--accept` takes all but the last. */
export const KINDS = ['one-person', 'likely-owner', 'left', 'service-user', 'dead-entry', 'other'] as const;
export type PlanEntryKind = (typeof KINDS)[number];
export const ACCEPTABLE_KINDS = KINDS.filter((kind) => kind !== 'other');

/** What each kind means, and what accepting it does. */
export const KIND_TEXTS: Record<Exclude<PlanEntryKind, 'other'>, string> = {
  'one-person': 'two accounts have the same full name, so they are probably one person. Merges them',
  'likely-owner': 'an account probably belongs to a person in the export. Treats it as theirs',
  left: "a former employee's account has somebody's login name or email address. Releases that. Former employees must no longer be able to log in at your directory",
  'service-user': 'a service user entry differs in case from an account with a web login. Corrects the entry',
  'dead-entry': 'a service user entry has no account. Deletes the entry',
};

/** A person in an export. Only the plan's extension knows more about them. */
export type Somebody = object;

/** One line of a plan. */
export interface PlanLine {
  edits: Edit[];
  conditions: Condition[];
  /** Says which person the line is for. Used in an entry that has one line for each of many people. */
  comment?: string;
  /** What to confirm before taking a line that has `--allow`. */
  toConfirm?: string[];
}

/** One block of a plan. It may cover several faults. */
export class PlanEntry {
  kind: PlanEntryKind = 'other';
  faults: Fault[];
  /** What is wrong, in one clause. */
  headline: string;
  /** What else is wrong, and what to know before the lines are applied. */
  details: string[] = [];
  accounts: number[];
  /** The people in the export whose logins this entry deals with. */
  people: Somebody[] = [];
  /** The automatic steps, and the choice that `--accept` has taken. */
  actions: PlanLine[] = [];
  /** The `?` lines, of which the admin keeps one. Each is a complete answer, and the first is the suggested one. */
  choices: PlanLine[] = [];
  /** Commands for a warning that has no safe answer. */
  suggestions: Edit[] = [];
  /** True if the `fix` at the end of the plan repairs the faults. The text of the plan only lists such an entry. */
  isRepairedByFix = false;

  constructor(faults: Fault[], overrides: Partial<PlanEntry>) {
    this.faults = faults;
    this.headline = faults[0]?.message ?? '';
    this.accounts = sortedUnique(faults.flatMap(accountsInFault));
    Object.assign(this, overrides);
  }
}

export const lineOf = (...edits: Edit[]): PlanLine => ({ edits, conditions: [] });

const hasNoSecret = (value: unknown): boolean =>
  Array.isArray(value) ? value.every(hasNoSecret) : typeof value !== 'string' || redact(value) === value;

/** Returns false if printing the edit would put a password or a token into the plan. */
export const isPrintable = (edit: Edit): boolean => Object.values(edit).every(hasNoSecret);

export const entryForFix = (faults: Fault[]): PlanEntry =>
  new PlanEntry(faults, { actions: [lineOf(FIX)], isRepairedByFix: true });

export const isOpen = ({ choices }: PlanEntry): boolean => choices.length > 0;

// A line that does harm is only ever a choice. It gets `--allow`, and a comment that says what to confirm first.

function whatToConfirm(harm: Harm): string {
  const [account, other] = harm.accounts;
  switch (harm.kind) {
    case 'enters-other':
      return `the owner of account ${account} can no longer log in as ${quote(harm.name)}, which can lead to account ${other}`;
    case 'wrong-owner':
      return `account ${account} belongs to ${quote(harm.name)}`;
    case 'login-problem':
      return `${quote(harm.name)} is to stay locked out until you activate account ${account}`;
    case 'controls-other':
      return `the owners of the service user ${quote(harm.entry)} may manage account ${account}`;
    case 'leaves-group':
      return `you have added account ${other} to ${listSome(harm.groups, ({ name }) => quote(name))}, for the block or deny rules`;
    default:
      return `account ${account} is no longer needed as a service user`;
  }
}

const MOST_TO_CONFIRM = 5;

export function allowing(line: PlanLine, harms: Harm[]): PlanLine {
  const last = line.edits.at(-1);
  if (!last || harms.length === 0) return line;
  const edits = line.edits.with(-1, { ...last, allow: reasonsOf(harms) });
  return { ...line, edits, toConfirm: uniq(harms.map(whatToConfirm)).slice(0, MOST_TO_CONFIRM) };
}

/** An edit that changes nothing, for a line whose only purpose is to confirm who owns the account with these notes. */
export function confirmationOf(notes: ReadableNote[]): Edit[] {
  const login = (notes.find(isWebLogin) ?? notes[0])?.content;
  return login ? [{ kind: 'move', keys: [login.key], account: login.account }] : [];
}
