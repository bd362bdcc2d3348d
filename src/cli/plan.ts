import { negate } from 'es-toolkit';
import { LIMITS } from '../base/limits.js';
import { Advice, CannotRun, count, messageOf, oneOf, quote } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { decodeLeniently, readInput } from '../config/text-input.js';
import { finalMode } from '../edit/commands/migrate.js';
import { runEdit } from '../edit/run-edit.js';
import { isOnWholeTree } from '../edit/step.js';
import { ACCEPTABLE_KINDS } from '../plan/entry.js';
import { MOST_LINE_ERRORS, type ReadPlan, readPlan } from '../plan/file/read-plan.js';
import { planLines } from '../plan/file/write-plan.js';
import { makePlan } from '../plan/make-plan.js';
import { extendPlan } from '../provider/plan/extension.js';
import { failuresOf } from '../report/edit-result.js';
import { planJson } from '../report/plan-json.js';
import { type EditOptions, locationFor, runEditAndPrint } from './edits.js';
import { type CommonOptions, inputPath, print } from './options.js';
import { type PeopleOptions, pluginFor, readPeopleOption } from './people.js';
import { onSite } from './progress.js';

async function readPlanFile(options: CommonOptions, path: string, name: string): Promise<[hash: string, text: string]> {
  const file = inputPath(options, path);
  try {
    const bytes = await readInput(file, LIMITS.textFileBytes);
    // An editor may have saved the full names in the comments in another encoding, which does no harm.
    if (bytes) return [sha1(bytes), decodeLeniently(bytes)];
  } catch (error) {
    throw new CannotRun(`${name} cannot be read: ${messageOf(error)}`);
  }
  throw new CannotRun(`there is no file ${file}`);
}

const MOST_LINES_SHOWN = 10;

/**
 * Builds the error for a plan with invalid lines. A dry run also tries the valid lines, so that it reports every line
 * that fails.
 */
async function invalidPlanError(options: EditOptions, plan: ReadPlan, name: string): Promise<CannotRun> {
  const steps = plan.steps.filter(negate(isOnWholeTree));
  const request = { ...plan, steps, dryRun: true, extend: pluginFor(options).extend };
  const location = locationFor(options, request);
  const outcome =
    options.dryRun && steps.length > 0 && (await onSite(options, (site) => runEdit(site, request), location));
  const failures = outcome ? failuresOf(outcome).map(({ message }) => message.text) : [];
  const all = plan.lineErrors.concat(failures);
  const shown = options.full ? all.length : MOST_LINES_SHOWN;
  const [first, ...details] = all.slice(0, shown).map((text) => `${name}, ${text}`);
  const atLeast = plan.lineErrors.length >= MOST_LINE_ERRORS ? 'at least ' : '';
  const more = all.length - shown;
  if (more > 0) details.push(`${name} has problems in ${atLeast}${count(more, 'more line')}. Add --full to list them`);
  const error = new CannotRun(first ?? '');
  error.furtherAdvice.push(...details.map((text) => new Advice(text)));
  return error;
}

export async function runPlan(options: PeopleOptions & { to?: string; accept?: string[] }): Promise<boolean> {
  const accept = options.accept?.map((name) => oneOf(ACCEPTABLE_KINDS, name, `--accept is ${quote(name)}`));
  const to = options.to === undefined ? undefined : finalMode(options.to);
  const { made, read } = await onSite(options, async (site) => {
    const file = await readPeopleOption(options, site);
    const made = await makePlan(site, { to, accept, extend: (opened) => extendPlan(opened, file) });
    return { made, read: file?.read };
  });
  print(options, { toJSON: () => ({ ...planJson(made), read }) }, () => planLines(made));
  return true;
}

export async function runApply(options: EditOptions, path: string): Promise<boolean> {
  const name = path === '-' ? 'the plan' : path;
  const [hash, text] = await readPlanFile(options, path, name);
  const plan = readPlan(text, name);
  if (plan.lineErrors.length > 0) throw await invalidPlanError(options, plan, name);
  return await runEditAndPrint(options, { ...plan, identity: hash });
}
