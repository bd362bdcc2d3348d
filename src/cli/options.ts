import { resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { CannotRun } from '../base/messages.js';
import { parseReason } from '../edit/commands/table.js';
import { MODES } from '../gerrit/key.js';
import { findRepository, type Location, repositoryContaining } from '../git/location.js';
import { Allowed } from '../harm/harm.js';
import { type Style, styleFor } from '../report/layout.js';
import { safeJson, writeLines } from '../report/output.js';
import { GerritConfig, impliedSite, type SpecialProject } from '../site/settings/gerrit-config.js';
import type { SiteOptions } from '../site/site.js';

export interface CommonOptions extends Pick<SiteOptions, 'mode' | 'allUsers' | 'gerritSite' | 'gerritConfig'> {
  onlyRules?: SiteOptions['onlyRules'];
  C?: string;
  format: 'text' | 'json' | 'csv';
  dryRun?: boolean;
  full?: boolean;
  allow?: string[];
  /** The whole command line, without the program. */
  args: string[];
}

/** These options belong to the program and not to a command, so that they can come before or after the command. */
export function addCommonOptions(program: Command): void {
  program
    .option('-C <dir>', 'run as if idguard was started in this directory')
    .addOption(
      new Option(
        '--mode <mode>',
        'tell idguard which mode the site is in, if it has no gerrit.config to read; this does not change the site',
      ).choices(MODES),
    )
    .option('--all-users <dir>', 'where All-Users is, for checking service users in All-Projects')
    .option('--gerrit-site <dir>', "Gerrit's site directory, which contains etc/gerrit.config")
    .option('--gerrit-config <file>', 'the gerrit.config to use: a copy in a clone, or future settings to try out')
    .addOption(
      new Option('--format <format>', 'the output format; only "check" and "list" have csv')
        .choices(['text', 'json', 'csv'])
        .default('text'),
    )
    .option('--full', 'do not shorten long lists in text output')
    .hook('preAction', (_, command) => {
      if (program.opts().format === 'csv' && !['check', 'list'].includes(command.name()))
        throw new CannotRun('only "idguard check" and "idguard list" support --format csv. Use text or json');
      if (needsImpliedSite(program.opts(), command))
        program.setOptionValue('gerritSite', impliedSite(program.opts().C ?? '.'));
    });
}

/**
 * Returns true if the command would fail because it has no repository. Hooks are excluded, because a hook only checks
 * the repository that calls it.
 */
function needsImpliedSite(options: CommonOptions, command: Command): boolean {
  const namesDir = command.registeredArguments[0]?.name() === 'dir' && command.args.length > 0;
  return (
    options.gerritSite === undefined &&
    !['hook', 'complete'].includes(command.name()) &&
    !namesDir &&
    !repositoryContaining(options.C)
  );
}

export const allowedOn = ({ allow = [] }: CommonOptions): Allowed => new Allowed(allow.map(parseReason));

/** Resolves a path from the command line, relative to the directory of -C. */
export const pathFrom = (options: CommonOptions, path: string | undefined): string | undefined =>
  path === undefined ? undefined : resolve(options.C ?? '.', path);

/** Like `pathFrom`, but keeps `-`, which means standard input. */
export const inputPath = (options: CommonOptions, path: string): string =>
  path === '-' ? path : resolve(options.C ?? '.', path);

export function siteOptions(options: CommonOptions): SiteOptions {
  return {
    mode: options.mode,
    onlyRules: options.onlyRules,
    allUsers: pathFrom(options, options.allUsers),
    gerritSite: pathFrom(options, options.gerritSite),
    gerritConfig: pathFrom(options, options.gerritConfig),
    savesIndex: options.dryRun ? undefined : 'if owner',
  };
}

/** Returns the site directory if the command names a Gerrit site and no repository. */
export function siteDirIfNoRepository(options: CommonOptions, dir?: string): string | undefined {
  const namesRepository = dir !== undefined || (options.C !== undefined && repositoryContaining(options.C));
  return namesRepository ? undefined : pathFrom(options, options.gerritSite);
}

/** Finds the repository to work on. If the command names only a Gerrit site, this is that site's `project`. */
export function locate(options: CommonOptions, dir?: string, project: SpecialProject = 'allUsers'): Location {
  const site = siteDirIfNoRepository(options, dir);
  return findRepository(site ? new GerritConfig(site).projectDir(project) : (pathFrom(options, dir) ?? options.C));
}

export function print(options: CommonOptions, json: unknown, toLines: (style: Style) => Iterable<string>): void {
  if (options.format === 'json') writeLines(process.stdout, [safeJson(json, 2)]);
  else writeLines(process.stdout, [...toLines(styleFor(options))]);
}
