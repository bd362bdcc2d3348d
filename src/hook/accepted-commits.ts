// For a direct push, Gerrit runs ref-update, and then commit-received for each commit. ref-update leaves a marker file
// for each commit that it accepts, so that the launcher script need not start Node again for that commit.

import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { statIfPresent } from '../base/files.js';
import { LIMITS } from '../base/limits.js';
import type { RefUpdate } from '../check/checked.js';
import type { UpdateSteps } from '../check/steps.js';
import type { Site } from '../site/site.js';
import { ensureStateDirectory } from '../site/state-directory.js';

/** Older marker files are deleted. The launcher script only trusts a marker for ten minutes. */
const MARKER_LIFETIME_MS = 15 * 60 * 1000;

async function commitsOf(
  { repository }: Site,
  { oldOid, newOid }: RefUpdate,
  { commits }: UpdateSteps,
): Promise<string[]> {
  return commits?.flatMap(({ commit }) => commit ?? []) ?? repository.listRange(oldOid, newOid, LIMITS.commitsInPush);
}

export async function markCommitsAccepted(site: Site, pushed: RefUpdate, update: UpdateSteps): Promise<void> {
  try {
    const dir = ensureStateDirectory(site.repository.location, 'judged');
    for (const path of readdirSync(dir).map((name) => join(dir, name))) {
      if (Date.now() - (statIfPresent(path)?.mtimeMs ?? 0) > MARKER_LIFETIME_MS) rmSync(path, { force: true });
    }
    for (const commit of await commitsOf(site, pushed, update)) writeFileSync(join(dir, commit), '\n');
  } catch {
    // Without their marker files, the commits are simply checked again.
  }
}
