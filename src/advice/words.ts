import type { Command } from './edit.js';

type OptionValue = string | number | number[] | true | undefined;

type CommandSyntax = [name: string, operands: string[], options?: Record<string, OptionValue>];

const SYNTAX_BY_KIND: { [Kind in Command['kind']]: (command: Extract<Command, { kind: Kind }>) => CommandSyntax } = {
  fix: () => ['fix', []],
  migrate: ({ to }) => ['migrate', [], { to }],
  add: ({ key, account, email }) => ['add', [key], { account, email }],
  move: ({ keys, account }) => ['move', keys, { to: account }],
  merge: ({ account, into, withSettings }) => [
    'merge',
    [String(account)],
    { into, 'with-settings': withSettings || undefined },
  ],
  rename: ({ from, to, account }) => ['rename', [from, to], { account }],
  'rename-entry': ({ from, to }) => ['rename', [from, to], { entry: true }],
  remove: ({ keys, accounts }) => ['remove', keys, { account: accounts }],
  'remove-email': ({ email, account }) => ['remove', [], { email, account }],
  'remove-password': ({ account }) => ['remove', [], { password: true, account }],
  'remove-path': ({ path }) => ['remove', [], { path }],
  register: ({ name, creator, owner }) => ['register', [name], { creator, owner }],
  unregister: ({ name }) => ['unregister', [name]],
  plan: ({ to }) => ['plan', [], { to }],
  check: ({ rule, rev, since }) => ['check', [], { rule, rev, since }],
  apply: ({ path }) => ['apply', [path]],
  lookup: ({ accounts }) => ['lookup', [], { account: accounts }],
  undo: ({ commit }) => ['undo', [commit.slice(0, 12)]],
};

/** Returns the arguments of `idguard`, for a shell or a line of a plan. No value can be mistaken for an option. */
export function commandArguments(command: Command): string[] {
  const [name, operands, options = {}] = (SYNTAX_BY_KIND[command.kind] as (command: Command) => CommandSyntax)(command);
  const flags: string[] = [];
  for (const [option, values = []] of Object.entries(options)) {
    for (const value of Array.isArray(values) ? values : [values]) {
      if (value === true) flags.push(`--${option}`);
      else if (String(value).startsWith('-')) flags.push(`--${option}=${value}`);
      else flags.push(`--${option}`, String(value));
    }
  }
  for (const reason of ('allow' in command && command.allow) || []) flags.push('--allow', reason);
  const isAmbiguous = operands.some((word) => word.startsWith('-') && word !== '-');
  return isAmbiguous ? [name, ...flags, '--', ...operands] : [name, ...operands, ...flags];
}
