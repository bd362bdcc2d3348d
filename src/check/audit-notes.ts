import { flatMap, sortedUnique } from '../base/collections.js';
import { listSome } from '../base/messages.js';
import { ACCOUNT_CONFIG, type Account, parseAccount } from '../gerrit/account.js';
import type { FileProblem, SettingsFiles } from '../gerrit/account-settings.js';
import { FATAL_FILES, fatalErrorsIn, PREFERENCES, WATCHES } from '../gerrit/account-settings.js';
import { byPath, isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import type { RuleName } from '../rules/names.js';
import type { AccountRule } from '../rules/rule.js';
import { type Fault, faultsOf, noteFaults, rulesOfKind } from '../rules/table.js';
import type { Scan } from '../site/index/scan.js';
import type { NoteFilter } from '../site/notes/reader.js';
import type { StoredState } from '../site/stored-state.js';
import { faultsOfGroups, type NotesCheck } from './notes-check.js';

interface UnverifiedAccounts {
  rule: RuleName;
  check: AccountRule;
  unverified: Map<number, Account>;
}

/**
 * Reads every account, and reports its unreadable files. For each account rule, returns the accounts that still need a
 * note to satisfy the rule.
 */
async function accountsToVerify(
  { site, accounts, findings }: NotesCheck,
  report: (fault: Fault) => void,
): Promise<UnverifiedAccounts[]> {
  const rules = rulesOfKind('account')
    .filter(({ rule }) => site.isOn(rule))
    .map((each) => ({ ...each, unverified: new Map<number, Account>() }));
  if (rules.length === 0 && !site.isOn('unreadable-account')) return [];
  const unreadable: number[] = [];
  const broken: [number, FileProblem][] = [];
  function visit(id: number, files: SettingsFiles): void {
    const file = files[ACCOUNT_CONFIG];
    const config = file && 'problem' in file ? undefined : parseAccount(id, file?.toString('latin1'));
    if (!config) unreadable.push(id);
    for (const error of fatalErrorsIn(files, config ? [WATCHES, PREFERENCES] : FATAL_FILES)) broken.push([id, error]);
    for (const { check, unverified } of rules) if (config && check.concerns(config)) unverified.set(id, config);
  }
  await accounts.readSettings(accounts.allCommits(), visit, FATAL_FILES);
  for (const each of broken.sort(([left], [right]) => left - right)) faultsOf('accountFile', ...each).forEach(report);
  if (accounts.refs.whyIncomplete) findings.skip(site, 'unreadable-account', accounts.refs.whyIncomplete);
  const unparsed =
    unreadable.length > 0
      ? `the ${ACCOUNT_CONFIG} of these accounts cannot be parsed: ${listSome(sortedUnique(unreadable), String)}`
      : undefined;
  const reason = accounts.refs.whyIncomplete ?? unparsed;
  if (reason) for (const { rule } of rules) findings.skip(site, rule, reason);
  return rules.filter(({ unverified }) => unverified.size > 0);
}

export interface AuditOptions {
  /** Selects the notes that `visit` gets although they have no fault of their own. */
  alsoVisits?: NoteFilter;
  visit?: (note: Note) => void;
  skipsAccounts?: boolean;
  /** If this has all notes in memory, they are not read again. */
  state?: StoredState;
}

/** Finds every fault of the index's own tree, in one scan. Returns the notes of the groups that may have one. */
export async function auditNotes(
  check: NotesCheck,
  report: (fault: Fault) => void,
  options: AuditOptions = {},
): Promise<ReadableNote[]> {
  const { index, context, findings } = check;
  const pending = options.skipsAccounts ? [] : await accountsToVerify(check, report);
  if (check.site.isOn('unknown-account')) check.accounts.refs.listAll();
  const isWanted = (note: Note): boolean => {
    findings.modeEvidence.observe(note);

    for (const { check: rule, unverified } of pending) {
      const account = isReadable(note) && unverified.get(note.content.account);
      if (account && rule.isMetBy(account, note as ReadableNote)) unverified.delete(account.id);
    }
    return options.alsoVisits?.(note) || noteFaults(note, context).length > 0;
  };
  const visit = (note: Note): void => {
    for (const fault of noteFaults(note, context)) report(fault);
    options.visit?.(note);
  };
  const wanted = options.state?.all && flatMap(options.state.all.all(), (note) => (isWanted(note) ? [note] : []));
  if (wanted) wanted.sort(byPath).forEach(visit);
  else await index.scan(isWanted, visit);
  const groups = await faultsOfGroups(check, index.tree, (index.scanned as Scan).suspects());
  for (const fault of groups.faults) report(fault);
  for (const { rule, check: accountRule, unverified } of pending) {
    for (const account of [...unverified.values()].sort((left, right) => left.id - right.id))
      report({ rule, ...accountRule.describe(account) });
  }
  return groups.notes;
}
