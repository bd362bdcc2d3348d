import { oncePer } from '../base/collections.js';
import { show } from '../base/text.js';
import { repositoryAt } from '../git/location.js';
import type { Command } from './edit.js';
import { type CommandContext, currentRepository, isSameRepository } from './place.js';
import { programName } from './program.js';
import { shellLine } from './shell.js';
import { wordsOf } from './words.js';

const flagsOf = oncePer((site: CommandContext): string[] => {
  const { location } = site.repository;
  const { gerritSite, gerritConfig, mode, allUsers } = site.options;
  const current = currentRepository();
  const isSitesOwn =
    gerritSite !== undefined && isSameRepository(repositoryAt(site.gerrit?.projectDir('allUsers') ?? ''), location);
  const isImplied = gerritSite === undefined ? isSameRepository(current, location) : isSitesOwn;
  const flags = {
    '-C': isImplied ? undefined : site.dir,
    '--gerrit-site': gerritSite,
    '--gerrit-config': gerritConfig,
    '--mode': mode,
    '--all-users': allUsers,
  };
  return Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : [flag, value]));
});

/** Undefined if a word cannot be printed as it is. */
function commandLine(program: string, flags: string[], command: Command): string | undefined {
  const words = wordsOf(command);
  if (words.some((word) => show(word) !== word)) return undefined;
  const end = words.includes('--') ? words.indexOf('--') : words.length;
  return shellLine([program, ...words.toSpliced(end, 0, ...flags)]);
}

export const commandWith = (flags: string[], command: Command): string | undefined =>
  commandLine(programName(), flags, command);

/** A pusher runs the command on another host, where the server's way to start idguard means nothing. */
export const pushersCommand = (flags: string[], command: Command): string | undefined =>
  commandLine('idguard', flags, command);

export const idguardCommand = (site: CommandContext, command: Command, ...moreFlags: string[]): string | undefined =>
  commandWith([...moreFlags, ...flagsOf(site)], command);

/** By the time of an undo, the settings that were to come are the site's own, or given up. */
export function undoCommand(site: CommandContext, commit: string): string | undefined {
  const flags = flagsOf(site);
  const place = site.gerrit ? flags.indexOf('--gerrit-config') : -1;
  return commandWith(place < 0 ? flags : flags.toSpliced(place, 2), { kind: 'undo', commit });
}
