// Releases up to 0.4.0 kept three separate records of a stopped edit. They are still read, and never written.

import { join } from 'node:path';
import { compact } from 'es-toolkit';
import { readIfPresent } from '../../base/files.js';
import { shortId } from '../../base/text.js';
import type { Location } from '../../git/location.js';
import { stateDirectory } from '../../site/state-directory.js';
import type { EditRecord, RecordedMoves } from './record.js';

/** The old records do not store a ref's previous commit, so `from` is empty. */
const movesTo = (name: string, to: string, where: RecordedMoves['where']): RecordedMoves => ({
  where,
  moves: [{ name, from: '', to }],
  needsCheckout: false,
});

function readOldRecord(
  path: string,
  pattern: RegExp,
  fieldsOf: (words: string[]) => Pick<EditRecord, 'main'> & Partial<EditRecord>,
): EditRecord | undefined {
  const words = pattern.exec(String(readIfPresent(path)))?.slice(1);
  return (
    words && {
      path,
      outputPath: undefined,
      command: '',
      writer: undefined,
      isFine: true,
      reason: '',
      ...fieldsOf(words),
    }
  );
}

/** Reads the record of an edit that was about to move its refs, and has not printed its output. */
const readUnprintedRecord = (path: string): EditRecord | undefined =>
  readOldRecord(
    path,
    /^([0-9a-f]{40}) ([0-9a-f]{40}) (\S+) (here|beside) (fine|failed)$/,
    ([command, to = '', name = '', where, ending]) => ({
      command,
      outputPath: `${path}-${shortId(to)}`,
      isFine: ending === 'fine',
      main: movesTo(name, to, where === 'here' ? 'here' : 'beside'),
    }),
  );

/** Reads the record of an edit that was about to change All-Projects, and then All-Users. */
const readTwoRepositoriesRecord = (path: string): EditRecord | undefined =>
  readOldRecord(path, /^([0-9a-f]{40}) (\S+) ([0-9a-f]{40})$/, ([projectsCommit = '', name = '', to = '']) => ({
    main: movesTo(name, to, 'here'),
    projects: movesTo('', projectsCommit, 'beside'),
  }));

/** Reads the record of an edit that was about to move HEAD, and then update the checked-out files. */
const readCheckoutRecord = (path: string): EditRecord | undefined =>
  readOldRecord(path, /^([0-9a-f]{40}) ([0-9a-f]{40})$/, ([from = '', to = '']) => ({
    main: { where: 'here', moves: [{ name: 'HEAD', from, to }], needsCheckout: true },
  }));

export const recordsOfEarlierReleases = (location: Location): EditRecord[] =>
  compact([
    readTwoRepositoriesRecord(join(stateDirectory(location), 'unfinished')),
    readUnprintedRecord(join(stateDirectory(location), 'untold')),
    readCheckoutRecord(join(location.gitDir, 'idguard-checkout')),
  ]);
