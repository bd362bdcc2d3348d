// The edit commands, for both the command line and the lines of a plan.

import { parseArgs } from 'node:util';
import { memoize } from 'es-toolkit';
import { type Edit, FIX } from '../advice/edit.js';
import { distinct } from '../base/collections.js';
import { CannotRun, oneOf } from '../base/errors.js';
import { listSome, quote } from '../base/text.js';
import { FINAL_MODES, type FinalMode } from '../gerrit/mode.js';

export interface EditOption {
  name: string;
  /** Absent for an option that takes no value. */
  value?: string;
  description: string;
}

/** Every value that was given for each option. */
export type GivenOptions = Record<string, (string | boolean)[] | undefined>;

export interface EditCommand {
  name: string;
  description: string;
  /** A last one that ends in three dots may be repeated, and in brackets left out. */
  operands: string[];
  options: EditOption[];
  examples: string[];
  build(operands: string[], options: Options): Edit;
}

export function accountNumber(text: string): number {
  if (/^\d{1,10}$/.test(text) && Number(text) < 2 ** 31) return Number(text);
  throw new CannotRun(`Expected an account number, got ${quote(text)}`);
}

class Options {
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

function buildRemoval(keys: string[], options: Options): Edit {
  const [email, path, password] = ['email', 'path', 'password'].map((name) => options.optional(name));
  const accounts = options.all('account').map(accountNumber);
  const choices = [keys[0], email, path, password].filter((choice) => choice !== undefined).length;
  if (choices > 1 || choices + accounts.length === 0 || (path !== undefined && accounts.length > 0)) {
    throw new CannotRun('remove takes either keys or --account, or one of --email, --password and --path');
  }
  if (email !== undefined) return { kind: 'remove-email', email, account: options.account() };
  if (password !== undefined) return { kind: 'remove-password', account: options.account() };
  return path === undefined ? { kind: 'remove', keys, accounts } : { kind: 'remove-path', path };
}

function buildRename([from = '', to = '']: string[], options: Options): Edit {
  const account = options.optional('account') === undefined ? undefined : options.account();
  if (options.optional('entry') === undefined) return { kind: 'rename', from, to, account };
  if (account !== undefined) throw new CannotRun('rename takes either --account or --entry');
  return { kind: 'rename-entry', from, to };
}

export const finalMode = (text: string): FinalMode => oneOf(FINAL_MODES, text, `--to is ${quote(text)}`);

const account = (description: string, name = 'account'): EditOption => ({ name, value: '<id>', description });

export const EDIT_COMMANDS: EditCommand[] = [
  {
    name: 'fix',
    description: 'refile misfiled notes, delete stray files, and respell service users',
    operands: [],
    options: [],
    examples: ['fix --dry-run', 'fix --amend'],
    build: () => FIX,
  },
  {
    name: 'migrate',
    description: 'refile the username: and gerrit: notes for another mode',
    operands: [],
    options: [{ name: 'to', value: '<mode>', description: FINAL_MODES.join(' or ') }],
    examples: ['migrate --to case-insensitive --dry-run'],
    build: (_, options) => ({ kind: 'migrate', to: finalMode(options.required('to')) }),
  },
  {
    name: 'add',
    description: 'give an account a new external ID',
    operands: ['<key>'],
    options: [account('the account'), { name: 'email', value: '<address>', description: 'the email of the new ID' }],
    examples: ['add keycloak-oauth:kim --account 1000042 --email kim@example.com'],
    build: ([key = ''], options) => ({
      kind: 'add',
      key,
      account: options.account(),
      email: options.optional('email'),
    }),
  },
  {
    name: 'move',
    description: 'give external IDs to another account',
    operands: ['<keys...>'],
    options: [account('the account that gets them', 'to')],
    examples: ['move keycloak-oauth:kim --to 1000042'],
    build: (keys, options) => ({ kind: 'move', keys, account: options.account('to') }),
  },
  {
    name: 'merge',
    description: "give one person's second account to the first, and deactivate it",
    operands: ['<id>'],
    options: [account('the account that stays', 'into')],
    examples: ['merge 1000077 --into 1000042'],
    build: ([id = ''], options) => ({ kind: 'merge', account: accountNumber(id), into: options.account('into') }),
  },
  {
    name: 'rename',
    description: "change an account's username: and gerrit: keys, or one whole key",
    operands: ['<old>', '<new>'],
    options: [
      account('whose name it is, if several accounts have it'),
      { name: 'entry', description: 'only the entry in serviceuser.db' },
    ],
    examples: ['rename JohnDoe john.doe', 'rename 10901 google-oauth:10901'],
    build: buildRename,
  },
  {
    name: 'remove',
    description: 'delete external IDs, an email, a password or a file',
    operands: ['[keys...]'],
    options: [
      account('all IDs of this account, or whose keys, email or password'),
      { name: 'email', value: '<address>', description: "this address, from the account's notes and preferredEmail" },
      { name: 'password', description: "the HTTP password in the account's notes" },
      { name: 'path', value: '<path>', description: 'the file at this path of the notes tree' },
    ],
    examples: [
      'remove username:JohnDoe gerrit:JohnDoe',
      'remove --account 1000077',
      'remove --email kim@example.com --account 1000077',
    ],
    build: buildRemoval,
  },
  {
    name: 'register',
    description: 'add an existing account to serviceuser.db',
    operands: ['<name>'],
    options: [
      { name: 'creator', value: '<name>', description: 'the username of its creator' },
      { name: 'owner', value: '<uuid>', description: 'the group that owns it' },
    ],
    examples: ['-C All-Projects register BuildBot --creator admin'],
    build: ([name = ''], options) => ({
      kind: 'register',
      name,
      creator: options.required('creator'),
      owner: options.optional('owner'),
    }),
  },
  {
    name: 'unregister',
    description: 'delete an entry of serviceuser.db',
    operands: ['<name>'],
    options: [],
    examples: ['-C All-Projects unregister BuildBot'],
    build: ([name = '']) => ({ kind: 'unregister', name }),
  },
];

export function buildEdit(command: EditCommand, operands: string[], given: GivenOptions): Edit {
  const fewest = command.operands.filter((operand) => operand.startsWith('<')).length;
  const isRepeatable = command.operands.at(-1)?.includes('...');
  if (operands.length < fewest || (operands.length > command.operands.length && !isRepeatable)) {
    const got = operands.length > 0 ? listSome(operands, quote) : 'none';
    throw new CannotRun(`${command.name} takes ${command.operands.join(' ') || 'only options'}, and got ${got}`);
  }
  return command.build(operands, new Options(given));
}

const optionsOf = memoize(({ options }: EditCommand) =>
  Object.fromEntries(
    options.map(({ name, value }) => [name, { type: value ? 'string' : 'boolean', multiple: true } as const]),
  ),
);

/** Operands, and then at most one option with its value. Node's parser would take seconds for a long plan of these. */
function parsePlain(
  { options }: EditCommand,
  args: string[],
): { values: GivenOptions; positionals: string[] } | undefined {
  if (!args.some((word) => word.startsWith('-'))) return { values: {}, positionals: args };
  const option = options.find(({ name, value }) => value && args.at(-2) === `--${name}`);
  const isPlain = option && args.every((word, place) => word.startsWith('-') === (place === args.length - 2));
  return isPlain ? { values: { [option.name]: args.slice(-1) }, positionals: args.slice(0, -2) } : undefined;
}

/** Reads the words of a plan's line. */
export function parseEdit([name = '', ...args]: string[]): Edit {
  const command = EDIT_COMMANDS.find((each) => each.name === name);
  if (!command)
    throw new CannotRun(
      `${quote(name)} is no edit; expected one of ${EDIT_COMMANDS.map((each) => each.name).join(', ')}`,
    );
  const { values, positionals } =
    parsePlain(command, args) ?? parseArgs({ args, options: optionsOf(command), allowPositionals: true });
  return buildEdit(command, positionals, values as GivenOptions);
}
