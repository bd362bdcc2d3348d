import { uniq, uniqBy } from 'es-toolkit';
import { idPrefixOf } from '../gerrit/directory.js';
import { nameOf, newKeysFor, validNoteIds } from '../gerrit/key.js';
import { type LoginContext, LoginSite } from '../gerrit/login/login-site.js';
import { isHidden, isReadable, isStray, type ReadableNote } from '../gerrit/note.js';
import type { Accounts } from '../site/accounts.js';
import { accountHash, groupHashes } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';

/** All that bears on some logins. */
export interface Surroundings {
  /** As a restarted Gerrit finds it. */
  site: LoginSite;
  /** Hidden and misfiled ones included. */
  notes: ReadableNote[];
}

/** Reads the notes that these lead to, all those of their accounts, and whatever shares a name or an address with them. */
export async function readSurroundings(
  site: Site,
  index: NoteIndex,
  accounts: Accounts,
  hashes: number[],
  keys: string[],
): Promise<Surroundings> {
  const { tree, reader } = index;
  const ownersOf = (notes: ReadableNote[]): number[] => uniq(notes.map(({ content }) => content.account));
  const own = await index.find(tree, ownersOf(await index.find(tree, hashes)).map(accountHash));
  const near = await index.find(tree, groupHashes(own));
  const places = [...keys, ...near.map(({ content }) => content.key)]
    .flatMap((key) => [key, ...newKeysFor(nameOf(key))])
    .flatMap((key) => validNoteIds(key, 'migration'));
  const found = [
    ...(await index.find(tree, ownersOf(near).map(accountHash))),
    ...(await reader.find(
      tree,
      places.map((id) => idPrefixOf(id)),
    )),
  ];
  const all = uniqBy(found, ({ entry }) => entry.path);

  const notes = all.filter(isReadable).filter((note) => !isStray(note));
  const [stored, secrets] = await Promise.all([accounts.read(ownersOf(notes)), accounts.secrets(ownersOf(notes))]);
  const context: LoginContext = {
    logins: site.logins,
    mode: site.mode,
    accountOf: (id) => accounts.stateOf(id, stored.get(id)?.config, secrets.get(id)),
  };
  return {
    site: new LoginSite(
      all.filter((note) => !isHidden(note)),
      context,
    ),
    notes,
  };
}
