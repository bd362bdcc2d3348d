import { ACCOUNT_SEQUENCE_REF } from '../gerrit/refs.js';
import { remoteOf } from '../git/repository.js';
import { type CommandContext, currentRepository, isSameRepository } from './command-context.js';
import { shellLine, shellWord } from './shell.js';

/**
 * Builds a git command that works from any directory. A bare repository needs --git-dir, because git does not find it
 * under safe.bareRepository=explicit.
 */
export const gitCommandIn = ({ repository, dir }: CommandContext, ...words: string[]): string =>
  shellLine(['git', '-C', dir, ...(repository.location.workTree ? [] : ['--git-dir=.']), ...words]);

export function gitCommand(site: CommandContext, ...words: string[]): string {
  const { location } = site.repository;
  const isHere = location.workTree && isSameRepository(currentRepository(), location);
  return isHere ? shellLine(['git', ...words]) : gitCommandIn(site, ...words);
}

export const fetchCommand = (site: CommandContext, ref: string): string =>
  gitCommand(site, 'fetch', remoteOf(site.repository) ?? 'origin', `${ref}:${ref}`);

/** Returns the commands that fetch these refs into a clone, and add them to its future fetches. */
export function fetchAllCommands(site: CommandContext, refspec: string): string[] {
  const remote = remoteOf(site.repository);
  if (!remote || !site.isClone) return [];
  return [
    gitCommand(site, 'config', '--add', `remote.${remote}.fetch`, refspec),
    gitCommand(site, 'fetch', '--quiet', '--append', remote, refspec),
  ];
}

/** Returns the command that changes a setting under `[auth]`, in the file that its value comes from. */
export function settingCommand(
  { config }: CommandContext,
  { name, value }: { name: string; value: string | undefined },
): string | undefined {
  const change = value === undefined ? ['--unset-all', `auth.${name}`] : ['--replace-all', `auth.${name}`, value];
  return config && shellLine(['git', 'config', '--file', config.sourceOf('auth', name), ...change]);
}

/** Returns the commands that open a file of a ref in an editor, and commit it. */
export function fileEditCommands({ takesDirectWrites, dir }: CommandContext, ref: string, file: string): string[] {
  const commands = [
    'cd "$(mktemp -d)" && git init --quiet --object-format=sha1',
    `git fetch --quiet ${shellLine([dir, ref])} && git checkout --quiet FETCH_HEAD`,
    `\${EDITOR:-vi} ${file}`,
    `git commit --quiet --all --message 'Correct ${file}' && git push --quiet ${shellLine([dir, `HEAD:${ref}`])}`,
  ];
  return takesDirectWrites ? commands : [];
}

/** Sets the account sequence. The old value makes git refuse if Gerrit has changed the ref by then. */
export function sequenceCommand(site: CommandContext, nextAccount: number, old = ''): string {
  const blob = `printf ${nextAccount} | ${gitCommandIn(site, 'hash-object', '-w', '--stdin')}`;
  return `${gitCommandIn(site, 'update-ref', ACCOUNT_SEQUENCE_REF)} "$(${blob})" ${shellWord(old)}`;
}
