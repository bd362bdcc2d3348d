// Finds the reasons why Gerrit would not see an edit of its own repositories, or could not use them afterwards.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { compact } from 'es-toolkit';
import { isOwnerOf } from '../base/files.js';
import { parseBoolean } from '../config/values.js';
import type { FinalMode } from '../gerrit/key.js';
import { type Repository, usesRefFiles } from '../git/repository.js';
import type { Harm } from '../harm/harm.js';
import { gerritProcess } from './running.js';
import type { Site } from './site.js';

const SET_GROUP_ID = 0o2000;
/** Java needs longer than this to start, and only then does Gerrit read its settings. */
const START_UP_MS = 500;

/**
 * Returns what keeps a running Gerrit from noticing that refs have moved on disk. JGit reads a reftable once, and again
 * only when it writes.
 */
export function refCacheOf({ repository, gerrit, isClone }: Site): Harm<'cached-refs'>['cache'] | undefined {
  if (isClone) return undefined;
  const { config } = repository;
  if (gerrit?.hasDbModule(/\bcachedrefdb\./)) return 'cached-refdb';
  const refreshes = config.get('reftable.autorefresh') ?? gerrit?.settingIn('jgit.config', 'reftable', 'autorefresh');
  return usesRefFiles(config) || parseBoolean(refreshes ?? 'false') ? undefined : 'reftable';
}

/**
 * True if the owner's group can use the files that git creates for the caller. core.sharedRepository only sets their
 * permissions. They get their group from the directory if that has the setgid bit, and otherwise from the caller.
 */
function isShared({ config, location: { commonDir } }: Repository): boolean {
  const givesItsGroup = (name: string): boolean => {
    const { mode, gid } = statSync(join(commonDir, name));
    return (mode & SET_GROUP_ID) !== 0 || gid === process.getgid?.();
  };
  const sharing = config.get('core.sharedrepository') ?? 'false';
  const letsGroupWrite = parseBoolean(sharing) ?? /^(group|all|world|everybody|2|0[67][67]\d)$/.test(sharing);
  return letsGroupWrite && ['objects', 'refs'].every(givesItsGroup);
}

/** The harms of writing anything to this repository. */
export function harmsOfWriting(site: Site): Harm[] {
  const { repository, servingGerrit: gerrit } = site;
  const dir = repository.location.commonDir;
  const cache = gerrit && refCacheOf(site);
  return compact<Harm | false | undefined>([
    gerrit?.hasGlobalRefDatabase && { kind: 'global-refdb', accounts: [] },
    gerrit?.isReplica && { kind: 'replica', accounts: [] },
    cache && gerritProcess(gerrit.dir).mayBeRunning && { kind: 'cached-refs', accounts: [], cache },
    !isOwnerOf(dir) && !isShared(repository) && { kind: 'not-owner', accounts: [], dir },
  ]);
}

/**
 * The harms of moving external IDs to the note IDs of another mode. In either direction, Gerrit must be stopped, accept
 * both note IDs (migration mode), or be in that mode.
 */
export function harmsOfMigrating({ servingGerrit: gerrit }: Site, to: FinalMode): Harm[] {
  if (!gerrit) return [];
  const { state, mayBeRunning, startedAt = Number.POSITIVE_INFINITY } = gerritProcess(gerrit.dir);
  if (!mayBeRunning) return [];
  if (gerrit.mode !== 'migration' && gerrit.mode !== to)
    return [{ kind: 'old-mode', accounts: [], to, isRunning: state === 'running' }];
  return gerrit.changedAt > startedAt + START_UP_MS ? [{ kind: 'unread-config', accounts: [] }] : [];
}
