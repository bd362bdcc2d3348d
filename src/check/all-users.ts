import { groupBy } from '../collections.js';
import { CannotRun } from '../errors.js';
import { nameSchemeOf } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { repositoryAt } from '../git/location.js';
import { withRepository } from '../git/repository.js';
import { NameIndex } from '../name-index/name-index.js';
import { keyTerm } from '../name-index/terms.js';
import { isInPlace, type ReadableNote } from '../notes/note.js';
import { NotesReader } from '../notes/reader.js';
import { siblingDir, type Workspace } from '../workspace.js';
import { findTarget } from './targets.js';

/** The `username:` notes of a name, in any case. */
export type Usernames = (name: string) => ReadableNote[];

export const allUsersDir = (workspace: Workspace): string =>
  workspace.settings.allUsers.value ?? siblingDir(workspace, 'allUsers');

/** Looks names up in the All-Users that goes with this repository, or says why it cannot. */
export async function findUsernames(
  workspace: Workspace,
  names: string[],
): Promise<Usernames | { unavailable: string }> {
  const dir = allUsersDir(workspace);
  const location = repositoryAt(dir);
  if (!location && workspace.settings.allUsers.source === 'flag') throw new CannotRun(`${dir} is not a git repository`);
  if (!location) return { unavailable: `All-Users is not at ${dir}; name it with --all-users or idguard.allUsers` };

  return withRepository(location, async (repository) => {
    const target = await findTarget(repository, EXTERNAL_IDS_REF);
    if (!target) return { unavailable: `${dir} has no ${EXTERNAL_IDS_REF}` };
    const { tree } = target.commit;
    const index = new NameIndex(
      location,
      new NotesReader(repository.objects, workspace.onProgress),
      tree,
      workspace.savesIndex,
    );
    const terms = names.map((name) => keyTerm(`username:${name}`));
    const notes = await index.find(tree, terms).finally(() => index.close());
    const usernames = notes.filter((note) => isInPlace(note) && nameSchemeOf(note.content.key) === 'username');
    const byKey = groupBy(usernames, ({ content }) => lowerCase(content.key));
    return (name: string) => byKey.get(lowerCase(`username:${name}`)) ?? [];
  });
}
