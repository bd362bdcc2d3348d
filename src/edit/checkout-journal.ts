import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { gitCommand } from '../advice/git.js';
import { shellLine } from '../advice/shell.js';
import { readIfPresent } from '../base/files.js';
import { moveWorkTree } from '../git/work-tree.js';
import { requireGit } from '../site/require-git.js';
import type { Site } from '../site/site.js';
import { Refusal } from './refusal.js';

/** Names the two commits while the work tree is on its way from one to the other. */
export const journalOf = (site: Site): string => join(site.repository.location.gitDir, 'idguard-checkout');

/** Brings the files up to HEAD if an earlier edit was killed on the way there. */
export async function finishCheckout(site: Site, head: string): Promise<void> {
  const [from, to] = readIfPresent(journalOf(site))?.toString().split(' ') ?? [];
  if (!from) return;
  if (to === head) {
    await moveWorkTree(requireGit(site), from, to).catch(() => {
      const lock = join(site.repository.location.gitDir, 'index.lock');
      throw new Refusal(
        'an edit was committed, and then killed while it updated the files. Do not commit them. Once no git is running here, restore them',
        shellLine(['rm', '-f', lock]),
        gitCommand(site, 'reset', '--quiet', '--hard'),
      );
    });
  }
  rmSync(journalOf(site));
}
