import { listSome } from '../base/text.js';
import { ACCOUNT_CONFIG, type Account } from '../gerrit/account.js';
import { isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { type Fault, noteFaults } from '../rules/faults.js';
import type { AccountRule } from '../rules/rule.js';
import { type RuleName, rulesOn } from '../rules/table.js';
import type { Scan } from '../site/index/scan.js';
import type { NoteFilter } from '../site/notes/reader.js';
import { faultsOfGroups, type NotesCheck } from './notes-check.js';

/** Reads every account, and returns those that some note has yet to bear out. */
async function accountsToSettle(
  { site, accounts, findings }: NotesCheck,
  rule: RuleName,
  check: AccountRule,
): Promise<Map<number, Account>> {
  const unsettled = new Map<number, Account>();
  const unreadable = await accounts.readAll((account) => {
    if (check.concerns(account)) unsettled.set(account.id, account);
  });
  const unparsed =
    unreadable.length > 0 ? `${ACCOUNT_CONFIG} does not parse for ${listSome(unreadable, String)}` : undefined;
  const reason = accounts.refs.whyIncomplete ?? unparsed;
  if (reason) findings.skip(site, rule, reason);
  return unsettled;
}

export interface AuditOptions {
  /** Picks notes without a fault for `visit`. */
  alsoVisits?: NoteFilter;
  /** Is shown each note that has a fault of its own. */
  visit?: (note: Note) => void;
  skipsAccounts?: boolean;
}

export interface Audit {
  scan: Scan;
  /** The hashes of the groups that were judged. */
  suspects: Set<number>;
}

/** Finds every fault of the index's own tree, in one scan. */
export async function auditNotes(
  check: NotesCheck,
  report: (fault: Fault) => void,
  options: AuditOptions = {},
): Promise<Audit> {
  const { site, index, context, findings } = check;
  const accountRules = [];
  for (const each of rulesOn('account').filter(({ rule }) => site.isOn(rule) && !options.skipsAccounts)) {
    accountRules.push({ ...each, unsettled: await accountsToSettle(check, each.rule, each.check) });
  }
  const settling = accountRules.filter(({ unsettled }) => unsettled.size > 0);

  const isWanted = (note: Note): boolean => {
    findings.modeEvidence.observe(note);
    for (const { check: rule, unsettled } of settling) {
      const account = isReadable(note) && unsettled.get(note.content.account);
      if (account && rule.isSettledBy(account, note as ReadableNote)) unsettled.delete(account.id);
    }
    return options.alsoVisits?.(note) || noteFaults(note, context).length > 0;
  };
  const scan = await index.scan(isWanted, (note) => {
    for (const fault of noteFaults(note, context)) report(fault);
    options.visit?.(note);
  });
  const suspects = scan.suspects();
  for (const fault of await faultsOfGroups(check, index.tree, suspects)) report(fault);
  for (const { rule, check: accountRule, unsettled } of settling) {
    for (const account of [...unsettled.values()].sort((left, right) => left.id - right.id))
      report({ rule, ...accountRule.describe(account) });
  }
  return { scan, suspects };
}
