import type { OptionValues } from 'commander';
import { camelCase, difference } from 'es-toolkit';
import { currentRepository, isSameRepository } from '../advice/command-context.js';
import { readIfPresent } from '../base/files.js';
import { requireMemory } from '../base/limits.js';
import { Advice, CannotRun, escapeUnprintable, show } from '../base/messages.js';
import { carryOut, type RequestedEdit } from '../edit/carry-out.js';
import type { EditCommand, EditOption } from '../edit/commands/command.js';
import { buildEdit } from '../edit/commands/table.js';
import { type EditOutcome, isFine } from '../edit/outcome.js';
import { Conflict } from '../edit/refusal.js';
import { belongsInAllProjects, type EditRequest } from '../edit/request.js';
import { listPath, saveFullReport, saveLists } from '../edit/write/lists.js';
import type { Location } from '../git/location.js';
import { toEditResult } from '../report/edit-result.js';
import { type EditReport, editLines } from '../report/edit-text.js';
import { effectsJson } from '../report/effects.js';
import { jsonLines } from '../report/json-lines.js';
import { Style, styleFor } from '../report/layout.js';
import { nextStepsAfter } from '../report/next-steps.js';
import { coloursFor, joinIntoChunks, streamLines } from '../report/output.js';
import type { Site } from '../site/site.js';
import { allowedOn, type CommonOptions, locate } from './options.js';
import { type PeopleOptions, pluginFor } from './people.js';
import { endProgress, onSite } from './progress.js';
import { requireGerrit, runNextSteps } from './run-steps.js';

// Runs an edit and prints its result.

export type EditOptions = PeopleOptions & { amend?: boolean; message?: string; runNextSteps?: boolean };

type EditJob = Pick<RequestedEdit, 'identity' | 'steps' | 'planBase' | 'revision'>;

/** An edit runs again if somebody else has changed the same accounts meanwhile. */
const MOST_RUNS = 3;

/** Someone in a clone of All-Users may give --gerrit-site only for its settings, and not mean to edit the server. */
function serverNotices(options: CommonOptions, location: Location): Advice[] {
  const current = options.C === undefined ? currentRepository() : undefined;
  if (!current?.workTree || isSameRepository(current, location) || !looksLikeGerritClone(current)) return [];
  const text = `this edit is for the server's repository ${location.gitDir}, not for the clone that you are in. To edit the clone instead, name it with -C`;
  return [new Advice(text)];
}

/**
 * A clone of All-Users or All-Projects names that project or one of the two checked refs in its config, or has fetched
 * such a ref.
 */
const looksLikeGerritClone = ({ commonDir, gitDir }: Location): boolean =>
  [`${commonDir}/config`, `${commonDir}/packed-refs`, `${gitDir}/FETCH_HEAD`].some((path) =>
    /All-Users|All-Projects|meta\/(external-ids|config)/.test(readIfPresent(path)?.toString('latin1') ?? ''),
  );

/** Also saves the files that the lines refer to. */
function linesOf(options: EditOptions, report: EditReport): Iterable<string> {
  const { outcome, stepLists, done, additions } = report;
  const [written] = outcome.dryRun ? [] : outcome.edits;
  if (written) saveLists(written, outcome);
  if (options.format === 'json')
    return jsonLines({ ...toEditResult(outcome, stepLists, done), ...additions.json, ...effectsJson(outcome) });

  if (!written || options.full) return editLines(report, styleFor(options));
  const style = new Style(coloursFor(process.stdout), 'See the full report');
  const lines = [...editLines(report, style)];
  if (!style.hasShortened) return lines;
  saveFullReport(written, joinIntoChunks(editLines(report, new Style())));
  return [...lines, `Full report: ${escapeUnprintable(listPath(written, 'report'))}`];
}

export const locationFor = (options: EditOptions, request: EditRequest): Location =>
  locate(options, undefined, belongsInAllProjects(request) ? 'allProjects' : 'allUsers');

/** Returns true if the command should exit with status 0. */
export async function runEditAndPrint(options: EditOptions, job: EditJob): Promise<boolean> {
  const location = locationFor(options, job);
  requireMemory(0);
  const { args, amend, message, dryRun = false, runNextSteps: callsGerrit } = options;
  if (message !== undefined && (message.trim() === '' || show(message) !== message))
    throw new CannotRun('-m needs one line of at most 300 characters, without a password');
  let failure: CannotRun | undefined;
  const { extend, additions } = pluginFor(options);

  for (let runs = 1; ; runs++) {
    const runsAgain = ({ refusal }: EditOutcome): boolean => refusal instanceof Conflict && runs < MOST_RUNS;
    async function print(outcome: EditOutcome): Promise<void> {
      if (runsAgain(outcome)) return;
      const notices = [...serverNotices(options, location), ...outcome.notices];
      const lists = nextStepsAfter(outcome, callsGerrit);
      const toRun = callsGerrit && !outcome.dryRun ? lists.flatMap(({ steps }) => steps) : [];
      const { done, ...result } = await runNextSteps(outcome.site, toRun);
      failure = result.failure;
      const stepLists = lists.map((list) => ({ ...list, steps: difference(list.steps, done) }));
      const report = { outcome: { ...outcome, notices }, additions: additions(outcome), stepLists, done, args };
      const lines = linesOf(options, report);
      endProgress();
      await streamLines(lines);
    }
    const command = { ...job, amend, message, dryRun, allowed: allowedOn(options), extend, report: print };
    async function run(here: Site): Promise<EditOutcome> {
      if (callsGerrit) await requireGerrit(here);
      return carryOut(here, command);
    }
    const outcome = await onSite(options, run, location);
    if (failure) throw failure;
    if (!runsAgain(outcome)) return isFine(outcome);
  }
}

export function runEditCommand(command: EditCommand, options: EditOptions, operands: string[]): Promise<boolean> {
  const valuesOf = ({ name, value }: EditOption): string[] => {
    const given = (options as OptionValues)[camelCase(name)];
    if (given === undefined) return [];
    return value ? given : ['true'];
  };
  const given = Object.fromEntries(command.options.map((option) => [option.name, valuesOf(option)]));
  const edit = buildEdit(command, operands, given);
  return runEditAndPrint(options, { steps: [edit], identity: JSON.stringify(edit) });
}

export const runUndoCommand = (options: EditOptions, revision: string): Promise<boolean> =>
  runEditAndPrint(options, { steps: [], revision, identity: `undo ${revision}` });
