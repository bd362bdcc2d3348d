import { sumBy } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { requireMemory, watchMemory } from '../../base/limits.js';
import { CannotRun, listSome, messageOf, redact } from '../../base/messages.js';
import { EDIT_COMMANDS, parseEdit } from '../../edit/commands/table.js';
import type { EditRequest } from '../../edit/request.js';
import { accountsNamedBy, type Condition, isOnWholeTree, keysNamedBy, type Step } from '../../edit/step.js';
import { conditionsIn, inactiveInOldPlan, splitLine } from './words.js';

export const BASE_COMMENT = '# base ';
const BASE_LINE = /^#\s*base\s+[0-9a-f]{40}$/i;

/** A plan that has the first of these lines is only complete if it has the second. */
export const START_COMMENT = '# start of plan';
export const END_COMMENT = '# end of plan';

/** The text is in memory twice: as one string, and split into lines. */
const MEMORY_PER_BYTE_OF_TEXT = 4;
const SAMPLE_BYTES = 2 ** 16;
const FEWEST_LINES_SAMPLED = 5;
/** Reading stops after this many invalid lines. */
export const MOST_LINE_ERRORS = 1000;

/** Looks only at the start of the file, because an export that is given by mistake may be very large. */
function requirePlan(text: string, name: string): void {
  if (!/\S/.test(text)) throw new CannotRun(`${name} is empty`);
  const lines = text.slice(0, SAMPLE_BYTES).match(/^[^\S\r\n]*[^#\s].*/gm) ?? [];
  const isSampleLargeEnough = lines.length >= FEWEST_LINES_SAMPLED || (lines.length > 0 && text.length > SAMPLE_BYTES);
  const hasEdit = (line: string): boolean =>
    line.split(/\s+/, 3).some((word) => EDIT_COMMANDS.some((command) => command.name === word));
  if (!isSampleLargeEnough || lines.some(hasEdit)) return;
  throw new CannotRun(
    `${name} is not a plan: none of its first lines has a command such as "merge" or "rename". "idguard plan" writes a plan. If the file is an export of your users, put it after --people`,
  );
}

function requireComplete(lines: string[], name: string): void {
  const countOf = (comment: string): number => sumBy(lines, (line) => Number(line === comment));
  const isCutInFirstLine = lines.length === 1 && START_COMMENT.startsWith(lines[0] ?? '');
  if (isCutInFirstLine || countOf(START_COMMENT) > countOf(END_COMMENT))
    throw new CannotRun(
      `${name} is cut off: it lacks its last line, "${END_COMMENT}". Make the plan again. If you have shortened it on purpose, add that line`,
    );
}

export interface ReadPlan extends Pick<EditRequest, 'steps' | 'planBase'> {
  /** The lines that cannot be read, each with its number and cause. */
  lineErrors: string[];
}

function stepsOf(text: string, line: number, wereInactive: ReadonlySet<number>): Step[] {
  const { edits, comment } = splitLine(text);
  // U+FFFD replaces bytes that are not UTF-8, and must not end up in a username. In a comment it does no harm.
  if (text.includes('\ufffd') && edits.join().includes('\ufffd'))
    throw new CannotRun('the line is not UTF-8. Save the plan as UTF-8');
  const steps: Step[] = edits.map(parseEdit);
  const allow = flatMap(steps, (step) => step.allow ?? []);
  for (const [index, step] of steps.entries()) {
    const emptied = step.kind.startsWith('remove')
      ? accountsNamedBy(step).filter((each) => wereInactive.has(each))
      : [];
    const conditions = [
      ...(index === 0 && comment ? conditionsIn(comment) : []),
      ...emptied.map((account): Condition => ({ account, holds: 'is inactive' })),
    ];
    // The step is changed in place. A spread would give each copy its own shape in V8, which slows down long plans.
    step.line = line;
    if (allow.length > 0) step.allow = allow;
    if (conditions.length > 0) step.conditions = conditions;
  }
  return steps;
}

function openChoiceErrors(lines: string[]): string[] {
  const open = lines.flatMap((line, index) => (line.startsWith('?') ? index + 1 : []));
  if (open.length === 0) return [];
  const where = `${open.length === 1 ? 'line' : 'lines'} ${listSome(open, String)}`;
  return [
    `${where}: you have not decided between these choices yet. In each block of lines that start with "?", remove the "?" from one line, and delete the others`,
  ];
}

/** Returns false if `earlier` already has this `fix` or `migrate`, and otherwise adds it there. */
function isFirstOfItsKind(earlier: Step[], step: Step): boolean {
  const same = earlier.find(({ kind }) => kind === step.kind);
  if (same && keysNamedBy(same).join() !== keysNamedBy(step).join())
    throw new CannotRun('an earlier line migrates to the other mode');
  return !same && earlier.push(step) > 0;
}

export function readPlan(content: string, name: string): ReadPlan {
  requirePlan(content, name);
  requireMemory(MEMORY_PER_BYTE_OF_TEXT * content.length);
  const texts = content.split(/\r\n|\r|\n/).map((text) => text.trim());
  requireComplete(texts, name);
  const wereInactive = inactiveInOldPlan(texts);
  const steps: Step[] = [];
  const onWholeTree: Step[] = [];
  const lineErrors = openChoiceErrors(texts);
  for (const [index, text] of texts.entries()) {
    watchMemory();
    if (lineErrors.length >= MOST_LINE_ERRORS) break;
    if (text === '' || text.startsWith('#') || text.startsWith('?')) continue;
    try {
      const own = stepsOf(text, index + 1, wereInactive);
      steps.push(...own.filter((step) => !isOnWholeTree(step) || isFirstOfItsKind(onWholeTree, step)));
    } catch (error) {
      lineErrors.push(`line ${index + 1}: ${redact(messageOf(error).split(/\. To specify|\n/)[0] ?? '')}`);
    }
  }
  const base = texts.find((text) => BASE_LINE.test(text));
  return { steps, lineErrors, planBase: base?.slice(-40).toLowerCase() };
}
