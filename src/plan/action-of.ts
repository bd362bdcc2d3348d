import { parseArgs } from 'node:util';
import { memoize } from 'es-toolkit';
import { CannotRun } from '../base/errors.js';
import { quote } from '../base/text.js';
import type { Action } from '../edit/action.js';
import { buildAction, EDIT_COMMANDS, type EditCommand, type GivenOptions } from '../edit/commands.js';

const optionsOf = memoize(({ options }: EditCommand) =>
  Object.fromEntries(
    options.map(({ name, value }) => [name, { type: value ? 'string' : 'boolean', multiple: true } as const]),
  ),
);

export function actionOf([name = '', ...args]: string[]): Action {
  const command = EDIT_COMMANDS.find((each) => each.name === name);
  if (!command)
    throw new CannotRun(
      `${quote(name)} is no edit; expected one of ${EDIT_COMMANDS.map((each) => each.name).join(', ')}`,
    );
  const { values, positionals } = parseArgs({ args, options: optionsOf(command), allowPositionals: true });
  return buildAction(command, positionals, values as GivenOptions);
}
