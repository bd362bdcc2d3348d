import { rmSync, writeFileSync } from 'node:fs';
import { CannotRun, messageOf } from '../../base/errors.js';
import { isOwnerOf, isRoot } from '../../base/files.js';
import { shortId, show } from '../../base/text.js';
import { ZERO_OID } from '../../git/objects.js';
import { moveWorkTree } from '../../git/work-tree.js';
import { requireGit } from '../../site/require-git.js';
import type { Site } from '../../site/site.js';
import { journalOf } from '../checkout-journal.js';
import type { RefMove } from '../outcome.js';
import { Refusal } from '../refusal.js';

export function requireOwnership({ repository: { location } }: Site): void {
  if (!isRoot() || isOwnerOf(location.commonDir)) return;
  throw new Refusal(
    `${location.commonDir} belongs to another user, who could not change files that root writes. Run this as that user`,
  );
}

/** Git drops a transaction that is not read to its end. */
const transactionOf = (moves: Pick<RefMove, 'name' | 'from' | 'to'>[]): string =>
  ['start', ...moves.map(({ name, from, to }) => `update ${name} ${to} ${from}`), 'commit', ''].join('\n');

async function updateRefs(site: Site, moves: RefMove[], reason: string): Promise<void> {
  const { repository } = site;
  try {
    await requireGit(site).run(['update-ref', '-m', `idguard: ${reason}`, '--stdin'], {
      input: transactionOf(moves),
      isUnstoppable: true,
    });
  } catch (error) {
    for (const { name, from, to } of moves) {
      const now = (name === 'HEAD' ? await repository.resolve(name) : repository.refs.get(name)) ?? ZERO_OID;
      if (now === to) return;
      if (now !== from)
        throw new Refusal(`${show(name)} moved to ${shortId(now)} in the meantime. Run the command again`);
    }
    throw new CannotRun(`no ref of ${site.dir} could be moved: ${messageOf(error)}`);
  }
}

/** Moves all the refs or none, unless one has moved meanwhile. Checked-out files follow. */
export async function moveRefs(site: Site, moves: RefMove[], reason: string): Promise<void> {
  const git = requireGit(site);
  const head = moves.find(({ name }) => name === 'HEAD');
  if (head) await moveWorkTree(git, head.from, head.to, '--dry-run');
  if (head) writeFileSync(journalOf(site), `${head.from} ${head.to}`);
  await updateRefs(site, moves, reason);
  if (!head) return;
  await moveWorkTree(git, head.from, head.to);
  rmSync(journalOf(site));
}
