import { parseArgs } from 'node:util';
import { memoize } from 'es-toolkit';
import type { Edit } from '../../advice/edit.js';
import { CannotRun } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { buildEdit, EDIT_COMMANDS, type EditCommand, type GivenOptions } from '../../edit/commands.js';

const optionsOf = memoize(({ options }: EditCommand) =>
  Object.fromEntries(
    options.map(({ name, value }) => [name, { type: value ? 'string' : 'boolean', multiple: true } as const]),
  ),
);

export function parseEdit([name = '', ...args]: string[]): Edit {
  const command = EDIT_COMMANDS.find((each) => each.name === name);
  if (!command)
    throw new CannotRun(
      `${quote(name)} is no edit; expected one of ${EDIT_COMMANDS.map((each) => each.name).join(', ')}`,
    );
  const { values, positionals } = parseArgs({ args, options: optionsOf(command), allowPositionals: true });
  return buildEdit(command, positionals, values as GivenOptions);
}
