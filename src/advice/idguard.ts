// This folder builds the commands that idguard prints for the user to run: its own, and those for git and Gerrit.

import { memoizeByObject } from '../base/collections.js';
import { Advice, displayPath, show } from '../base/messages.js';
import type { FinalMode } from '../gerrit/key.js';
import type { Note, ReadableNote } from '../gerrit/note.js';
import { repositoryAt } from '../git/location.js';
import type { Reason } from '../harm/harm.js';
import { type CommandContext, currentRepository, isSameRepository } from './command-context.js';
import { programName, shellLine } from './shell.js';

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

const flagsOf = memoizeByObject((site: CommandContext): string[] => {
  const { location } = site.repository;
  const { gerritSite, gerritConfig, mode, allUsers } = site.options;
  const current = currentRepository();
  const isAllUsersOfSite =
    gerritSite !== undefined && isSameRepository(repositoryAt(site.gerrit?.projectDir('allUsers') ?? ''), location);
  const isRepositoryImplied = gerritSite === undefined ? isSameRepository(current, location) : isAllUsersOfSite;
  const flags = {
    '-C': isRepositoryImplied ? undefined : site.dir,
    '--gerrit-site': gerritSite,
    '--gerrit-config': gerritConfig,
    // On a site's own repository, edits go by gerrit.config.
    '--mode': site.isServed ? undefined : mode,
    '--all-users': allUsers,
  };
  return Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag, value]));
});

/** Returns undefined if a word would have to be escaped for display, which would change the command. */
export function commandLine(program: string, words: string[], flags: string[]): string | undefined {
  if (words.some((word) => show(word) !== word)) return undefined;
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return shellLine([program, ...words.toSpliced(end, 0, ...flags)]);
}

export const commandWith = (flags: string[], command: Command): string | undefined =>
  commandLine(programName(), commandArguments(command), flags);

/** A pusher runs the command on another host, so the server's path to idguard is not used. */
export const pushersCommand = (flags: string[], command: Command): string | undefined =>
  commandLine('idguard', commandArguments(command), flags);

export const idguardCommand = (site: CommandContext, command: Command, ...moreFlags: string[]): string | undefined =>
  commandWith([...moreFlags, ...flagsOf(site)], command);

export const adviceToRun = (site: CommandContext, text: string, command: Command): Advice =>
  new Advice(text, idguardCommand(site, command));

/** Omits --gerrit-config if the site has its own, for a command that is no part of trying out new settings. */
export function commandWithOwnSettings(site: CommandContext, command: Command): string | undefined {
  const flags = flagsOf(site);
  const configIndex = site.gerrit ? flags.indexOf('--gerrit-config') : -1;
  return commandWith(configIndex < 0 ? flags : flags.toSpliced(configIndex, 2), command);
}

/** By the time of an undo, any new settings are in use or abandoned. */
export const undoCommand = (site: CommandContext, commit: string): string | undefined =>
  commandWithOwnSettings(site, { kind: 'undo', commit });
