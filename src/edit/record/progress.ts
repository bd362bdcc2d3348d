// Works out how far a recorded edit got. The record does not store that, so it is read from the refs.

import { undoCommand } from '../../advice/idguard.js';
import { shellLine } from '../../advice/shell.js';
import { Advice } from '../../base/advice.js';
import { count, listSome, shortId, show } from '../../base/text.js';
import { USER_REFS } from '../../gerrit/refs.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { isCommitOnRef } from '../../git/history.js';
import type { Location } from '../../git/location.js';
import { ZERO_OID } from '../../git/objects.js';
import { openAllProjects } from '../../site/other-project.js';
import type { Site } from '../../site/site.js';
import { recordsOfEarlierReleases } from './earlier-releases.js';
import { commitOf, type EditRecord, type Move, projectsCommitOf, type RecordedMoves, readRecords } from './record.js';

/** With more moves than this, listing all user refs is quicker than looking each up. */
const MAX_SINGLE_LOOKUPS = 200;

/** A move that has not happened. `now` differs from `from` if somebody else has moved the ref. */
export interface MissingMove extends Move {
  now: string;
}

export interface Progress {
  record: EditRecord;
  /**
   * In `only All-Projects` the main commit is on no ref yet. In `some refs` it is, and refs of accounts have yet to
   * follow. The stage is `unknown` while All-Projects cannot be opened.
   */
  stage: 'not started' | 'only All-Projects' | 'some refs' | 'written' | 'unknown';
  missing: MissingMove[];
}

export const recordsIn = (location: Location): EditRecord[] => [
  ...recordsOfEarlierReleases(location),
  ...readRecords(location),
];

/** Returns the moves that have not happened. A ref that has later commits on top of the edit's counts as moved. */
export async function missingMoves({ repository }: Site, moves: Move[]): Promise<MissingMove[]> {
  const listed = new Map<string, string | undefined>();
  if (moves.length > MAX_SINGLE_LOOKUPS) repository.refs.forEach(USER_REFS, (name, oid) => listed.set(name, oid));
  const missing: MissingMove[] = [];
  for (const move of moves) {
    const { name, from, to } = move;
    const now =
      (name === 'HEAD' ? await repository.resolve(name) : (listed.get(name) ?? repository.refs.get(name))) ?? ZERO_OID;
    if (now === from || (now !== to && !(await isCommitOnRef(repository, name, to)))) missing.push({ ...move, now });
  }
  return missing;
}

export async function siteOfRecordedMoves(here: Site, { where }: RecordedMoves): Promise<Site | undefined> {
  const site = where === 'here' ? here : await here.sibling('allProjects');
  return 'unavailable' in site ? undefined : site;
}

async function hasProjectsCommit(here: Site, { moves: [{ name, to }] }: RecordedMoves): Promise<boolean> {
  const projects = await openAllProjects(here);
  if ('unavailable' in projects) return false;
  // A record of an earlier release names no ref, and remained even after an undo. It only counts at the tip.
  return name === '' ? projects.tip.commit.oid === to : isCommitOnRef(projects.site.repository, name, to);
}

/** `here` is the repository that has the record. */
export async function progressOf(here: Site, record: EditRecord): Promise<Progress> {
  const { main, projects } = record;
  const site = await siteOfRecordedMoves(here, main);
  if (!site || (projects && !(await siteOfRecordedMoves(here, projects))))
    return { record, missing: [], stage: 'unknown' };
  const missing = await missingMoves(site, main.moves);
  if (missing[0]?.name !== main.moves[0].name) return { record, missing, stage: missing[0] ? 'some refs' : 'written' };
  const isHalfDone = projects && (await hasProjectsCommit(here, projects));
  return { record, missing, stage: isHalfDone ? 'only All-Projects' : 'not started' };
}

/** Returns the progress of each edit that has left a record in this repository. */
export const stoppedEdits = (here: Site): Promise<Progress[]> =>
  Promise.all(recordsIn(here.repository.location).map((record) => progressOf(here, record)));

/** True if this commit of All-Projects is half of an edit whose other half was never written. */
export async function isUnfinishedHalf(users: Site, commit: string): Promise<boolean> {
  const stopped = await stoppedEdits(users);
  return stopped.some(({ stage, record }) => stage === 'only All-Projects' && projectsCommitOf(record) === commit);
}

/** Says what a stopped edit has changed, and how to go on. Undefined if there is nothing to say. */
export function adviceOn(here: Site, { record, stage, missing }: Progress): Advice | undefined {
  const commit = commitOf(record);
  const projectsCommit = projectsCommitOf(record) ?? '';
  if (stage === 'only All-Projects')
    return new Advice(
      `an earlier edit changed ${SERVICE_USER_DB} in commit ${shortId(projectsCommit)}, and stopped before it changed All-Users. To finish that edit, run its command again. To undo it instead, run`,
      undoCommand(here, projectsCommit),
    );
  if (stage === 'some refs') {
    const changed = missing.filter(({ from, now }) => now !== from);
    const names = (moves: Move[]): string => listSome(moves, ({ name }) => show(name));
    const state = `an earlier edit was committed as ${shortId(commit)}, and stopped before it updated ${count(missing.length, 'account ref')}: ${names(missing)}`;
    const next =
      changed.length > 0
        ? `That edit cannot be finished, because somebody else has changed ${names(changed)} since. Undo it with this command, and then run the edit again`
        : 'To finish that edit, run its command again. To undo it instead, run';
    return new Advice(`${state}. ${next}`, undoCommand(here, commit));
  }
  if (stage !== 'written' || !record.outputPath) return undefined;
  return new Advice(
    `an earlier edit was committed as ${shortId(commit)}, and was stopped before it printed its result. To see what it did, the next steps, and how to undo it, run`,
    shellLine(['cat', record.outputPath]),
  );
}

export async function adviceOnStoppedEdits(here: Site): Promise<Advice[]> {
  return (await stoppedEdits(here)).flatMap((progress) => adviceOn(here, progress) ?? []);
}
