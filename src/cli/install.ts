import { type Command, Option } from 'commander';
import { CannotRun } from '../base/messages.js';
import { install, uninstall } from '../install/install.js';
import { findInstallation, type Installation } from '../install/installation.js';
import { status } from '../install/status.js';
import { installJson, installLines, statusLines } from '../report/install-text.js';
import { GIT_HOOKS, type GitHook } from '../site/settings/hook-kinds.js';
import { type CommonOptions, dryRunOption, type Finish, pathFrom, print } from './options.js';
import { withProgress } from './progress.js';

type InstallOptions = CommonOptions & { hook?: GitHook; watch?: boolean; replica?: boolean; bundleNode?: boolean };
type InstallAction = (installation: Installation, options: InstallOptions) => Promise<void>;

export function addInstallCommands(program: Command, finish: Finish): void {
  const define = (name: string, work: InstallAction): Command =>
    program
      .command(name)
      .argument('[dir]', 'a bare repository or a clone; for Gerrit, use --gerrit-site instead')
      .action(async (named: string | undefined, _: unknown, command: Command) => {
        const options = command.optsWithGlobals<InstallOptions>();
        if (options.gerritConfig !== undefined)
          throw new CannotRun(
            `${name} does not accept --gerrit-config, because the hooks read the site's own gerrit.config. Use --gerrit-site or --mode`,
          );
        const gerritSite = pathFrom(options, options.gerritSite);
        const dir = pathFrom(options, named) ?? (gerritSite ? undefined : options.C);
        await work(await findInstallation({ ...options, dir, gerritSite }), options);
      });

  define('install', async (installation, options) => {
    const { dryRun, watch, bundleNode } = options;
    const outcome = await withProgress(options, (settings) =>
      install(installation, { ...settings, dryRun, watch, bundleNode }),
    );
    print(options, installJson(outcome), () => installLines(outcome, 'Installed'));
    finish(outcome.ok);
  })
    .addOption(
      new Option('--hook <kind>', 'the git hook to use (default: pre-receive, or pre-push in a clone)').choices(
        GIT_HOOKS,
      ),
    )
    .option('--bundle-node', 'copy Node beside the hooks, for a container or a host that has none')
    .option('--replica', 'only log problems, and never reject a push')
    .option('--watch', 'also check what Gerrit writes itself, such as first logins, and log any problems')
    .addOption(dryRunOption());

  define('uninstall', async (installation, options) => {
    const outcome = await uninstall(installation, options.dryRun ?? false);
    print(options, installJson(outcome), () => installLines(outcome, 'Uninstalled'));
  }).addOption(dryRunOption());

  define('status', async (installation, options) => {
    const result = await status(installation);
    print(options, result, () => statusLines(result));
    finish(result.ok);
  });
}
