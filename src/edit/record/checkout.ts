import { join } from 'node:path';
import { compact } from 'es-toolkit';
import { gitCommand } from '../../advice/git.js';
import { shellLine } from '../../advice/shell.js';
import { repositoryAt } from '../../git/location.js';
import { moveWorkTree } from '../../git/work-tree.js';
import { requireGit } from '../../site/require-git.js';
import type { Site } from '../../site/site.js';
import { Refusal } from '../refusal.js';
import { recordsIn } from './progress.js';
import { type EditRecord, type RecordedMoves, removeRecord, saveRecord } from './record.js';

/** Updates the checked-out files to the ref's new commit, and marks the checkout as done in the record. */
export async function checkOut(site: Site, record: EditRecord, recorded: RecordedMoves): Promise<void> {
  const [{ from, to }] = recorded.moves;
  await moveWorkTree(requireGit(site), from, to);
  recorded.needsCheckout = false;
  // A record without a writer comes from an earlier release, and only described the checkout.
  if (record.writer) saveRecord(record);
  else removeRecord(record);
}

/** Updates the checked-out files to HEAD if an earlier edit was killed before it had done so. */
export async function finishCheckout(site: Site, head: string | undefined): Promise<void> {
  const { location } = site.repository;
  // An edit that was run in All-Users has its record there, also for its commit in All-Projects.
  const users = repositoryAt(site.projectDir('allUsers'));
  const isUsers = users?.commonDir === location.commonDir;
  const inUsers = users?.workTree && !isUsers ? recordsIn(users) : [];
  for (const [where, records] of [
    ['here', recordsIn(location)],
    ['beside', inUsers],
  ] as const) {
    for (const record of records) {
      const recorded = compact([record.main, record.projects]).find((each) => each.where === where);
      if (!recorded?.needsCheckout || recorded.moves[0].to !== head) continue;
      await checkOut(site, record, recorded).catch(() => {
        throw new Refusal(
          'an earlier edit was committed, and was killed while it updated the checked-out files. Do not commit those files. When no git process is running here, restore them with',
          shellLine(['rm', '-f', join(location.gitDir, 'index.lock')]),
          gitCommand(site, 'reset', '--quiet', '--hard'),
        );
      });
    }
  }
}
