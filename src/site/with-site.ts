import { gitCommand } from '../advice/git.js';
import { CannotRun, MissingObject, ReaderFailed } from '../base/messages.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { Location } from '../git/location.js';
import { Site, type SiteOptions } from './site.js';

/** Git would fetch the missing objects of a partial clone one by one, but idguard turns that off. */
function explainPartialClone(site: Site, error: unknown): unknown {
  const remote = site.repository.configEntries
    .map(([name]) => /^remote\.(.+)\.partialclonefilter$/.exec(name)?.[1])
    .find(Boolean);
  if (!remote || !(error instanceof MissingObject || error instanceof ReaderFailed)) return error;
  return new CannotRun(
    `${site.dir} is a partial clone, and lacks files that idguard has to read. To fetch them all, run`,
    gitCommand(site, 'config', '--unset', `remote.${remote}.partialclonefilter`),
    gitCommand(site, 'fetch', '--refetch', remote, EXTERNAL_IDS_REF),
  );
}

export async function withSite<T>(
  location: Location,
  options: SiteOptions,
  work: (site: Site) => Promise<T>,
): Promise<T> {
  const site = await Site.open(location, options);
  try {
    return await work(site);
  } catch (error) {
    throw explainPartialClone(site, error);
  } finally {
    await site.close();
  }
}
