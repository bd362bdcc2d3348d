// The edit commands, for both the command line and the lines of a plan.

import { parseArgs } from 'node:util';
import { memoize } from 'es-toolkit';
import { type Edit, FIX } from '../advice/edit.js';
import { distinct } from '../base/collections.js';
import { CannotRun, oneOf } from '../base/errors.js';
import { listSome, quote } from '../base/text.js';
import { FINAL_MODES, type FinalMode } from '../gerrit/mode.js';
import type { Reason } from '../harm/reasons.js';
import { REASONS } from '../harm/reasons.js';

export interface EditOption {
  name: string;
  /** The placeholder for the value, such as `<id>`. Absent if the option takes no value. */
  value?: string;
  description: string;
}

/** Every value that was given for each option. */
export type GivenOptions = Record<string, (string | boolean)[] | undefined>;

export interface EditCommand {
  name: string;
  /** The last operand may be repeated if it has three dots, and may be left out if it is in square brackets. */
  operands: string[];
  options: EditOption[];
  build(operands: string[], options: OptionValues): Edit;
}

export const isAccountNumber = (text: string): boolean => /^\d{1,10}$/.test(text) && Number(text) < 2 ** 31;

export function accountNumber(text: string): number {
  if (isAccountNumber(text)) return Number(text);
  throw new CannotRun(`expected an account number, got ${quote(text)}`);
}

class OptionValues {
  constructor(private readonly given: GivenOptions) {}

  all(name: string): string[] {
    return (this.given[name] ?? []).map(String);
  }

  optional(name: string): string | undefined {
    const [value, ...others] = distinct(this.all(name));
    if (others.length > 0) throw new CannotRun(`--${name} is given more than once`);
    return value;
  }

  required(name: string): string {
    const value = this.optional(name);
    if (value === undefined) throw new CannotRun(`--${name} is missing`);
    return value;
  }

  account(name = 'account'): number {
    return accountNumber(this.required(name));
  }
}

function buildRemoval(keys: string[], options: OptionValues): Edit {
  const [email, path, password] = ['email', 'path', 'password'].map((name) => options.optional(name));
  const accounts = options.all('account').map(accountNumber);
  const choices = [keys[0], email, path, password].filter((choice) => choice !== undefined).length;
  if (choices > 1 || choices + accounts.length === 0 || (path !== undefined && accounts.length > 0)) {
    throw new CannotRun(
      'remove needs exactly one of these: external IDs, --account alone, --email or --password with --account, or --path',
    );
  }
  if (email !== undefined) return { kind: 'remove-email', email, account: options.account() };
  if (password !== undefined) return { kind: 'remove-password', account: options.account() };
  return path === undefined ? { kind: 'remove', keys, accounts } : { kind: 'remove-path', path };
}

function buildRename([from = '', to = '']: string[], options: OptionValues): Edit {
  const account = options.optional('account') === undefined ? undefined : options.account();
  if (options.optional('entry') === undefined) return { kind: 'rename', from, to, account };
  if (account !== undefined) throw new CannotRun('use either --account or --entry with rename, not both');
  return { kind: 'rename-entry', from, to };
}

export const finalMode = (text: string): FinalMode => oneOf(FINAL_MODES, text, `--to is ${quote(text)}`);

export const parseReason = (text: string): Reason => oneOf(REASONS, text, `--allow is ${quote(text)}`);

const account = (description: string, name = 'account'): EditOption => ({ name, value: '<id>', description });

export const EDIT_COMMANDS: EditCommand[] = [
  {
    name: 'fix',
    operands: [],
    options: [],
    build: () => FIX,
  },
  {
    name: 'migrate',
    operands: [],
    options: [{ name: 'to', value: '<mode>', description: `the new mode: ${FINAL_MODES.join(' or ')}` }],
    build: (_, options) => ({ kind: 'migrate', to: finalMode(options.required('to')) }),
  },
  {
    name: 'add',
    operands: ['<external-id>'],
    options: [
      account('the number of the account that gets the external ID'),
      { name: 'email', value: '<address>', description: 'the email address to store with it' },
    ],
    build: ([key = ''], options) => ({
      kind: 'add',
      key,
      account: options.account(),
      email: options.optional('email'),
    }),
  },
  {
    name: 'move',
    operands: ['<external-ids...>'],
    options: [account('the number of the account that gets them', 'to')],
    build: (keys, options) => ({ kind: 'move', keys, account: options.account('to') }),
  },
  {
    name: 'merge',
    operands: ['<account>'],
    options: [
      account('the number of the account to keep', 'into'),
      {
        name: 'with-settings',
        description: 'copy SSH keys, HTTP tokens and watched projects even if the first account is inactive',
      },
    ],
    build: ([id = ''], options) => ({
      kind: 'merge',
      account: accountNumber(id),
      into: options.account('into'),
      withSettings: options.optional('with-settings') ? true : undefined,
    }),
  },
  {
    name: 'rename',
    operands: ['<old>', '<new>'],
    options: [
      account('the account to rename, if several have that name'),
      { name: 'entry', description: 'rename only the entry in serviceuser.db' },
    ],
    build: buildRename,
  },
  {
    name: 'remove',
    operands: ['[external-ids...]'],
    options: [
      account('the account to delete from; on its own, deletes all its external IDs'),
      { name: 'email', value: '<address>', description: 'delete this email address from the account' },
      { name: 'password', description: "delete the HTTP password stored with the account's username" },
      { name: 'path', value: '<path>', description: 'delete the file at this path of refs/meta/external-ids' },
    ],
    build: buildRemoval,
  },
  {
    name: 'register',
    operands: ['<name>'],
    options: [
      { name: 'creator', value: '<name>', description: 'the username to record as its creator' },
      { name: 'owner', value: '<uuid>', description: 'the UUID of the group that manages it' },
    ],
    build: ([name = ''], options) => ({
      kind: 'register',
      name,
      creator: options.required('creator'),
      owner: options.optional('owner'),
    }),
  },
  {
    name: 'unregister',
    operands: ['<name>'],
    options: [],
    build: ([name = '']) => ({ kind: 'unregister', name }),
  },
];

export function buildEdit(command: EditCommand, operands: string[], given: GivenOptions): Edit {
  const requiredCount = command.operands.filter((operand) => operand.startsWith('<')).length;
  const isRepeatable = command.operands.at(-1)?.includes('...');
  if (operands.length < requiredCount || (operands.length > command.operands.length && !isRepeatable)) {
    const got = operands.length > 0 ? listSome(operands, quote) : 'none';
    throw new CannotRun(`${command.name} expects ${command.operands.join(' ') || 'only options'}, but got ${got}`);
  }
  return command.build(operands, new OptionValues(given));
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
