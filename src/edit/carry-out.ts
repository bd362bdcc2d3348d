// Decides what a command does about other edits: one that is running, and one that was stopped.

import { rmSync } from 'node:fs';
import { compact } from 'es-toolkit';
import { shellLine } from '../advice/shell.js';
import { isWritable } from '../base/files.js';
import { Advice, CannotRun } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { removeKeepFiles } from '../git/new-objects.js';
import type { Allowed } from '../harm/harm.js';
import type { Site } from '../site/site.js';
import { repositoriesOf } from '../site/tip.js';
import { type EditOutcome, emptyOutcome } from './outcome.js';
import { finish } from './record/finish.js';
import { readRecords, saveRecord } from './record/record.js';
import { adviceOn, missingOf, type StoppedEdit, stoppedEdits } from './record/stopped.js';
import { Refusal } from './refusal.js';
import type { EditRequest } from './request.js';
import { runEdit } from './run-edit.js';
import { readUndo } from './undo/read-edit.js';
import { lockSite, refuseIfEditIsRunning } from './write/lock.js';
import { checkOut } from './write/move-refs.js';

export interface RequestedEdit extends Omit<EditRequest, 'undo'> {
  /** For an undo, the commit to take back. */
  revision?: string;
  /** The same for two runs of one command. */
  identity: string;
  dryRun: boolean;
  allowed: Allowed;
  /** The edit is only complete once this has printed its outcome. */
  report(outcome: EditOutcome): Promise<void>;
}

/** The values of a record's `command` that stand for this edit. A stored record may have either output format. */
const idsOf = ({ identity }: RequestedEdit): string[] =>
  ['text', 'json'].map((format) => sha1(`${format} ${identity}`));

/** Returns the stopped edits that have changed something, and tidies up after the others. */
async function begunEdits(here: Site, isDryRun: boolean): Promise<StoppedEdit[]> {
  const begun: StoppedEdit[] = [];
  for (const stopped of await stoppedEdits(here)) {
    for (const part of stopped.parts) await checkOut(part);
    const isOver = !stopped.commit || (stopped.record.command === '' && missingOf(stopped).length === 0);
    if (!isOver) begun.push(stopped);
    else if (!isDryRun) rmSync(stopped.record.path);
  }
  return begun;
}

async function runUnlessStopped(here: Site, command: RequestedEdit, stopped: StoppedEdit[]): Promise<EditOutcome> {
  const { dryRun, allowed } = command;
  const [id = '', ...otherIds] = idsOf(command);
  const same = stopped.find(({ record }) => [id, ...otherIds].includes(record.command) && !record.isBeingUndone);
  if (same && !dryRun) return finish(same, allowed);

  const undo = command.revision === undefined ? undefined : await readUndo(here, command.revision, stopped);
  const undone = stopped.find(({ commit }) => commit === undo?.commit);
  const others = stopped.filter((each) => each !== undone);
  const blocking = others.find(({ record }) => !record.isBeingUndone);
  if (blocking) throw new Refusal(adviceOn(blocking).text, ...adviceOn(blocking).commands);
  const outcome = await runEdit(undo?.site ?? here, { ...command, undo, origin: { here, command: id } });
  const notices = [...others.map((each) => adviceOn(each)), ...outcome.notices];
  if (!undone) return { ...outcome, notices };
  if (outcome.refusal?.hasNothingToUndo) {
    if (!dryRun) rmSync(undone.record.path);
    const text = 'nothing that the stopped edit wrote is still in effect, so the undo only deletes its record';
    return { ...outcome, refusal: undefined, migratedTo: undefined, notices: [...notices, new Advice(text)] };
  }
  const needsOtherEdits =
    outcome.refusal?.undoConflicts ?? outcome.refusedHarms?.harms.some(({ accounts }) => accounts.length > 0);
  if (!needsOtherEdits) return { ...outcome, notices };
  if (!dryRun) {
    rmSync(undone.record.path);
    saveRecord({ ...undone.record, isBeingUndone: true });
  }
  const text = 'if you have finished the stopped edit by hand, and the site is right as it is, delete its record';
  return { ...outcome, notices: [...notices, new Advice(text, shellLine(['rm', undone.record.path]))] };
}

/** Runs the command under the site's lock. */
export async function carryOut(here: Site, command: RequestedEdit): Promise<EditOutcome> {
  // Older releases of git do not say when they have locked the refs of a transaction.
  if (!here.requireGit().isAtLeast(2, 34))
    throw new CannotRun('edits need git 2.34 or later. Upgrade git, or make the edit in a clone on another host');
  const sites = await repositoriesOf(here);
  let release: (() => void) | undefined;
  try {
    let stopped: StoppedEdit[] = [];
    const outcome = await (async () => {
      // Without the permission to write, the edit goes on to be refused for that.
      if (command.dryRun || !isWritable(here.repository.location.commonDir)) refuseIfEditIsRunning(sites);
      else release = await lockSite(here, sites);
      stopped = await begunEdits(here, command.dryRun);
      return runUnlessStopped(here, command, stopped);
    })().catch(async (refusal) => {
      if (!(refusal instanceof Refusal)) throw refusal;
      return { ...(await emptyOutcome(here)), dryRun: command.dryRun, refusal, hasStoppedEdit: stopped.length > 0 };
    });
    await command.report(outcome);
    const undone = stopped.find(({ commit }) => commit === outcome.record?.undoes);
    for (const { path } of compact([undone?.record, outcome.record])) rmSync(path, { force: true });
    return outcome;
  } finally {
    if (release && sites.every((site) => readRecords(site).length === 0))
      for (const { repository } of sites) removeKeepFiles(repository.location);
    release?.();
  }
}
