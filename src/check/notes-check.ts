import { once, partition } from 'es-toolkit';
import { groupBy, subtract, withoutCommon } from '../base/collections.js';
import type { Mode } from '../gerrit/key.js';
import {
  hasValidId,
  hasWellFormedPath,
  isReadable,
  type Note,
  type NoteChanges,
  type ReadableNote,
} from '../gerrit/note.js';
import type { RuleContext } from '../rules/rule.js';
import {
  accountsInFault,
  type Fault,
  GROUP_RULES,
  groupFaults,
  identityOf,
  noteFaults,
  pathOf,
} from '../rules/table.js';
import { type Accounts, accountsIn } from '../site/accounts/accounts.js';
import { accountHash, groupHash, groupHashes, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';
import type { Findings } from './findings.js';

/** Everything that is needed to check the notes of one repository. */
export interface NotesCheck {
  site: Site;
  index: NoteIndex;
  accounts: Accounts;
  context: RuleContext;
  findings: Findings;
}

export const ruleContext = (
  { config, logins }: Site,
  mode: Mode,
  accountExists: RuleContext['accountExists'],
): RuleContext => ({
  mode,
  allowedTlds: config?.list('sendemail', 'allowTLD').map((tld) => tld.toLowerCase()) ?? [],
  logins,
  accountExists,
});

export function createNotesCheck(
  findings: Findings,
  index: NoteIndex,
  accounts = accountsIn(findings.site),
  mode = findings.site.mode,
): NotesCheck {
  const { site } = findings;
  const isOn = site.isOn('unknown-account');
  const context = ruleContext(site, mode, (account) => {
    const exists = isOn ? accounts.refs.exists(account) : true;
    if (exists === undefined) findings.skip(['unknown-account'], accounts.refs.whyIncomplete ?? '');
    return exists;
  });
  return { site, index, accounts, context, findings };
}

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

/** Finds the faults of the groups with these hashes. A fault is reported at a new note, if its group has one. */
export async function faultsOfGroups(
  { index, context }: NotesCheck,
  tree: string,
  wanted: Iterable<number>,
  isNew: (note: ReadableNote) => boolean = () => false,
): Promise<GroupFaults> {
  const hashes = new Set(wanted);
  const notes = await readGroups(index, tree, hashes);
  const newFirst = partition(notes, isNew).flat();
  return { faults: groupFaults(newFirst, context, (note, by) => hashes.has(groupHash(note, by) ?? 0)), notes, hashes };
}

/** Finds the faults that `tree` has at the note IDs of these faults, and in the groups of their notes. */
export async function faultsNear(check: NotesCheck, tree: string, faults: Fault[]): Promise<Fault[]> {
  const { index, context } = check;
  const notes = faults.flatMap((fault) => fault.notes);
  const hashes = groupHashes(notes);
  const near = await index.reader.find(tree, [
    ...notes.map(({ entry }) => entry.idPrefix),
    ...(await index.idPrefixes(tree, hashes)),
  ]);
  return [...near.flatMap((note) => noteFaults(note, context)), ...(await faultsOfGroups(check, tree, hashes)).faults];
}

const keyOf = (fault: Fault): string | undefined => fault.notes[0]?.content.key;

/**
 * What an old fault must share with a new one, besides its identity, to count as the same fault. The criteria are tried
 * in this order. A bad value may move with its note to another key or to another account, but not to both.
 */
const MATCH_CRITERIA: ((fault: Fault) => string)[] = [
  (fault) => `at ${pathOf(fault)} ${keyOf(fault)}`,
  (fault) => (fault.followsNote ? `key ${keyOf(fault)}` : 'anywhere'),
  (fault) => (fault.followsNote ? `account ${accountsInFault(fault)[0]}` : 'anywhere'),
];

const hasNoNewParty = (fault: Fault, old: Fault): boolean =>
  subtract(fault.parties ?? [], old.parties ?? [], String).length === 0;

/** Returns the faults that `after` adds to `before`. Each old fault is matched with at most one fault in `after`. */
export function newFaults(after: Fault[], before: Fault[]): Fault[] {
  if (after.length === 0 || before.length === 0) return after;
  const unused = new Set(before);
  let unmatched = after;
  for (const criterion of MATCH_CRITERIA) {
    const matchOf = (fault: Fault): string => `${identityOf(fault)}\n${criterion(fault)}`;
    const oldByMatch = groupBy(unused, matchOf);
    unmatched = unmatched.filter((fault) => {
      const candidates = oldByMatch.get(matchOf(fault)) ?? [];
      const old = candidates.at(-1);
      if (!old || !hasNoNewParty(fault, old)) return true;
      candidates.pop();
      unused.delete(old);
      return false;
    });
  }
  return unmatched;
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
