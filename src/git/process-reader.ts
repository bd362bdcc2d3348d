import { availableParallelism } from 'node:os';
import { LIMITS } from '../limits.js';
import { CatFile } from './cat-file.js';
import { Git } from './command.js';
import type { Location } from './location.js';
import type { ObjectStore } from './objects.js';
import { type LocalConfig, type Repository, refuseUnlessSha1, usesRefFiles } from './reader.js';
import { RefFiles } from './ref-files.js';
import { refsThroughGit } from './refs.js';

/** Large requests go to processes of their own, once enough has been read to be worth their start. */
const BULK_REQUEST = 50;
const BULK_AFTER_OBJECTS = 5000;
/** More would only wait for Node to parse what they read. */
const MOST_NOTE_PROCESSES = 2;

async function readLocalConfig(git: Git): Promise<LocalConfig> {
  const listing = await git.run(['config', '--local', '--includes', '--null', '--list']);
  const entries = listing.split('\0').filter(Boolean);
  // A name without a value means true.
  return new Map(entries.map((entry) => (entry.includes('\n') ? entry : `${entry}\ntrue`)).map(splitEntry));
}

function splitEntry(entry: string): [string, string] {
  const end = entry.indexOf('\n');
  return [entry.slice(0, end), entry.slice(end + 1)];
}

export async function openWithGit(program: string, location: Location): Promise<Repository> {
  const git = new Git(program, location);
  const config = await readLocalConfig(git);
  refuseUnlessSha1(location, config);

  const roundTrips = new CatFile(git, 'round-trips');
  const trees = new CatFile(git, 'bulk');
  const notes = Array.from(
    { length: Math.min(availableParallelism(), MOST_NOTE_PROCESSES) },
    () => new CatFile(git, 'bulk-blobs'),
  );
  const bulkFor = (maxBytes: number): CatFile =>
    maxBytes > LIMITS.noteBytes ? trees : notes.reduce((best, each) => (each.backlog < best.backlog ? each : best));
  let requested = 0;
  const objects: ObjectStore = {
    read: (oids, maxBytes, visit) => {
      requested += oids.length;
      const isBulk = oids.length >= BULK_REQUEST && requested > BULK_AFTER_OBJECTS;
      return (isBulk ? bulkFor(maxBytes) : roundTrips).read(oids, maxBytes, visit);
    },
  };
  return {
    location,
    config,
    objects,
    refs: usesRefFiles(config) ? new RefFiles(location) : refsThroughGit(git),
    git,
    resolve: async (revision) =>
      revision.startsWith('-') ? undefined : git.query(['rev-parse', '--quiet', '--verify', `${revision}^{}`]),
    close: async () => {
      await Promise.all([roundTrips, trees, ...notes].map((each) => each.close()));
    },
  };
}
