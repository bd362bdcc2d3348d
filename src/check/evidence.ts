// Looks up what a hint needs to know besides the fault itself. This is only done for the findings that are listed.

import { uniq } from 'es-toolkit';
import { groupBy } from '../base/collections.js';
import { foldedName, isLoginKey } from '../gerrit/key.js';
import { idPrefixOf, includesNote, isReadable, type NoteChanges } from '../gerrit/note.js';
import { hasWellFormedPath, isLive, isStray, needsRepair, properId } from '../gerrit/placement.js';
import { accountsInFault, type Fault, isInWayOfHint } from '../rules/table.js';
import { accountSummaries } from '../site/accounts/account-summaries.js';
import { keyHash } from '../site/index/hashes.js';
import type { NotesCheck } from './notes-check.js';

export const MOST_ACCOUNTS_SHOWN = 20;

/** Adds a summary of each account in an existing conflict, so that the user can choose between the accounts. */
export async function addEvidence(check: NotesCheck, tree: string): Promise<void> {
  const conflicts = check.findings.listed.filter(({ fault, isNew }) => fault.group && !isNew);
  const shownIn = (fault: Fault): number[] => accountsInFault(fault).slice(0, MOST_ACCOUNTS_SHOWN);
  const ids = uniq(conflicts.flatMap(({ fault }) => shownIn(fault)));
  if (ids.length === 0) return;
  const summaries = await accountSummaries(check.site, check.stateOf(tree), ids);
  for (const found of conflicts) found.evidence = shownIn(found.fault).flatMap((id) => summaries.get(id) ?? []);
}

/** Records which working external IDs a push has replaced, so that no hint completes the loss of one. */
export function addReplacedNotes({ findings, context }: NotesCheck, { removed, added }: NoteChanges): void {
  if (findings.listed.length === 0) return;
  const logins = removed
    .filter(isReadable)
    .filter((note) => isLoginKey(note.content.key) && isLive(note, context.mode));
  const byId = new Map(logins.map((note) => [note.entry.id, note]));
  const addedIds = new Set(added.map(({ entry }) => entry.id));
  const deletesLogin = logins.some(({ entry }) => !addedIds.has(entry.id));
  for (const found of findings.listed) {
    const entry = found.fault.notes[0]?.entry;
    const old = byId.get(entry?.id);
    found.overwritten = old?.entry.oid === entry?.oid ? undefined : old;
    found.mayReplaceLogin = deletesLogin;
  }
}

/** Sets `obstacle` on the findings that `fix` cannot repair, because another note has the note ID that is needed. */
export async function addObstacles(check: NotesCheck, tree: string): Promise<void> {
  const { index, findings } = check;
  const { mode } = check.context;
  await addRenameObstacles(check, tree);
  const misfiled = findings.listed.flatMap((found) => {
    const [note] = found.fault.fix.run?.kind === 'fix' ? found.fault.notes : [];
    return note && isReadable(note) && !isStray(note) ? [{ found, note, id: properId(note, mode) ?? '' }] : [];
  });
  const prefixes = misfiled.map(({ id }) => idPrefixOf(id));
  const near = await index.reader.find(tree, prefixes);
  const holders = new Map(
    near.filter((note) => hasWellFormedPath(note) && !needsRepair(note, mode)).map((note) => [note.entry.id, note]),
  );
  for (const { found, note, id } of misfiled) {
    const holder = holders.get(id);
    if (holder && !includesNote(holder, note)) found.obstacle = holder;
  }
}

/** Sets `obstacle` on the findings that the suggested rename cannot repair, because the new name is taken. */
async function addRenameObstacles({ index, findings }: NotesCheck, tree: string): Promise<void> {
  const claiming = findings.listed.filter(({ fault }) => fault.fix.newKey);
  const hashes = claiming.map(({ fault }) => keyHash(fault.fix.newKey ?? ''));
  const byName = groupBy(await index.find(tree, hashes), ({ content }) => foldedName(content.key));
  for (const found of claiming)
    found.obstacle = byName
      .get(foldedName(found.fault.fix.newKey ?? ''))
      ?.find((note) => isInWayOfHint(note, found.fault));
}
