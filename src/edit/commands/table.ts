import { parseArgs } from 'node:util';
import { memoize } from 'es-toolkit';
import type { Edit } from '../../advice/idguard.js';
import { CannotRun, listSome, oneOf, quote } from '../../base/messages.js';
import { REASONS, type Reason } from '../../harm/harm.js';
import { ADD } from './add.js';
import { CLOSE } from './close.js';
import { type EditCommand, type EditDefinition, type EditOption, type GivenOptions, OptionValues } from './command.js';
import { FIX_COMMAND } from './fix.js';
import { MERGE } from './merge.js';
import { MIGRATE } from './migrate.js';
import { MOVE } from './move.js';
import { REGISTER, UNREGISTER } from './register.js';
import { REMOVE } from './remove.js';
import { RENAME } from './rename.js';

const COMMANDS_BY_TASK = {
  'Clean up or migrate a site:': { fix: FIX_COMMAND, migrate: MIGRATE },
  'Change one account:': { add: ADD, move: MOVE, merge: MERGE, close: CLOSE, rename: RENAME, remove: REMOVE },
  'Change service users:': { register: REGISTER, unregister: UNREGISTER },
};

export const EDIT_COMMANDS: EditCommand[] = Object.entries(COMMANDS_BY_TASK).flatMap(([task, commands]) =>
  Object.entries(commands).map(([name, command]) => ({ ...(command as EditDefinition), name, task })),
);

const commandOfKind = memoize((kind: string) => EDIT_COMMANDS.find(({ name }) => name === kind.split('-')[0]));

export const commandOf = ({ kind }: Edit) =>
  commandOfKind(kind) as unknown as Pick<EditDefinition<Edit['kind']>, 'summary' | 'apply' | 'repository'>;

export const parseReason = (text: string): Reason => oneOf(REASONS, text, `--allow is ${quote(text)}`);

export function buildEdit(command: EditCommand, operands: string[], given: GivenOptions): Edit {
  const requiredCount = command.operands.filter((operand) => operand.startsWith('<')).length;
  const isRepeatable = command.operands.at(-1)?.includes('...');
  if (operands.length < requiredCount || (operands.length > command.operands.length && !isRepeatable)) {
    const got = operands.length > 0 ? listSome(operands, quote) : 'none';
    throw new CannotRun(`${command.name} expects ${command.operands.join(' ') || 'only options'}, but got ${got}`);
  }
  return command.parse(operands, new OptionValues(given));
}

const ALLOW_OPTION: EditOption = { name: 'allow', value: '<reason>', description: '' };

const optionsOf = memoize(({ options }: EditCommand) =>
  Object.fromEntries(
    [...options, ALLOW_OPTION].map(({ name, value }) => [
      name,
      { type: value ? 'string' : 'boolean', multiple: true } as const,
    ]),
  ),
);

/**
 * A fast path for operands that are followed by at most one option with its value. Returns undefined for anything else.
 * Node's `parseArgs` would take seconds for a long plan of such lines.
 */
function parseSimpleArgs(
  { options }: EditCommand,
  args: string[],
): { values: GivenOptions; positionals: string[] } | undefined {
  if (!args.some((word) => word.startsWith('-'))) return { values: {}, positionals: args };
  const option = options.find(({ name, value }) => value && args.at(-2) === `--${name}`);
  const isSimple = option && args.every((word, index) => word.startsWith('-') === (index === args.length - 2));
  return isSimple ? { values: { [option.name]: args.slice(-1) }, positionals: args.slice(0, -2) } : undefined;
}

/** Parses the words of one line of a plan. */
export function parseEdit([name = '', ...args]: string[]): Edit {
  const command = EDIT_COMMANDS.find((each) => each.name === name);
  if (!command)
    throw new CannotRun(
      `${quote(name)} is not a command that a plan can contain; expected one of ${EDIT_COMMANDS.map((each) => each.name).join(', ')}`,
    );
  const { values, positionals } =
    parseSimpleArgs(command, args) ?? parseArgs({ args, options: optionsOf(command), allowPositionals: true });
  const edit = buildEdit(command, positionals, values as GivenOptions);
  return values.allow ? { ...edit, allow: (values.allow as string[]).map(parseReason) } : edit;
}
