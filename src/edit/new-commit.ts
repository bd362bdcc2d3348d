import type { Git } from '../git/command.js';
import { readRawCommit } from '../git/commit.js';
import type { EditSession, Plan } from './session.js';

async function identity(git: Git, role: 'AUTHOR' | 'COMMITTER'): Promise<string> {
  const { failed, stdout } = await git.attempt(['var', `GIT_${role}_IDENT`]);
  // A server's account often has no name and address.
  return failed ? `idguard <idguard@localhost> ${Math.floor(Date.now() / 1000)} +0000` : stdout;
}

export async function draftCommit(git: Git, { draft, target }: EditSession, { tree, message }: Plan): Promise<string> {
  const [author, committer] = await Promise.all([identity(git, 'AUTHOR'), identity(git, 'COMMITTER')]);
  const text = `tree ${tree}\nparent ${target.commit.oid}\nauthor ${author}\ncommitter ${committer}\n\n${message}\n`;
  return draft.add('commit', Buffer.from(text));
}

/** Keeps the parents, the author and the message. A signature would no longer hold, and is dropped. */
export async function draftAmendedCommit(git: Git, { draft, target }: EditSession, { tree }: Plan): Promise<string> {
  const old = (await readRawCommit(draft, target.commit.oid)).toString('latin1');
  const end = old.includes('\n\n') ? old.indexOf('\n\n') : old.trimEnd().length;
  const headers = (pattern: RegExp): string[] =>
    old
      .slice(0, end)
      .split('\n')
      .filter((line) => pattern.test(line));
  const committer = Buffer.from(await identity(git, 'COMMITTER')).toString('latin1');
  const lines = [`tree ${tree}`, ...headers(/^(parent|author) /), `committer ${committer}`, ...headers(/^encoding /)];
  return draft.add('commit', Buffer.from(lines.join('\n') + old.slice(end), 'latin1'));
}
