import { displayPath } from '../base/messages.js';
import type { FinalMode } from '../gerrit/key.js';
import type { Note, ReadableNote } from '../gerrit/note.js';
import type { Reason } from '../harm/harm.js';

type EditOfAnyKind =
  | { kind: 'fix' }
  | { kind: 'migrate'; to: FinalMode }
  | { kind: 'add'; key: string; account: number; email?: string }
  | { kind: 'move'; keys: string[]; account: number }
  | { kind: 'merge'; account: number; into: number; withSettings?: boolean }
  | { kind: 'close'; account: number; freeNames?: true; erase?: true; serviceUsersTo?: number }
  /** `isSuggested` marks a new name that a plan has made up. */
  | { kind: 'rename'; from: string; to: string; account?: number; isSuggested?: boolean }
  | { kind: 'rename-entry'; from: string; to: string }
  /** If `keys` is empty, all external IDs of the accounts are removed. */
  | { kind: 'remove'; keys: string[]; accounts: number[] }
  | { kind: 'remove-email'; email: string; account: number }
  | { kind: 'remove-password'; account: number }
  | { kind: 'remove-path'; path: string }
  | { kind: 'register'; name: string; creator?: string; owner?: string; handOver?: true }
  | { kind: 'unregister'; name: string };

/** An edit stays a typed value from a rule's hint to its action. It is only text when it is printed or parsed. */
export type Edit = EditOfAnyKind & { allow?: Reason[] };

/** Any idguard command that is printed. */
export type Command =
  | Edit
  | { kind: 'plan'; to?: FinalMode }
  | { kind: 'check'; rule?: string; rev?: string; since?: string }
  | { kind: 'apply'; path: string }
  | { kind: 'lookup'; accounts: number[] }
  | { kind: 'log'; text: string }
  | { kind: 'undo'; commit: string };

export const FIX: Edit = { kind: 'fix' };

export const keyRemoval = ({ content }: ReadableNote): Edit => ({
  kind: 'remove',
  keys: [content.key],
  accounts: [content.account],
});
export const accountRemoval = (account: number): Edit => ({ kind: 'remove', keys: [], accounts: [account] });
export const pathRemoval = ({ entry }: Note): Edit => ({ kind: 'remove-path', path: displayPath(entry.path) });

/** A plan prints this where the user has to choose a name. It must never be accepted as a real name. */
export const NAME_PLACEHOLDER = 'NEW-NAME';

type OptionValue = string | number | number[] | boolean | undefined;

type CommandSyntax = [name: string, operands: string[], options?: Record<string, OptionValue>];

const SYNTAX_BY_KIND: { [Kind in Command['kind']]: (command: Extract<Command, { kind: Kind }>) => CommandSyntax } = {
  fix: () => ['fix', []],
  migrate: ({ to }) => ['migrate', [], { to }],
  add: ({ key, account, email }) => ['add', [key], { account, email }],
  move: ({ keys, account }) => ['move', keys, { to: account }],
  merge: ({ account, into, withSettings }) => ['merge', [String(account)], { into, 'with-settings': withSettings }],
  close: ({ account, freeNames, erase, serviceUsersTo }) => [
    'close',
    [String(account)],
    { 'free-names': freeNames, erase, 'service-users-to': serviceUsersTo },
  ],
  log: ({ text }) => ['log', [text]],
  rename: ({ from, to, account }) => ['rename', [from, to], { account }],
  'rename-entry': ({ from, to }) => ['rename', [from, to], { entry: true }],
  remove: ({ keys, accounts }) => ['remove', keys, { account: accounts }],
  'remove-email': ({ email, account }) => ['remove', [], { email, account }],
  'remove-password': ({ account }) => ['remove', [], { password: true, account }],
  'remove-path': ({ path }) => ['remove', [], { path }],
  register: ({ name, creator, owner, handOver }) => ['register', [name], { 'hand-over': handOver, creator, owner }],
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
      if (value === false) continue;
      if (value === true) flags.push(`--${option}`);
      else if (String(value).startsWith('-')) flags.push(`--${option}=${value}`);
      else flags.push(`--${option}`, String(value));
    }
  }
  for (const reason of ('allow' in command && command.allow) || []) flags.push('--allow', reason);
  const isAmbiguous = operands.some((word) => word.startsWith('-') && word !== '-');
  return isAmbiguous ? [name, ...flags, '--', ...operands] : [name, ...operands, ...flags];
}
