// Works out how far a recorded edit got. The record does not store that, so it is read from the refs.

import { compact } from 'es-toolkit';
import { undoCommand } from '../../advice/idguard.js';
import { shellLine } from '../../advice/shell.js';
import { Advice, CannotRun, count, listSome, quote, shortId, show } from '../../base/messages.js';
import { CONFIG_REF } from '../../gerrit/refs.js';
import type { Move } from '../../git/refs.js';
import type { Site } from '../../site/site.js';
import { findTip, repositoriesOf } from '../../site/tip.js';
import { missingMoves, type RefUpdates } from '../write/move-refs.js';
import { type EditRecord, type RecordedMoves, readRecords } from './record.js';

export interface StoppedPart extends RefUpdates {
  missing: Move[];
}

export interface StoppedEdit {
  record: EditRecord;
  /** One for each repository, in the order in which they are written. */
  parts: StoppedPart[];
  /** The commit that `undo` takes. Undefined if no ref has moved. */
  commit: string | undefined;
}

async function partOf({ site: here, path }: EditRecord, recorded: RecordedMoves): Promise<StoppedPart> {
  const site = recorded.where === 'here' ? here : await here.sibling('allProjects');
  if ('unavailable' in site) throw new CannotRun(`${path} is the record of a stopped edit, but ${site.unavailable}`);
  const read = Object.entries(recorded.read ?? {}).map(([name, from]) => ({ name, from }));
  const part = { ...recorded, site, read };
  const [first] = recorded.moves;
  if (first.name !== '') return { ...part, missing: await missingMoves(site, recorded.moves) };
  // A record that names no ref remained even after an undo, so it only counts while its commit is the last one.
  const isLast = (await findTip(site, CONFIG_REF))?.commit.oid === first.to;
  return { ...part, missing: isLast ? [] : [first] };
}

export async function stoppedEdit(record: EditRecord): Promise<StoppedEdit> {
  const parts = await Promise.all(compact([record.projects, record.main]).map((each) => partOf(record, each)));
  const begun = parts.findLast(({ moves, missing }) => missing[0] !== moves[0]);
  return { record, parts, commit: begun?.moves[0].to };
}

/** Returns the edits that have left a record in All-Users or All-Projects. */
export const stoppedEdits = async (here: Site): Promise<StoppedEdit[]> =>
  Promise.all((await repositoriesOf(here)).flatMap(readRecords).map(stoppedEdit));

export const missingOf = ({ parts }: StoppedEdit): Move[] => parts.flatMap(({ missing }) => missing);

/** Says what a stopped edit has changed, and how to go on. `obstacle` is why it cannot be finished. */
export function adviceOn(stopped: StoppedEdit, obstacle?: string): Advice {
  const { record, commit = '' } = stopped;
  const missing = missingOf(stopped);
  const state = `an earlier edit${record.reason && `, ${quote(record.reason)},`} was committed as ${shortId(commit)}, and stopped before it ${missing.length > 0 ? `updated ${count(missing.length, 'ref')} (${listSome(missing, ({ name }) => show(name))})` : 'printed its next steps'}`;
  const why = obstacle ?? (record.command === '' && 'an older release of idguard began it');
  const undo = undoCommand(record.site, commit);
  if (record.isBeingUndone) return new Advice(`${state}. Resolve the conflicts of its undo, and then run`, undo);
  if (missing.length === 0 && why)
    return new Advice(
      `${state}. It is complete, but ${why}. Flush Gerrit's caches, reindex the accounts, and delete its record`,
      shellLine(['rm', record.path]),
    );
  const next = why
    ? `It cannot be finished, because ${why}. Undo it with this command, and then run the edit again`
    : 'Other edits are refused until you run its command again, which finishes it. To undo it instead, run';
  return new Advice(`${state}. ${next}`, undo);
}

export const adviceOnStoppedEdits = async (here: Site): Promise<Advice[]> =>
  (await stoppedEdits(here)).filter(({ commit }) => commit).map((stopped) => adviceOn(stopped));
