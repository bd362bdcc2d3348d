// This folder deals with edits that were stopped. Git moves refs one after the other, so a kill or a full disk can leave
// some of them behind. An edit saves its list of moves before the first, and removes it once its output is printed.

import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { ifPresent, readIfPresent, writeAtomically } from '../../base/files.js';
import { CannotRun } from '../../base/messages.js';
import type { Location } from '../../git/location.js';
import type { Move } from '../../git/refs.js';
import type { Site } from '../../site/site.js';
import { ensureStateDirectory, isRecordName, stateDirectory } from '../../site/state-directory.js';

/** The ref updates in one repository. */
export interface RecordedMoves {
  /** `here` is the repository that has the record, and `beside` is the All-Projects that belongs to it. */
  where: 'here' | 'beside';
  moves: [Move, ...Move[]];
  /** The commits of the refs that the edit has only read. */
  read?: Record<string, string>;
  /** True if the first ref is checked out. */
  needsCheckout: boolean;
}

export interface EditRecord {
  /** The repository that has the record, and the record's own file. These two are not stored. */
  site: Site;
  path: string;
  /** Identifies the command. It is empty if no command can finish the edit. */
  command: string;
  /** True if the command should exit with status 0. */
  isFine: boolean;
  /** The subject of the commits. */
  reason: string;
  /** The repository with the edit's main commit. */
  main: RecordedMoves;
  /** All-Projects, if the edit changes both repositories. It is written first. */
  projects?: RecordedMoves;
  /** For an undo, the commit that it takes back. */
  undoes?: string;
  /** Set once an undo of this edit has been refused, because it then takes other edits to resolve the conflicts. */
  isBeingUndone?: boolean;
}

const FORMAT_VERSION = 1;

/** A linked worktree has a HEAD of its own, and so it has its own records. */
const subdirectoryOf = ({ gitDir, commonDir }: Location): string =>
  gitDir === commonDir ? '' : `worktree-${basename(gitDir)}`;

export const recordPath = (location: Location, commit: string): string =>
  join(ensureStateDirectory(location, subdirectoryOf(location)), `edit-${commit.slice(0, 12)}.json`);

export function saveRecord({ site, path, ...fields }: EditRecord): void {
  const directory = statSync(dirname(path));
  const text = JSON.stringify({ version: FORMAT_VERSION, ...fields });
  writeAtomically(path, Buffer.from(text), directory.mode & 0o666, directory);
}

/** Releases up to 0.4.0 wrote a few words: for an edit between its two repositories, and for one before its checkout. */
function fromWords(text: string): Pick<EditRecord, 'main' | 'projects'> | undefined {
  const [, first = '', name, to] = /^([0-9a-f]{40}) (?:(\S+) )?([0-9a-f]{40})$/.exec(text) ?? [];
  if (!to) return undefined;
  if (!name) return { main: { where: 'here', moves: [{ name: 'HEAD', from: first, to }], needsCheckout: true } };
  return {
    main: { where: 'here', moves: [{ name, from: '', to }], needsCheckout: false },
    projects: { where: 'beside', moves: [{ name: '', from: '', to: first }], needsCheckout: false },
  };
}

function parseRecord(site: Site, path: string, text: string): EditRecord {
  try {
    const old = fromWords(text);
    if (old) return { site, path, command: '', isFine: true, reason: '', ...old };
    const { version, ...fields } = JSON.parse(text);
    if (version === FORMAT_VERSION && fields.main.moves.length > 0) return { ...fields, site, path };
  } catch {
    // The error below names the file, which the parser's would not.
  }
  throw new CannotRun(
    `${path} is the record of an edit that was stopped. The file is damaged, or a later release of idguard wrote it. Run that edit again with the release that began it, or delete the file`,
  );
}

export function readRecords(site: Site): EditRecord[] {
  const { location } = site.repository;
  const dir = join(stateDirectory(location), subdirectoryOf(location));
  const names = (ifPresent(() => readdirSync(dir)) ?? []).filter(isRecordName);
  return [...names.sort().map((name) => join(dir, name)), join(location.gitDir, 'idguard-checkout')].flatMap((path) => {
    const bytes = readIfPresent(path);
    return bytes ? parseRecord(site, path, bytes.toString()) : [];
  });
}
