import type { Git } from '../../git/command.js';
import { readRawCommit } from '../../git/commit.js';
import type { NewObjects } from '../../git/new-objects.js';

async function identity(git: Git, role: 'AUTHOR' | 'COMMITTER'): Promise<string> {
  const { failed, stdout } = await git.attempt(['var', `GIT_${role}_IDENT`]);
  // The system user on a server often has no name and email address for git.
  return failed ? `idguard <idguard@localhost> ${Math.floor(Date.now() / 1000)} +0000` : stdout;
}

/** Adds commits to a set of new objects. All the commits get the same message. */
export class CommitMaker {
  private constructor(
    private readonly objects: NewObjects,
    private readonly author: string,
    private readonly committer: string,
    private readonly message: string,
  ) {}

  static async of(git: Git, objects: NewObjects, message: string): Promise<CommitMaker> {
    const [author, committer] = await Promise.all([identity(git, 'AUTHOR'), identity(git, 'COMMITTER')]);
    return new CommitMaker(objects, author, committer, message);
  }

  withBody(paragraphs: string[]): CommitMaker {
    return new CommitMaker(this.objects, this.author, this.committer, [this.message, ...paragraphs].join('\n\n'));
  }

  onTopOf(parent: string, tree: string): string {
    const text = `tree ${tree}\nparent ${parent}\nauthor ${this.author}\ncommitter ${this.committer}\n\n${this.message}\n`;
    return this.objects.add('commit', Buffer.from(text));
  }

  /** Amends a commit, keeping its parents, author and message. A signature would be invalid, so it is dropped. */
  async inPlaceOf(commit: string, tree: string): Promise<string> {
    const old = (await readRawCommit(this.objects, commit)).toString('latin1');
    const end = old.includes('\n\n') ? old.indexOf('\n\n') : old.trimEnd().length;
    const headers = (pattern: RegExp): string[] =>
      old
        .slice(0, end)
        .split('\n')
        .filter((line) => pattern.test(line));
    const committer = Buffer.from(this.committer).toString('latin1');
    const lines = [`tree ${tree}`, ...headers(/^(parent|author) /), `committer ${committer}`, ...headers(/^encoding /)];
    return this.objects.add('commit', Buffer.from(lines.join('\n') + old.slice(end), 'latin1'));
  }
}
