import { partition } from 'es-toolkit';
import type { Mode } from '../gerrit/mode.js';
import { isReadable, type ReadableNote } from '../gerrit/note.js';
import { type Fault, GROUP_RULES, groupFaults, noteFaults } from '../rules/faults.js';
import type { RuleContext } from '../rules/rule.js';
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
    if (exists === undefined) findings.skip(site, 'unknown-account', accounts.refs.whyIncomplete ?? '');
    return exists;
  });
  return { site, index, accounts, context, findings };
}

/** Reads the notes of the groups with these hashes, and of any further groups that a rule needs to check those. */
async function readGroups(
  index: NoteIndex,
  tree: string,
  wanted: Iterable<number>,
): Promise<{ notes: ReadableNote[]; hashes: Set<number> }> {
  const hashes = new Set(wanted);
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
  return { notes: [...notes.values()], hashes };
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
  const { notes, hashes } = await readGroups(index, tree, wanted);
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
