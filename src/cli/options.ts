import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { MODES, type Mode } from '../gerrit/mode.js';
import { type Project, projectDir, readSite } from '../gerrit/site.js';
import { findRepository, type Location } from '../git/location.js';
import { type Colours, coloursFor, writeJson, writeLines } from '../report/output.js';
import type { WorkspaceOptions } from '../workspace.js';

export interface CommonOptions {
  C?: string;
  mode?: Mode;
  allUsers?: string;
  gerritSite?: string;
  format: 'text' | 'json';
}

export interface WritingOptions extends CommonOptions {
  dryRun?: boolean;
}

/** They are the program's own, so that they may stand before or after the command. */
export function addCommonOptions(program: Command): void {
  program
    .option('-C <dir>', 'run as if started in this directory')
    .addOption(new Option('--mode <mode>', 'how the site hashes usernames').choices(MODES))
    .option('--all-users <dir>', 'the All-Users repository, for the rules on service users')
    .option('--gerrit-site <dir>', 'the Gerrit site to work on')
    .addOption(new Option('--format <format>', 'output format').choices(['text', 'json']).default('text'));
}

export const dryRunOption = (): Option => new Option('--dry-run', 'show what would be done, and write nothing');

export function accountOption(description: string): Option {
  return new Option('--account <id>', description).argParser((text) => {
    if (!/^\d{1,10}$/.test(text) || Number(text) >= 2 ** 31)
      throw new InvalidArgumentError('Expected an account number.');
    return Number(text);
  });
}

export const examples = (...lines: string[]): string => `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;

/** A path from the command line, taken from the directory of -C. */
export const pathFrom = (options: CommonOptions, path: string | undefined): string | undefined =>
  path === undefined ? undefined : resolve(options.C ?? '.', path);

export function workspaceOptions(options: CommonOptions): WorkspaceOptions {
  return {
    mode: options.mode,
    allUsers: pathFrom(options, options.allUsers),
    gerritSite: pathFrom(options, options.gerritSite),
  };
}

/** With only --gerrit-site to go by, the repository is that site's own. */
export function locate(options: CommonOptions, dir?: string, project: Project = 'allUsers'): Location {
  const named = pathFrom(options, dir) ?? options.C;
  if (named !== undefined || options.gerritSite === undefined) return findRepository(named);
  const site = readSite(options.gerritSite);
  return findRepository(projectDir(site.basePath, site[project]));
}

export function print<T>(options: CommonOptions, result: T, toLines: (result: T, colours: Colours) => string[]): void {
  if (options.format === 'json') writeJson(result);
  else writeLines(process.stdout, toLines(result, coloursFor(process.stdout)));
}

/** A command's action returns whether all is well, which decides between exit status 0 and 1. */
export type Finish = (isFine: boolean) => void;
