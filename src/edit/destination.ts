import { statSync } from 'node:fs';
import type { Target } from '../check/targets.js';
import { CannotRun, messageOf } from '../errors.js';
import { isRoot } from '../files.js';
import { SERVICE_USER_DB } from '../gerrit/service-user-db.js';
import type { Git } from '../git/command.js';
import { readCommit } from '../git/commit.js';
import { isAncestor } from '../git/history.js';
import { topDirectory } from '../git/location.js';
import { ZERO_OID } from '../git/objects.js';
import type { Repository } from '../git/reader.js';
import { checkedOutBranches, moveWorkTree, uncommittedPaths } from '../git/work-tree.js';
import { listSome, quote, shellWord, shortId, show } from '../text.js';
import { Refusal } from './result.js';

/** An untracked file counts as an edit only if it could be meant for the branch, unlike a saved report. */
const looksLikeContent = (path: string): boolean => path === SERVICE_USER_DB || /^[0-9a-f/]{30,}$/i.test(path);

/** The ref that an edit moves, and the value that it must still have then. */
export class Destination {
  private constructor(
    private readonly git: Git,
    private readonly repository: Repository,
    readonly name: string,
    private readonly expected: string,
  ) {}

  static async of(git: Git, repository: Repository, { ref, source, commit }: Target): Promise<Destination> {
    if (source === 'HEAD') {
      const { changed, untracked } = await uncommittedPaths(git);
      const paths = [...changed, ...untracked.filter(looksLikeContent)];
      if (paths.length > 0)
        throw new Refusal(`there are uncommitted edits to ${listSome(paths, quote, 3)}. Commit or stash them first`);
      return new Destination(git, repository, source, commit.oid);
    }

    // What was only fetched stays as the server has it; the work goes on the local ref.
    const isLocal = source === ref || source.startsWith('refs/heads/');
    const name = isLocal ? source : ref;
    const expected = isLocal ? commit.oid : repository.refs.get(ref);
    const { objects } = repository;
    if (expected && !(await isAncestor(objects, await readCommit(objects, expected), commit))) {
      throw new Refusal(`${ref} has commits that ${show(source)} lacks. Check out the one to edit`);
    }
    if ((await checkedOutBranches(git)).includes(name)) {
      throw new Refusal(`${show(name)} is checked out in a work tree. Run the command there`);
    }
    return new Destination(git, repository, name, expected ?? ZERO_OID);
  }

  requireOwnership(): void {
    const { commonDir } = this.repository.location;
    if (!isRoot() || statSync(commonDir).uid === 0) return;
    throw new Refusal(
      `${commonDir} belongs to another user, who could not change files that root writes. Run this as that user`,
    );
  }

  /** The files go first: if that is cut short, the ref still names the old commit and nothing is lost. */
  async moveTo(commit: string, reason: string): Promise<void> {
    const { git, name, expected } = this;
    if (name === 'HEAD') await moveWorkTree(git, expected, commit);
    try {
      await git.run(['update-ref', '-m', `idguard: ${reason}`, name, commit, expected]);
    } catch (error) {
      const now = (await this.repository.resolve(name)) ?? ZERO_OID;
      if (now === commit) return;
      if (name === 'HEAD') await moveWorkTree(git, commit, now);
      if (now === expected) throw new CannotRun(`nothing was changed: ${messageOf(error)}`);
      throw new Refusal(`${show(name)} moved to ${shortId(now)} in the meantime. Run the command again`);
    }
  }

  undoCommand(commit: string): string {
    const git = `git -C ${shellWord(topDirectory(this.repository.location))}`;
    const name = shellWord(this.name);
    if (this.name === 'HEAD') return `${git} reset --keep ${this.expected}`;
    return `${git} update-ref ${this.expected === ZERO_OID ? `-d ${name}` : `${name} ${this.expected}`} ${commit}`;
  }
}
