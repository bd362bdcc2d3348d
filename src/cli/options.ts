import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { CannotRun } from '../base/errors.js';
import { MODES } from '../gerrit/mode.js';
import { findRepository, type Location } from '../git/location.js';
import { type Colours, coloursFor, safeJson, writeLines } from '../report/output.js';
import { GerritConfig, type Project } from '../site/settings/gerrit-config.js';
import type { SiteOptions } from '../site/site.js';

export interface CommonOptions extends Pick<SiteOptions, 'mode' | 'allUsers' | 'gerritSite' | 'gerritConfig'> {
  C?: string;
  format: 'text' | 'json' | 'csv';
  dryRun?: boolean;
}

/** These options are the program's own, so that they may stand before or after the command. */
export function addCommonOptions(program: Command): void {
  program
    .option('-C <dir>', 'run as if started in this directory')
    .addOption(new Option('--mode <mode>', 'how the site hashes usernames').choices(MODES))
    .option('--all-users <dir>', 'the All-Users repository, for the rules on service users')
    .option('--gerrit-site <dir>', 'the Gerrit site to work on')
    .option('--gerrit-config <file>', "the settings to go by, in a clone or instead of the site's")
    .addOption(
      new Option('--format <format>', 'output format; csv is for list')
        .choices(['text', 'json', 'csv'])
        .default('text'),
    )
    .hook('preAction', (_, command) => {
      if (program.opts().format === 'csv' && command.name() !== 'list')
        throw new CannotRun('only list has --format csv. Give text or json');
    });
}

export const dryRunOption = (): Option => new Option('--dry-run', 'show what would be done, and write nothing');

/** An option that keeps every value, so that none is dropped in silence. */
export const listOption = (flags: string, description: string): Option =>
  new Option(flags, description).argParser((value: string, earlier: string[] = []) => [...earlier, value]);

export const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  idguard ${line}`).join('\n')}`;

/** A path from the command line, taken from the directory of -C. */
export const pathFrom = (options: CommonOptions, path: string | undefined): string | undefined =>
  path === undefined ? undefined : resolve(options.C ?? '.', path);

/** The same, or `-` for standard input. */
export const inputPath = (options: CommonOptions, path: string): string =>
  path === '-' ? path : resolve(options.C ?? '.', path);

export function siteOptions(options: CommonOptions): SiteOptions {
  return {
    mode: options.mode,
    allUsers: pathFrom(options, options.allUsers),
    gerritSite: pathFrom(options, options.gerritSite),
    gerritConfig: pathFrom(options, options.gerritConfig),
    savesIndex: options.dryRun ? undefined : 'if owner',
  };
}

/** With only --gerrit-site to go by, the repository is that site's own. */
export function locate(options: CommonOptions, dir?: string, project: Project = 'allUsers'): Location {
  const named = pathFrom(options, dir) ?? options.C;
  if (named !== undefined || options.gerritSite === undefined) return findRepository(named);
  return findRepository(new GerritConfig(options.gerritSite).projectDir(project));
}

export function print(options: CommonOptions, json: unknown, toLines: (colours: Colours) => string[]): void {
  writeLines(process.stdout, options.format === 'json' ? [safeJson(json, 2)] : toLines(coloursFor(process.stdout)));
}

/** A command's action tells whether all is well, which decides between exit status 0 and 1. */
export type Finish = (isFine: boolean) => void;
