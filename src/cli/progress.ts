import { writeSync } from 'node:fs';
import { isTerminal } from '../report/output.js';
import type { Site, SiteOptions } from '../site/site.js';
import { withSite } from '../site/with-site.js';
import { type CommonOptions, locate, siteOptions } from './options.js';

const QUIET_FOR_MS = 500;

/** No spinner library: those handle Ctrl-C themselves, and stand still while Node computes. */
function showLine(text: string): void {
  try {
    writeSync(process.stderr.fd, `\r${text}\x1b[K`);
  } catch {
    // The terminal is closed, which must not stop an edit halfway.
  }
}

/** Runs the work with a word on what it is doing, if it takes long and a person is watching. */
export async function withProgress<T>(options: CommonOptions, work: (options: SiteOptions) => Promise<T>): Promise<T> {
  if (!isTerminal(process.stderr)) return work(siteOptions(options));
  let [latest, isShown] = ['reading', false];
  const timer = setTimeout(() => {
    isShown = true;
    showLine(latest);
  }, QUIET_FOR_MS);
  const onProgress = (activity: string): void => {
    if (isShown && activity !== latest) showLine(activity);
    latest = activity;
  };
  try {
    return await work({ ...siteOptions(options), onProgress });
  } finally {
    clearTimeout(timer);
    if (isShown) showLine('');
    isShown = false;
  }
}

/** Opens the repository that the options name, for the time of the work. */
export const onSite = <T>(
  options: CommonOptions,
  work: (site: Site) => Promise<T>,
  location = locate(options),
): Promise<T> => withProgress(options, (settings) => withSite(location, settings, work));
