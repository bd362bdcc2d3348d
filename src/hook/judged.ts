// For a direct push Gerrit runs ref-update, and then commit-received for each commit. The launcher looks here, and
// starts no Node for a commit that ref-update has just accepted.

import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { statIfPresent } from '../base/files.js';
import { LIMITS } from '../base/limits.js';
import type { RefUpdate } from '../check/checked.js';
import type { UpdateComparisons } from '../check/steps.js';
import type { Site } from '../site/site.js';
import { ensureStateDirectory } from '../site/state-directory.js';

/** The launcher trusts a file for ten minutes. */
const KEPT_MS = 15 * 60 * 1000;

async function commitsOf(
  { repository }: Site,
  { oldOid, newOid }: RefUpdate,
  { commits }: UpdateComparisons,
): Promise<string[]> {
  return commits?.flatMap(({ commit }) => commit ?? []) ?? repository.listRange(oldOid, newOid, LIMITS.commitsInPush);
}

export async function rememberJudged(site: Site, pushed: RefUpdate, update: UpdateComparisons): Promise<void> {
  try {
    const dir = ensureStateDirectory(site.repository.location, 'judged');
    for (const path of readdirSync(dir).map((name) => join(dir, name))) {
      if (Date.now() - (statIfPresent(path)?.mtimeMs ?? 0) > KEPT_MS) rmSync(path, { force: true });
    }
    for (const commit of await commitsOf(site, pushed, update)) writeFileSync(join(dir, commit), '\n');
  } catch {
    // The commits are then judged once more.
  }
}
