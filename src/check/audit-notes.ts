import { awaitedLater } from '../base/errors.js';
import { listSome } from '../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../gerrit/account.js';
import { isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { type Fault, noteFaults } from '../rules/faults.js';
import type { AccountRule } from '../rules/rule.js';
import { type RuleName, rulesOfKind } from '../rules/table.js';
import type { Scan } from '../site/index/scan.js';
import type { NoteFilter } from '../site/notes/reader.js';
import type { Observer } from '../site/observer.js';
import { faultsOfGroups, type NotesCheck } from './notes-check.js';

interface UnverifiedAccounts {
  rule: RuleName;
  check: AccountRule;
  unverified: Map<number, Account>;
}

/** Reads every account. For each account rule, returns the accounts that still need a note to satisfy the rule. */
async function accountsToVerify(
  { site, accounts, findings }: NotesCheck,
  { skipsAccounts, observer }: AuditOptions,
): Promise<UnverifiedAccounts[]> {
  const rules = rulesOfKind('account')
    .filter(({ rule }) => site.isOn(rule) && !skipsAccounts)
    .map((each) => ({ ...each, unverified: new Map<number, Account>() }));
  if (rules.length === 0 && !observer) return [];
  const unreadable = await accounts.readAll((account) => {
    observer?.addAccount(account);
    for (const { check, unverified } of rules) if (check.concerns(account)) unverified.set(account.id, account);
  });
  const unparsed =
    unreadable.length > 0
      ? `the ${ACCOUNT_CONFIG} of these accounts cannot be parsed: ${listSome(unreadable, String)}`
      : undefined;
  const reason = accounts.refs.whyIncomplete ?? unparsed;
  if (reason) for (const { rule } of rules) findings.skip(site, rule, reason);
  return rules.filter(({ unverified }) => unverified.size > 0);
}

export interface AuditOptions {
  /** Selects notes that are passed to `visit` even though they have no fault. */
  alsoVisits?: NoteFilter;
  /** Called for each note that has a fault of its own. */
  visit?: (note: Note) => void;
  skipsAccounts?: boolean;
  observer?: Observer;
}

export interface Audit {
  scan: Scan;
  /** The hashes of the groups that were checked. */
  suspects: ReadonlySet<number>;
}

/** Finds every fault of the index's own tree, in one scan. */
export async function auditNotes(
  check: NotesCheck,
  report: (fault: Fault) => void,
  options: AuditOptions = {},
): Promise<Audit> {
  const { index, context, findings } = check;
  const accountsRead = awaitedLater(accountsToVerify(check, options));
  // Reading accounts mostly keeps git busy, and reading notes keeps Node busy. So both run at the same time, unless a
  // rule needs the accounts first.
  const pending = options.skipsAccounts ? [] : await accountsRead;

  const isWanted = (note: Note): boolean => {
    findings.modeEvidence.observe(note);
    options.observer?.addNote(note);
    for (const { check: rule, unverified } of pending) {
      const account = isReadable(note) && unverified.get(note.content.account);
      if (account && rule.isMetBy(account, note as ReadableNote)) unverified.delete(account.id);
    }
    return options.alsoVisits?.(note) || noteFaults(note, context).length > 0;
  };
  const scan = await index.scan(isWanted, (note) => {
    for (const fault of noteFaults(note, context)) report(fault);
    options.visit?.(note);
  });
  await accountsRead;
  const groups = await faultsOfGroups(check, index.tree, scan.suspects());
  for (const fault of groups.faults) report(fault);
  for (const { rule, check: accountRule, unverified } of pending) {
    for (const account of [...unverified.values()].sort((left, right) => left.id - right.id))
      report({ rule, ...accountRule.describe(account) });
  }
  return { scan, suspects: groups.hashes };
}
