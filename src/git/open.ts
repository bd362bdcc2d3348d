// Reads a repository through the git program. A host without git gets isomorphic-reader.ts instead.

import { availableParallelism } from 'node:os';
import { compact } from 'es-toolkit';
import { findProgram } from '../base/files.js';
import { CannotRun } from '../base/messages.js';
import { CatFile } from './cat-file.js';
import { Git } from './command.js';
import type { Location } from './location.js';
import type { ObjectLimit, ObjectStore } from './objects.js';
import { RefFiles, type RefStore, refsThroughGit } from './refs.js';
import { type ConfigEntries, type Repository, readConfigEntries, usesRefFiles, withConfig } from './repository.js';

/** Large requests go to separate git processes, once enough objects are read to be worth starting them. */
const BULK_REQUEST = 50;
const BULK_AFTER_OBJECTS = 5000;
const BULK_AT_ONCE = 2500;
/** Further processes would only wait for Node to parse their output. */
const MAX_BULK_PROCESSES = 2;

async function askForConfig(git: Git, location: Location): Promise<ConfigEntries> {
  const listing = await git.run(['config', '--local', '--includes', '--null', '--list']).catch((error: unknown) => {
    if (usesRefFiles(new Map(readConfigEntries(location)))) throw error;
    throw new CannotRun(`${location.gitDir} keeps its refs in a reftable, which needs git 2.45 or later`);
  });
  return compact(listing.split('\0')).map((entry) => {
    const end = entry.indexOf('\n');
    // A name without a value means true.
    return end < 0 ? [entry, 'true'] : [entry.slice(0, end), entry.slice(end + 1)];
  });
}

const linesOf = (output = ''): string[] => output.split('\n').filter(Boolean);

const mergeBases = async (git: Git, oids: string[]): Promise<string[]> =>
  linesOf(await git.query(['merge-base', '--all', ...oids]));

/**
 * Lists the commits of `old..new`. rev-list uses commit dates to decide where to stop, so a wrong clock makes it list
 * old commits. merge-base does not have that problem, so it checks the commits that do not descend from `oldTip`.
 */
async function listRange(git: Git, oldTip: string, newTip: string, maxCommits: number): Promise<string[]> {
  const oldestFirst = ['--topo-order', '--reverse', '--parents'];
  const listing = await git.run(['rev-list', ...oldestFirst, `-n${maxCommits}`, newTip, `^${oldTip}`, '--']);
  const range = linesOf(listing).map((line) => line.split(' ') as [string, ...string[]]);
  const descendants = new Set([oldTip]);
  const possiblyOld = new Set<string>();
  for (const [oid, ...parents] of range) {
    const isDescendant = parents.some((parent) => descendants.has(parent));
    (isDescendant ? descendants : possiblyOld).add(oid);
    if (!isDescendant) for (const parent of parents) possiblyOld.delete(parent);
  }
  const old = new Set(possiblyOld.size > 0 ? await mergeBases(git, [oldTip, ...possiblyOld]) : []);
  for (const [oid, ...parents] of range.toReversed()) if (old.has(oid)) for (const parent of parents) old.add(parent);
  return range.map(([oid]) => oid).filter((oid) => range.length >= maxCommits || !old.has(oid));
}

export const refsOf = (git: Git, location: Location, config: Repository['config']): RefStore =>
  usesRefFiles(config) ? new RefFiles(location) : refsThroughGit(git);

export async function openRepository(location: Location): Promise<Repository> {
  const program = findProgram('git');
  if (!program) return (await import('./isomorphic-reader.js')).openWithoutGit(location);
  const git = new Git(program, location);
  const configured = withConfig(location, await askForConfig(git, location));

  const roundTrips = new CatFile(git, 'round-trips');
  const length = Math.min(availableParallelism(), MAX_BULK_PROCESSES);
  const trees = Array.from({ length }, () => new CatFile(git, 'bulk'));
  const notes = Array.from({ length }, () => new CatFile(git, 'bulk-blobs'));
  const bulkFor = ({ type }: ObjectLimit): CatFile =>
    (type === 'blob' ? notes : trees).reduce((best, each) => (each.backlog < best.backlog ? each : best));
  let requested = 0;
  const objects: ObjectStore = {
    read: (oids, wanted, visit, onMissing) => {
      requested += oids.length;
      const isBulk = oids.length >= BULK_AT_ONCE || (oids.length >= BULK_REQUEST && requested > BULK_AFTER_OBJECTS);
      return (isBulk ? bulkFor(wanted) : roundTrips).read(oids, wanted, visit, onMissing);
    },
  };
  return {
    ...configured,
    objects,
    refs: refsOf(git, location, configured.config),
    git,
    resolve: async (revision) =>
      revision.startsWith('-') ? undefined : git.query(['rev-parse', '--quiet', '--verify', `${revision}^{}`]),
    mergeBases: (...oids) => mergeBases(git, oids),
    listRange: (oldTip, newTip, maxCommits) => listRange(git, oldTip, newTip, maxCommits),
    close: async () => {
      await Promise.all([roundTrips, ...trees, ...notes].map((each) => each.close()));
    },
  };
}
