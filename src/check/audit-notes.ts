import { flatMap, sortedUnique } from '../base/collections.js';
import { listSome } from '../base/messages.js';
import { ACCOUNT_CONFIG, type Account, parseAccount } from '../gerrit/account.js';
import { FATAL_FILES, type FileProblem, fatalErrorsIn, type SettingsFiles } from '../gerrit/account-settings.js';
import { byPath, isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { type Fault, faultsOf, noteFaults } from '../rules/table.js';
import type { Scan } from '../site/index/scan.js';
import type { NoteFilter } from '../site/notes/reader.js';
import type { StoredState } from '../site/stored-state.js';
import type { NotesCheck } from './notes-check.js';

/** Reads every account, and reports its unreadable files. Returns those with a preferred email address to check. */
async function auditAccounts(check: NotesCheck, report: (fault: Fault) => void): Promise<Map<number, Account>> {
  const { site, accounts, findings } = check;
  const checksEmails = site.isOn('orphaned-preferred-email');
  const withEmail = new Map<number, Account>();
  if (!checksEmails && !site.isOn('unreadable-account')) return withEmail;
  const unreadable: number[] = [];
  const broken: [number, FileProblem][] = [];
  const otherFiles = FATAL_FILES.filter((name) => name !== ACCOUNT_CONFIG);
  function visit(id: number, files: SettingsFiles): void {
    const file = files[ACCOUNT_CONFIG];
    const config = file && 'problem' in file ? undefined : parseAccount(id, file?.toString('latin1'));
    if (!config) unreadable.push(id);
    for (const error of fatalErrorsIn(files, config ? otherFiles : FATAL_FILES)) broken.push([id, error]);
    if (checksEmails && config?.preferredEmail !== undefined) withEmail.set(id, config);
  }
  await accounts.readSettings(accounts.allCommits(), visit, FATAL_FILES);
  for (const each of broken.sort(([left], [right]) => left - right)) faultsOf('accountFile', ...each).forEach(report);
  const { whyIncomplete } = accounts.refs;
  const unparsed = `the ${ACCOUNT_CONFIG} of these accounts cannot be parsed: ${listSome(sortedUnique(unreadable), String)}`;
  if (whyIncomplete) findings.skip(['unreadable-account', 'orphaned-preferred-email'], whyIncomplete);
  else if (unreadable.length > 0) findings.skip(['orphaned-preferred-email'], unparsed);
  return withEmail;
}

export interface Audit {
  report(fault: Fault): void;
  /** Selects the notes that `visit` gets although they have no fault of their own. */
  alsoVisits?: NoteFilter;
  visit?: (note: Note) => void;
  skipsAccounts?: boolean;
  /** If this has all notes in memory, they are not read again. */
  state?: StoredState;
}

/** Finds every fault of the index's own tree, in one scan. Returns the notes of the groups that may have one. */
export async function auditNotes(check: NotesCheck, options: Audit): Promise<ReadableNote[]> {
  const { report } = options;
  const { index, context, findings } = check;
  // The scan removes each account for which it finds the preferred email address.
  const unverified = options.skipsAccounts ? new Map<number, Account>() : await auditAccounts(check, report);
  if (check.site.isOn('unknown-account')) check.accounts.refs.listAll();
  const isWanted = (note: Note): boolean => {
    findings.modeEvidence.observe(note);
    if (unverified.size > 0 && isReadable(note)) {
      const { account, email } = note.content;
      if (email !== undefined && unverified.get(account)?.preferredEmail === email) unverified.delete(account);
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
  const groups = await check.faultsOfGroups(index.tree, (index.scanned as Scan).suspects());
  for (const fault of groups.faults) report(fault);
  for (const account of [...unverified.values()].sort((left, right) => left.id - right.id))
    faultsOf('account', account, []).forEach(report);
  return groups.notes;
}
