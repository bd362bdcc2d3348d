import yoctoSpinner from 'yocto-spinner';
import { isTerminal } from '../report/output.js';
import type { Site, SiteOptions } from '../site/site.js';
import { withSite } from '../site/with-site.js';
import { type CommonOptions, locate, siteOptions } from './options.js';

const QUIET_FOR_MS = 500;

/** Runs the work with a word on what it is doing, if it takes long and a person is watching. */
export async function withProgress<T>(options: CommonOptions, work: (options: SiteOptions) => Promise<T>): Promise<T> {
  if (!isTerminal(process.stderr)) return work(siteOptions(options));
  const spinner = yoctoSpinner({ text: 'reading', stream: process.stderr });
  const timer = setTimeout(() => spinner.start(), QUIET_FOR_MS);
  const onProgress = (activity: string): void => {
    spinner.text = activity;
  };
  try {
    return await work({ ...siteOptions(options), onProgress });
  } finally {
    clearTimeout(timer);
    spinner.stop();
  }
}

/** Opens the repository that the options name, for the time of the work. */
export const onSite = <T>(
  options: CommonOptions,
  work: (site: Site) => Promise<T>,
  location = locate(options),
): Promise<T> => withProgress(options, (settings) => withSite(location, settings, work));
