// Runs an edit and prints its result. If an earlier run of the same edit was stopped, this finishes that run instead.

import { currentRepository, isSameRepository } from '../advice/command-context.js';
import { Advice } from '../base/advice.js';
import { piecesOfFile, readIfPresent } from '../base/files.js';
import { requireMemory } from '../base/memory.js';
import { sha1 } from '../base/sha1.js';
import { escapeUnprintable, shortId } from '../base/text.js';
import type { EditOutcome } from '../edit/outcome.js';
import { commitOf, type EditRecord, removeRecord } from '../edit/record/record.js';
import type { EditRequest } from '../edit/request.js';
import { runEdit } from '../edit/run-edit.js';
import { listPath } from '../edit/write/lists.js';
import { resume } from '../edit/write/resume.js';
import type { Location } from '../git/location.js';
import { toEditResult } from '../report/edit-result.js';
import { editLines } from '../report/edit-text.js';
import { effectsJson } from '../report/effects.js';
import { jsonLines } from '../report/json-lines.js';
import { noticeLines } from '../report/layout.js';
import { nextStepsAfter } from '../report/next-steps.js';
import { type Colours, coloursFor, joinIntoChunks, NO_COLOURS, writeChunks, writeLines } from '../report/output.js';
import { Shortener, shortenerFor } from '../report/shortener.js';
import type { Site } from '../site/site.js';
import type { CommonOptions } from './options.js';
import { allowedOn } from './options.js';
import { type PeopleOptions, readPeopleOption } from './people.js';
import { onSite } from './progress.js';

export type EditOptions = PeopleOptions & { amend?: boolean };

export interface EditJob {
  location: Location;
  /** Identifies the edit, so that a repeated command can find the record of a run that was stopped. */
  identity: string;
  /** Returns the repository to edit and the request. `here` is the repository at `location`. */
  prepare(here: Site): Promise<[Site, EditRequest]>;
}

interface Output {
  isFine: boolean;
  text: Iterable<string>;
  fullReport?: Iterable<string>;
  /** The edit's record, which is removed once the text has been printed. */
  record?: EditRecord;
}

/** Someone in a clone of All-Users may give --gerrit-site only for its settings, and not mean to edit the server. */
function serverNotices(options: CommonOptions, location: Location): Advice[] {
  const current = options.C === undefined ? currentRepository() : undefined;
  if (!current?.workTree || isSameRepository(current, location) || !looksLikeGerritClone(current)) return [];
  return [
    new Advice(
      `this edit is for the server's repository ${location.gitDir}, not for the clone that you are in. To edit the clone instead, name it with -C`,
    ),
  ];
}

/**
 * A clone of All-Users or All-Projects names that project or one of the two checked refs in its config, or has fetched
 * such a ref.
 */
const looksLikeGerritClone = ({ commonDir, gitDir }: Location): boolean =>
  [`${commonDir}/config`, `${commonDir}/packed-refs`, `${gitDir}/FETCH_HEAD`].some((path) =>
    /All-Users|All-Projects|meta\/(external-ids|config)/.test(readIfPresent(path)?.toString('latin1') ?? ''),
  );

function outputOf(options: EditOptions, { location }: EditJob, edited: EditOutcome, colours: Colours): Output {
  const outcome = { ...edited, notices: [...serverNotices(options, location), ...edited.notices] };
  const stepLists = nextStepsAfter(outcome);
  const result = toEditResult(outcome, stepLists);
  const isFine = result.ok;
  if (options.format === 'json')
    return { isFine, text: joinIntoChunks(jsonLines({ ...result, ...effectsJson(outcome) })) };

  const report = { result, outcome, stepLists, args: options.args };
  const [written] = outcome.dryRun ? [] : outcome.edits;
  if (!written || options.full)
    return { isFine, text: joinIntoChunks(editLines(report, colours, shortenerFor(options))) };
  const shortener = new Shortener('See the full report');
  const lines = [...editLines(report, colours, shortener)];
  if (!shortener.hasShortened) return { isFine, text: joinIntoChunks(lines) };
  return {
    isFine,
    text: joinIntoChunks([...lines, `Full report: ${escapeUnprintable(listPath(written, 'report'))}`]),
    fullReport: joinIntoChunks(editLines(report, NO_COLOURS, new Shortener())),
  };
}

/** Reads the output that an edit saved before it moved its refs. */
const savedOutput = (record: EditRecord, path: string): Output => ({
  isFine: record.isFine,
  text: piecesOfFile(path),
  record,
});

/** Returns true if the command should exit with status 0. */
export async function runEditAndPrint(options: EditOptions, job: EditJob): Promise<boolean> {
  requireMemory(0);
  const { amend, dryRun, format } = options;
  const command = sha1(`${format} ${job.identity}`);
  const colours = coloursFor(process.stdout);
  const allowed = allowedOn(options);
  async function edit(here: Site): Promise<Output> {
    const resumed = dryRun ? undefined : await resume(here, command, allowed);
    if (resumed?.outputPath) {
      const notice = `an earlier run committed this edit as ${shortId(commitOf(resumed))} and was stopped. The edit is complete now. This is the output of that run`;
      writeLines(process.stderr, noticeLines([new Advice(notice)]));
      return savedOutput(resumed, resumed.outputPath);
    }
    const [site, request] = await job.prepare(here);
    const origin = { here, command, outputOf: (outcome: EditOutcome) => outputOf(options, job, outcome, NO_COLOURS) };
    const outcome = await runEdit(site, {
      ...request,
      people: await readPeopleOption(options, site),
      amend,
      dryRun,
      allowed,
      origin,
    });
    const { record } = outcome;
    // Reuse the saved output, which has no colours, because formatting a large edit again would take seconds.
    if (record?.outputPath && (colours === NO_COLOURS || format === 'json'))
      return savedOutput(record, record.outputPath);
    return { ...outputOf(options, job, outcome, colours), record };
  }
  const { text, record, isFine } = await onSite(options, edit, job.location);
  if ((await writeChunks(process.stdout, text)) && record) removeRecord(record);
  return isFine;
}
