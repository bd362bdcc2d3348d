import { CannotRun } from '../base/messages.js';
import { install, uninstall } from '../install/install.js';
import { findInstallation, type Installation, type InstallRequest } from '../install/installation.js';
import { status } from '../install/status.js';
import { installJson, installLines, statusLines } from '../report/install-text.js';
import { type CommonOptions, pathFrom, print } from './options.js';
import { withProgress } from './progress.js';

type InstallOptions = CommonOptions & InstallRequest;

function installationFor(command: string, options: InstallOptions, named?: string): Promise<Installation> {
  if (options.gerritConfig !== undefined)
    throw new CannotRun(
      `${command} does not accept --gerrit-config, because the hooks read the site's own gerrit.config. Use --gerrit-site or --mode`,
    );
  const gerritSite = pathFrom(options, options.gerritSite);
  const dir = pathFrom(options, named) ?? (gerritSite ? undefined : options.C);
  return findInstallation({ ...options, dir, gerritSite });
}

export async function runInstall(options: InstallOptions, dir?: string): Promise<boolean> {
  const installation = await installationFor('install', options, dir);
  const outcome = await withProgress(options, (settings) => install(installation, { ...options, ...settings }));
  print(options, installJson(outcome), () => installLines(outcome, 'Installed'));
  return outcome.ok;
}

export async function runUninstall(options: InstallOptions, dir?: string): Promise<boolean> {
  const outcome = await uninstall(await installationFor('uninstall', options, dir), options.dryRun ?? false);
  print(options, installJson(outcome), () => installLines(outcome, 'Uninstalled'));
  return outcome.ok;
}

export async function runStatus(options: InstallOptions, dir?: string): Promise<boolean> {
  const result = await status(await installationFor('status', options, dir));
  print(options, result, () => statusLines(result));
  return result.ok;
}
