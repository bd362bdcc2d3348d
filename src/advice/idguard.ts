// This folder builds the commands that idguard prints for the user to run: its own, and those for git and Gerrit.

import { memoizeByObject } from '../base/collections.js';
import { Advice, show } from '../base/messages.js';
import { repositoryAt } from '../git/location.js';
import { type CommandContext, currentRepository, isSameRepository } from './command-context.js';
import { type Command, commandArguments } from './edit.js';
import { programName, shellLine } from './shell.js';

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
