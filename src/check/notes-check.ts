import { once, partition } from 'es-toolkit';
import { flatMap, withoutCommon } from '../base/collections.js';
import { ACCOUNT_CONFIG, type Account, parseAccount } from '../gerrit/account.js';
import { FATAL_FILES, type FileProblem, fatalErrorsIn, type SettingsFiles } from '../gerrit/account-settings.js';
import type { Mode } from '../gerrit/key.js';
import { byPath, isReadable, type Note, type NoteChanges, type ReadableNote } from '../gerrit/note.js';
import { hasValidId, hasWellFormedPath } from '../gerrit/placement.js';
import type { RuleContext } from '../rules/rule.js';
import { type Fault, faultsOf, GROUP_RULES, groupFaults, noteFaults } from '../rules/table.js';
import { describeUnparsed } from '../site/accounts/accounts.js';
import { accountHash, groupHash, groupHashes, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Scan } from '../site/index/scan.js';
import type { NoteFilter } from '../site/notes/reader.js';
import type { Site } from '../site/site.js';
import { StoredState } from '../site/stored-state.js';
import type { Findings } from './findings.js';

/** Reads the notes of the groups with these hashes. Further groups that a rule needs are read and added to them. */
async function readGroups(index: NoteIndex, tree: string, hashes: Set<number>): Promise<ReadableNote[]> {
  const notes = new Map<string, ReadableNote>();
  for (let unread = [...hashes]; unread.length > 0; ) {
    // A note that is alone in its group cannot conflict with another, so it is not read.
    const found = await index.reader.find(tree, await index.idPrefixes(tree, unread, 2));
    for (const note of found.filter(isReadable)) notes.set(note.entry.path, note);
    const needed = GROUP_RULES.flatMap(({ check }) => check.alsoNeeds?.([...notes.values()]) ?? []);
    unread = needed
      .flatMap(({ content }) => [keyHash(content.key), accountHash(content.account)])
      .filter((hash) => !hashes.has(hash));
    for (const hash of unread) hashes.add(hash);
  }
  return [...notes.values()];
}

export interface GroupFaults {
  faults: Fault[];
  notes: ReadableNote[];
  /** The hashes of all the groups that were checked, which may be more than were asked for. */
  hashes: ReadonlySet<number>;
}

/** Everything that is needed to check the notes of one repository. */
export class NotesCheck {
  readonly site: Site;
  readonly context: RuleContext;

  constructor(
    readonly findings: Findings,
    readonly index: NoteIndex,
    readonly accounts = findings.site.accounts,
    mode = findings.site.mode,
  ) {
    this.site = findings.site;
    const isOn = this.site.isOn('unknown-account');
    this.context = this.site.ruleContext(mode, (account) => {
      const exists = isOn ? accounts.refs.exists(account) : true;
      if (exists === undefined) findings.skip(['unknown-account'], accounts.refs.whyIncomplete ?? '');
      return exists;
    });
  }

  stateOf(tree: string): StoredState {
    return new StoredState(this.index, this.accounts, tree);
  }

  /** Finds the faults of the groups with these hashes. A fault is reported at a new note, if its group has one. */
  async faultsOfGroups(tree: string, wanted: Iterable<number>, isNew: NoteFilter = () => false): Promise<GroupFaults> {
    const hashes = new Set(wanted);
    const notes = await readGroups(this.index, tree, hashes);
    const newFirst = partition(notes, isNew).flat();
    const faults = groupFaults(newFirst, this.context, (note, by) => hashes.has(groupHash(note, by) ?? 0));
    return { faults, notes, hashes };
  }

  /** Finds the faults that `tree` has at the note IDs of these faults, and in the groups of their notes. */
  async faultsNear(tree: string, faults: Fault[]): Promise<Fault[]> {
    const { index, context } = this;
    const notes = faults.flatMap((fault) => fault.notes);
    const hashes = groupHashes(notes);
    const prefixes = notes.map(({ entry }) => entry.idPrefix).concat(await index.idPrefixes(tree, hashes));
    const ofNotes = (await index.reader.find(tree, prefixes)).flatMap((note) => noteFaults(note, context));
    return ofNotes.concat((await this.faultsOfGroups(tree, hashes)).faults);
  }
}

/** The notes that differ between two trees. */
export interface NotesDiff extends NoteChanges {
  /**
   * These are the old and the new notes of the changes that can affect a group. A move to another valid note ID and a
   * new password are not such changes.
   */
  removedFromGroups: ReadableNote[];
  addedToGroups: ReadableNote[];
  /**
   * The difference without the notes that were only moved. A moved note stays in `added` if it has the note ID or the
   * blob of a note in `removed`.
   */
  withoutMoves: NoteChanges;
}

export function classifyChanges({ removed, added }: NoteChanges, mode: Mode): NotesDiff {
  const placementOf = (note: Note): string => {
    if (!hasWellFormedPath(note)) return 'misplaced';
    return isReadable(note) && hasValidId(note, mode) ? 'right ID' : 'wrong ID';
  };
  // An edit lists a moved note at the same index in `removed` and `added`, so a migration needs no search for pairs.
  const isMoved = removed.map(
    (note, index) => note.content === added[index]?.content && placementOf(note) === placementOf(added[index] as Note),
  );
  const gone = removed.filter((_, index) => !isMoved[index]);
  const arrived = added.filter((_, index) => !isMoved[index]);
  const before = gone.filter(isReadable);
  const after = arrived.filter(isReadable);
  const idsAndBlobs = once(() => new Set(gone.flatMap(({ entry }) => [entry.id, entry.oid])));
  const sharesIdOrBlobWithGone = ({ entry }: Note): boolean =>
    idsAndBlobs().has(entry.id) || idsAndBlobs().has(entry.oid);
  const groupFactsOf = (note: ReadableNote): string =>
    `${note.content.account} ${placementOf(note)} ${note.content.key}\n${note.content.email}`;
  const [removedFromGroups, addedToGroups] = withoutCommon(before, after, groupFactsOf);
  return {
    removed,
    added,
    removedFromGroups,
    addedToGroups,
    withoutMoves: {
      removed: gone,
      added: added.filter((note, index) => !isMoved[index] || sharesIdOrBlobWithGone(note)),
    },
  };
}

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
  if (whyIncomplete) findings.skip(['unreadable-account', 'orphaned-preferred-email'], whyIncomplete);
  else if (unreadable.length > 0) findings.skip(['orphaned-preferred-email'], describeUnparsed(unreadable));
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
