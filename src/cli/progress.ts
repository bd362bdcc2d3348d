import { writeSync } from 'node:fs';
import { attempt } from 'es-toolkit';
import { isTerminal } from '../report/output.js';
import { type Site, type SiteOptions, withSite } from '../site/site.js';
import { type CommonOptions, locate, siteOptions } from './options.js';

const SHOW_AFTER_MS = 500;

/** This does not use a spinner library, because those handle Ctrl-C themselves, and freeze while Node is computing. */
function showLine(text: string): void {
  // If the terminal is closed, that must not stop an edit halfway.
  attempt(() => writeSync(process.stderr.fd, `\r${text}\x1b[K`));
}

/** Removes the progress line until the activity changes, so that a part of the output can be printed. */
export let clearProgress = (): void => {};

/** Removes the progress line, so that the output can start. */
export let endProgress = (): void => {};

/** Runs `work`, and shows its current activity if it takes long and standard error is a terminal. */
export async function withProgress<T>(options: CommonOptions, work: (options: SiteOptions) => Promise<T>): Promise<T> {
  if (!isTerminal(process.stderr)) return work(siteOptions(options));
  let latest = 'reading';
  let isShown = false;
  const timer = setTimeout(() => {
    isShown = true;
    showLine(latest);
  }, SHOW_AFTER_MS);
  const onProgress = (activity: string): void => {
    if (isShown && activity !== latest) showLine(activity);
    latest = activity;
  };
  clearProgress = () => isShown && showLine('');
  endProgress = () => {
    clearTimeout(timer);
    clearProgress();
    isShown = false;
  };
  return work({ ...siteOptions(options), onProgress }).finally(endProgress);
}

/** Opens the repository that the options name, runs `work` on it with a progress line, and closes it. */
export const onSite = <T>(
  options: CommonOptions,
  work: (site: Site) => Promise<T>,
  location = locate(options),
): Promise<T> => withProgress(options, (settings) => withSite(location, settings, work));
