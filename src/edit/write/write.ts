// This folder writes an edit that has passed its checks: it makes the commits, writes their pack, and moves the refs.

import { rmSync } from 'node:fs';
import { compact, once } from 'es-toolkit';
import { distinct, flatMap } from '../../base/collections.js';
import { CannotRun, messageOf } from '../../base/messages.js';
import { CONFIG_REF, EXTERNAL_IDS_REF, userRef } from '../../gerrit/refs.js';
import { writePack } from '../../git/new-objects.js';
import { ZERO_OID } from '../../git/objects.js';
import { type EditOutcome, isFine, type RepositoryEdit } from '../outcome.js';
import { type EditRecord, type RecordedMoves, recordPath } from '../record/record.js';
import { adviceOn, missingOf, stoppedEdit } from '../record/stopped.js';
import { Conflict, Refusal } from '../refusal.js';
import { type OpenEdit, subjectOf } from '../request.js';
import { accountsNamedBy } from '../step.js';
import { carryOver, readNoteChange } from './carry-over.js';
import { checkOut, moveRefs, type RefsRead, type RefUpdates } from './move-refs.js';

const INTERRUPTS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
/** Carrying an edit over takes a fraction of a second, in which the next person may log in. */
const MOST_CARRY_OVERS = 100;

/** From here on the command ignores interrupts, so that only a kill can stop it halfway. */
const holdInterrupts = once(() => {
  for (const signal of INTERRUPTS) process.on(signal, () => {});
});

async function moveRefsBesideLogins(record: EditRecord, updates: RefUpdates[], alsoRead: RefsRead[]): Promise<void> {
  const { site, moves } = updates.at(-1) as RefUpdates;
  const noteChange = once(() => readNoteChange(site, moves[0].to));
  for (let carried = 0; ; carried++) {
    try {
      return await moveRefs(record, updates, alsoRead);
    } catch (error) {
      const isLogin = error instanceof Conflict && error.ref === EXTERNAL_IDS_REF && moves[0].name === error.ref;
      if (!isLogin || site.isClone || carried === MOST_CARRY_OVERS) throw error;
      if (!(await carryOver(await noteChange(), moves[0]))) throw error;
    }
  }
}

/** Moves the refs and updates the checked-out files. If that fails halfway, the error says how to go on. */
export async function writeRefs(record: EditRecord, updates: RefUpdates[], alsoRead: RefsRead[] = []): Promise<void> {
  if (updates.length === 0) return;
  holdInterrupts();
  try {
    await moveRefsBesideLogins(record, updates, alsoRead);
    for (const update of updates) await checkOut(update);
  } catch (error) {
    if (error instanceof Conflict) throw error;
    const stopped = await stoppedEdit(record);
    if (!stopped.commit) {
      rmSync(record.path, { force: true });
      throw error;
    }
    const state = missingOf(stopped).length > 0 ? 'the edit is only partly written: ' : '';
    const commands = error instanceof Refusal ? error.advice.commands : [];
    const failure = new CannotRun(state + messageOf(error), ...commands);
    failure.furtherAdvice.push(...(error instanceof CannotRun ? error.furtherAdvice : []), adviceOn(stopped));
    throw failure;
  }
}

/** Names HEAD by its branch, because git would move HEAD last, and the main commit must come first. */
async function updatesOf({ site, moves }: RepositoryEdit): Promise<RefUpdates> {
  const needsCheckout = moves[0]?.name === 'HEAD';
  const branch = needsCheckout ? await site.requireGit().query(['symbolic-ref', '--quiet', 'HEAD']) : undefined;
  const named = moves.map(({ name, from, to }) => ({ name: name === 'HEAD' ? (branch ?? name) : name, from, to }));
  return { site, moves: named as RefUpdates['moves'], needsCheckout };
}

/** The refs that must not change during the edit: those of serviceuser.db and of the named accounts. None in a clone. */
function refsRead({ site, branches, notes, undo, steps }: OpenEdit): RefsRead[] {
  if (site.isClone) return [];
  const named = notes ? (undo?.restoredAccounts ?? distinct(flatMap(steps, accountsNamedBy))) : [];
  const ofAccounts = named.map((id) => ({ name: userRef(id), from: notes?.accounts.get(id)?.commit ?? ZERO_OID }));
  return branches.map(({ site: own, ref, source, commit }) => ({
    site: own,
    read: ref === CONFIG_REF ? [{ name: source, from: commit.oid }] : ofAccounts,
  }));
}

/** Returns the edit's record, which the caller removes once the output is printed. */
export async function write(edit: OpenEdit, outcome: EditOutcome): Promise<EditRecord | undefined> {
  const { edits } = outcome;
  const read = refsRead(edit);
  const [main, projects] = await Promise.all(edits.map(updatesOf));
  if (!main) return undefined;
  const { here = outcome.site, command = '' } = edit.origin ?? {};
  const recorded = ({ site, read: commits, ...updates }: RefUpdates): RecordedMoves => ({
    ...updates,
    read: commits && Object.fromEntries(commits.map(({ name, from }) => [name, from])),
    where: site === here ? 'here' : 'beside',
  });
  const record: EditRecord = {
    site: here,
    path: recordPath(here.repository.location, main.moves[0].to),
    command,
    isFine: isFine(outcome),
    reason: subjectOf(edit),
    undoes: edit.undo?.commit,
    // If the edit stops between its two repositories, the run that finishes it has to compare these refs again.
    main: recorded({ ...main, read: projects && read.find(({ site }) => site === main.site)?.read }),
    projects: projects && recorded(projects),
  };
  main.site.showProgress('writing');
  holdInterrupts();
  for (const { site, objects } of edits)
    if (objects) await writePack(site.requireGit(), site.repository.location, objects);
  await writeRefs(record, compact([projects, main]), read);
  const { from, to } = main.moves[0];
  Object.assign(edits[0]?.moves[0] ?? {}, { from, to });
  return record;
}
