import { parseArgs } from 'node:util';
import { CannotRun, messageOf } from '../base/errors.js';
import { listSome, quote, redact } from '../base/text.js';
import { detectRefusedEncoding } from '../config/encoding.js';
import type { Action, EditRequest } from '../edit/action.js';
import { buildAction, EDIT_COMMANDS, type GivenOptions } from '../edit/commands.js';
import { migrationOf } from '../edit/needs.js';
import { splitWords } from './words.js';

export const BASE_COMMENT = '# base ';

function actionOf([name = '', ...args]: string[]): Action {
  const command = EDIT_COMMANDS.find((each) => each.name === name);
  if (!command)
    throw new CannotRun(
      `${quote(name)} is no edit; expected one of ${EDIT_COMMANDS.map((each) => each.name).join(', ')}`,
    );
  const options = Object.fromEntries(
    command.options.map((option) => [
      option.name,
      { type: option.value ? 'string' : 'boolean', multiple: true } as const,
    ]),
  );
  const { values, positionals } = parseArgs({ args, options, allowPositionals: true });
  return buildAction(command, positionals, values as GivenOptions);
}

function decodePlan(bytes: Buffer, name: string): string {
  const recoded = detectRefusedEncoding(bytes);
  if (recoded && !recoded.utf8) throw new CannotRun(`${name} looks like UTF-16, but is damaged. Save it as UTF-8`);
  const text = (recoded?.utf8 ?? bytes).toString();
  if (text.includes('\0')) throw new CannotRun(`${name} is no text in UTF-8 or UTF-16. Save it as UTF-8`);
  if (text.trim() === '') throw new CannotRun(`${name} is empty`);
  return text;
}

/** Any mistake is refused, with its line. */
export function readPlan(bytes: Buffer, name: string): Pick<EditRequest, 'actions' | 'planBase'> {
  const lines = decodePlan(bytes, name)
    .split(/\r\n|\r|\n/)
    .map((line) => line.trim());
  const actions: Action[] = [];
  const open = lines.flatMap((line, place) => (line.startsWith('?') ? place + 1 : []));
  if (open.length > 0) {
    const where = `${open.length === 1 ? 'line' : 'lines'} ${listSome(open, String)}`;
    throw new CannotRun(`${name}, ${where}: a choice is still open. Keep one by deleting its ?, and delete the others`);
  }
  for (const [place, line] of lines.entries()) {
    try {
      const words = splitWords(line);
      if (words.length === 0) continue;
      // A guess at the encoding could become somebody's name. In a comment it does no harm.
      if (line.includes('\ufffd') && words.join().includes('\ufffd'))
        throw new CannotRun('it is not UTF-8. Save the plan as UTF-8');
      const action = { ...actionOf(words), line: place + 1 };
      const { wholeTree } = action.needs;
      if (wholeTree && actions.some(({ needs }) => needs.wholeTree === wholeTree)) continue;
      if (wholeTree && wholeTree !== 'fix' && migrationOf(actions))
        throw new CannotRun('the plan already migrates the other way');
      actions.push(action);
    } catch (error) {
      throw new CannotRun(`${name}, line ${place + 1}: ${redact(messageOf(error).split(/\. To specify|\n/)[0] ?? '')}`);
    }
  }
  return {
    actions,
    planBase: lines.map((line) => /^#\s*base\s+([0-9a-f]{40})$/i.exec(line)?.[1]?.toLowerCase()).find(Boolean),
  };
}
