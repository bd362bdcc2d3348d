import { type Command, Option } from 'commander';
import { GIT_HOOKS, type GitHook } from '../hook/kinds.js';
import { install, uninstall } from '../install/install.js';
import { findInstallation, type Installation } from '../install/installation.js';
import { status } from '../install/status.js';
import { installLines, statusLines } from '../report/install-text.js';
import {
  dryRunOption,
  examples,
  type Finish,
  pathFrom,
  print,
  type WritingOptions,
  workspaceOptions,
} from './options.js';
import { withProgress } from './progress.js';

type InstallOptions = WritingOptions & { hook?: GitHook };
type Work = (installation: Installation, options: InstallOptions) => Promise<void>;

export function addInstallCommands(program: Command, finish: Finish): void {
  const define = (name: string, description: string, work: Work): Command =>
    program
      .command(name)
      .description(description)
      .argument('[dir]', 'a bare repository or a clone')
      .addHelpText(
        'after',
        examples(`idguard ${name} /srv/git/All-Users.git`, `idguard ${name} --gerrit-site /var/gerrit`),
      )
      .action(async (named: string | undefined, _: unknown, command: Command) => {
        const options = command.optsWithGlobals<InstallOptions>();
        const gerritSite = pathFrom(options, options.gerritSite);
        const dir = pathFrom(options, named) ?? (gerritSite ? undefined : options.C);
        await work(await findInstallation({ dir, gerritSite, hook: options.hook }), options);
      });

  define('install', 'install or upgrade the hooks', async (installation, options) => {
    const result = await withProgress(options, (settings) => install(installation, settings, options.dryRun ?? false));
    print(options, result, () => installLines(result, 'installed'));
  })
    .addOption(
      new Option('--hook <kind>', 'the git hook to use (default: pre-receive, or pre-push in a clone)').choices(
        GIT_HOOKS,
      ),
    )
    .addOption(dryRunOption());

  define('uninstall', 'remove the hooks, and restore what was there', async (installation, options) => {
    print(options, await uninstall(installation, options.dryRun ?? false), (result) =>
      installLines(result, 'uninstalled'),
    );
  }).addOption(dryRunOption());

  define('status', 'show the hooks, whether they run, and the settings in force', async (installation, options) => {
    const result = await status(installation, workspaceOptions(options));
    print(options, result, statusLines);
    finish(result.ok);
  });
}
