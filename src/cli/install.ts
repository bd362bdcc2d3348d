import { type Command, Option } from 'commander';
import { CannotRun } from '../base/errors.js';
import { install } from '../install/install.js';
import { findInstallation, type Installation } from '../install/installation.js';
import { status } from '../install/status.js';
import { uninstall } from '../install/uninstall.js';
import { installLines, statusLines, toInstallResult } from '../report/install-text.js';
import { GIT_HOOKS, type GitHook } from '../site/settings/hook-kinds.js';
import { type CommonOptions, dryRunOption, examples, type Finish, pathFrom, print } from './options.js';
import { withProgress } from './progress.js';

type InstallOptions = CommonOptions & { hook?: GitHook; watch?: boolean; replica?: boolean };
type Work = (installation: Installation, options: InstallOptions) => Promise<void>;

export function addInstallCommands(program: Command, finish: Finish): void {
  const define = (name: string, description: string, work: Work): Command =>
    program
      .command(name)
      .description(description)
      .argument('[dir]', 'a bare repository or a clone')
      .addHelpText('after', examples(`${name} /srv/git/All-Users.git`, `${name} --gerrit-site /var/gerrit`))
      .action(async (named: string | undefined, _: unknown, command: Command) => {
        const options = command.optsWithGlobals<InstallOptions>();
        if (options.gerritConfig !== undefined)
          throw new CannotRun(
            `${name} takes no --gerrit-config, as hooks read the site's own. Give --gerrit-site or --mode`,
          );
        const gerritSite = pathFrom(options, options.gerritSite);
        const dir = pathFrom(options, named) ?? (gerritSite ? undefined : options.C);
        const { hook, watch, replica } = options;
        await work(await findInstallation({ dir, gerritSite, hook, watch, replica }), options);
      });

  define('install', 'install or upgrade the hooks', async (installation, options) => {
    const { dryRun = false, watch = false } = options;
    const outcome = await withProgress(options, (settings) => install(installation, { ...settings, dryRun, watch }));
    const result = toInstallResult(outcome);
    print(options, result, () => installLines(result, outcome.actions, 'installed'));
    finish(result.ok);
  })
    .addOption(
      new Option('--hook <kind>', 'the git hook to use (default: pre-receive, or pre-push in a clone)').choices(
        GIT_HOOKS,
      ),
    )
    .option('--replica', 'log the findings, and never reject a push')
    .option('--watch', 'also judge what Gerrit writes itself, and log the findings')
    .addOption(dryRunOption());

  define('uninstall', 'remove the hooks', async (installation, options) => {
    const outcome = await uninstall(installation, options.dryRun ?? false);
    const result = toInstallResult(outcome);
    print(options, result, () => installLines(result, outcome.actions, 'uninstalled'));
  }).addOption(dryRunOption());

  define('status', 'show the hooks, whether they run, and the settings in force', async (installation, options) => {
    const result = await status(installation);
    print(options, result, () => statusLines(result));
    finish(result.ok);
  });
}
