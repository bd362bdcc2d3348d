// This folder keeps the records that let a later run finish or undo a stopped edit. Git moves the refs of a transaction
// one after the other, and two repositories cannot be updated atomically. An edit may also be killed before it has
// printed its result. So an edit saves a record before the first ref moves, and removes it once the output is printed.

import { readdirSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { CannotRun } from '../../base/errors.js';
import { ifPresent, readIfPresent, writeAtomically } from '../../base/files.js';
import type { Writer } from '../../base/writer.js';
import type { Location } from '../../git/location.js';
import { ensureStateDirectory, stateDirectory } from '../../site/state-directory.js';

export interface Move {
  /** A full ref name, or HEAD if that is detached. */
  name: string;
  from: string;
  to: string;
}

/** The ref updates in one repository. The edit counts as committed there once the first ref has moved. */
export interface RecordedMoves {
  /** `here` is the repository that has the record, and `beside` is the All-Projects that belongs to it. */
  where: 'here' | 'beside';
  moves: [Move, ...Move[]];
  /** True until the checked-out files have been updated to the first ref's new commit. */
  needsCheckout: boolean;
}

export interface EditRecord {
  /** The record's own file. */
  path: string;
  /** The file with the edit's saved output. Some records of earlier releases have none. */
  outputPath: string | undefined;
  /** Identifies the command, so that a second run of the same command is recognized. */
  command: string;
  /** The process that wrote the record, and when. */
  writer: Writer | undefined;
  /** True if the command should exit with status 0. */
  isFine: boolean;
  /** The message for the reflog. */
  reason: string;
  /** The repository with the edit's main commit. */
  main: RecordedMoves;
  /** All-Projects, if the edit changes both repositories. It is written first. */
  projects?: RecordedMoves;
}

const FORMAT_VERSION = 1;
const RECORD_NAME = /^edit-[0-9a-f]+\.json$/;

/** A linked worktree has a HEAD of its own, and so it has its own records. */
const subdirectoryOf = ({ gitDir, commonDir }: Location): string =>
  gitDir === commonDir ? '' : `worktree-${basename(gitDir)}`;

const outputPathBeside = (path: string): string => path.replace(/\.json$/, '.txt');

export function pathsForRecord(location: Location, commit: string): { path: string; outputPath: string } {
  const path = join(ensureStateDirectory(location, subdirectoryOf(location)), `edit-${commit.slice(0, 12)}.json`);
  return { path, outputPath: outputPathBeside(path) };
}

export const commitOf = ({ main }: EditRecord): string => main.moves[0].to;

export const projectsCommitOf = ({ projects }: EditRecord): string | undefined => projects?.moves[0].to;

export function saveRecord({ path, outputPath, ...fields }: EditRecord): void {
  const directory = statSync(dirname(path));
  const text = JSON.stringify({ version: FORMAT_VERSION, ...fields });
  writeAtomically(path, Buffer.from(text), directory.mode & 0o666, directory);
}

export function removeRecord({ path, outputPath }: EditRecord): void {
  rmSync(path, { force: true });
  if (outputPath) rmSync(outputPath, { force: true });
}

function parseRecord(path: string, bytes: Buffer): EditRecord {
  try {
    const { version, ...fields } = JSON.parse(bytes.toString());
    if (version === FORMAT_VERSION && fields.main.moves.length > 0)
      return { ...fields, path, outputPath: outputPathBeside(path) };
  } catch {
    // The error below names the file, which the parser's would not.
  }
  throw new CannotRun(
    `${path} is the record of an edit that was stopped. The file is damaged, or a later release of idguard wrote it. Run that edit again with the release that began it, or delete the file`,
  );
}

export function readRecords(location: Location): EditRecord[] {
  const dir = join(stateDirectory(location), subdirectoryOf(location));
  const names = (ifPresent(() => readdirSync(dir)) ?? []).filter((name) => RECORD_NAME.test(name));
  return names.sort().flatMap((name) => {
    const bytes = readIfPresent(join(dir, name));
    return bytes ? parseRecord(join(dir, name), bytes) : [];
  });
}
