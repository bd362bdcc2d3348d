// Runs an edit, and sees to it that its outcome is told.

import { currentRepository, isSameRepository } from '../advice/place.js';
import { Advice } from '../base/advice.js';
import { readIfPresent } from '../base/files.js';
import { sha1 } from '../base/sha1.js';
import { shortId } from '../base/text.js';
import { finishCheckout } from '../edit/checkout-journal.js';
import type { EditOutcome } from '../edit/outcome.js';
import type { EditRequest } from '../edit/request.js';
import { runEdit } from '../edit/run-edit.js';
import { dropIfUncommitted, recordTold, recordUntold, untoldEdit } from '../edit/untold.js';
import { removeKeepFiles } from '../git/keep-files.js';
import type { Location } from '../git/location.js';
import { type EditResult, toEditResult } from '../report/edit-result.js';
import { editLines } from '../report/edit-text.js';
import { effectsJson } from '../report/effects.js';
import { jsonLines } from '../report/json-lines.js';
import { noticeLines } from '../report/layout.js';
import { type Colours, coloursFor, NO_COLOURS, piecesOf, writeLines, writeWhole } from '../report/output.js';
import { routesAfter } from '../report/routes.js';
import type { Site } from '../site/site.js';
import type { CommonOptions } from './options.js';
import { type PeopleOptions, peopleIn } from './people.js';
import { onSite } from './progress.js';

export type EditOptions = PeopleOptions & { amend?: boolean };

export interface EditJob {
  location: Location;
  /** The same whenever the same edit is asked for. */
  identity: string;
  /** Gives the request, and the repository to make it in. */
  prepare(here: Site): Promise<[Site, EditRequest]>;
  lastLine?(result: EditResult, outcome: EditOutcome): string;
}

interface Output {
  isFine: boolean;
  text(colours: Colours): Iterable<string>;
  /** Is called once the text is out. */
  done?(): void;
}

/** Someone in a clone of All-Users may give --gerrit-site only for its settings, and not mean to edit the server. */
function serverNotices(options: CommonOptions, location: Location): Advice[] {
  const current = options.C === undefined ? currentRepository() : undefined;
  if (!current?.workTree || isSameRepository(current, location) || !seemsGerrits(current)) return [];
  return [
    new Advice(
      `this is about the server's ${location.gitDir}, not the clone that you are in. For the clone, give it with -C`,
    ),
  ];
}

/** A clone of All-Users or All-Projects names that project or a guarded ref in its config, or has fetched one. */
const seemsGerrits = ({ commonDir, gitDir }: Location): boolean =>
  [`${commonDir}/config`, `${commonDir}/packed-refs`, `${gitDir}/FETCH_HEAD`].some((path) =>
    /All-Users|All-Projects|meta\/(external-ids|config)/.test(readIfPresent(path)?.toString('latin1') ?? ''),
  );

function outputOf(options: EditOptions, { location, lastLine }: EditJob, edited: EditOutcome): Output {
  const outcome = { ...edited, notices: [...serverNotices(options, location), ...edited.notices] };
  const routes = routesAfter(outcome);
  const result = toEditResult(outcome, routes);
  const linesIn = (colours: Colours): Iterable<string> =>
    options.format === 'json'
      ? jsonLines({ ...result, ...effectsJson(outcome) })
      : editLines(result, outcome, routes, colours, lastLine?.(result, outcome));
  return { isFine: result.ok, text: (colours) => piecesOf(linesIn(colours)) };
}

/** The output of an earlier run of the same edit, if that got no further than its commit. */
async function outputLeftBehind(here: Site, digest: string): Promise<Output | undefined> {
  const untold = await untoldEdit(here);
  const text = untold?.digest === digest && readIfPresent(untold.output)?.toString();
  if (!untold || !text) return undefined;
  // Where the files cannot follow by themselves, the edit is refused with the commands for that.
  const head = await here.repository.resolve('HEAD');
  try {
    await finishCheckout(here, head ?? '');
  } catch {
    return undefined;
  }
  removeKeepFiles(here.repository.location);
  const notice = `this was committed as ${shortId(untold.commit)} by a run that was stopped. Here is what it had to say`;
  writeLines(process.stderr, noticeLines([new Advice(notice)]));
  return { isFine: untold.isFine, text: () => [text], done: () => recordTold(here, untold.commit) };
}

/** Returns whether all is well. */
export async function carryOut(options: EditOptions, job: EditJob): Promise<boolean> {
  const { amend, dryRun, format } = options;
  const digest = sha1(`${format} ${job.identity}`);
  async function edit(here: Site): Promise<Output> {
    const earlier = dryRun ? undefined : await outputLeftBehind(here, digest);
    if (earlier) return earlier;
    if (!dryRun) await dropIfUncommitted(here);
    let saved: Output | undefined;
    const beforeRefsMove = (outcome: EditOutcome): void => {
      const [main] = outcome.edits;
      if (!main) return;
      saved = { ...outputOf(options, job, outcome), done: () => recordTold(here, main.moves[0]?.to ?? '') };
      recordUntold(here, main, digest, saved.text(NO_COLOURS), saved.isFine);
    };
    const [site, request] = await job.prepare(here);
    const outcome = await runEdit(site, {
      ...request,
      people: await peopleIn(options, site),
      amend,
      dryRun,
      beforeRefsMove,
    });
    return saved && !outcome.refusal ? saved : { ...outputOf(options, job, outcome), done: saved?.done };
  }
  const output = await onSite(options, edit, job.location);
  if (await writeWhole(process.stdout, output.text(coloursFor(process.stdout)))) output.done?.();
  return output.isFine;
}
