import { parseArgs } from 'node:util';
import { CannotRun } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Action } from '../edit/action.js';
import { buildAction, EDIT_COMMANDS, type GivenOptions } from '../edit/commands.js';

export function actionOf([name = '', ...args]: string[]): Action {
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
