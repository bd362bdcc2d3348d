import { uniqBy } from 'es-toolkit';
import { idPrefixOf } from '../gerrit/directory.js';
import { nameOf, newKeysFor, validNoteIds } from '../gerrit/key.js';
import { externalKeysOf } from '../gerrit/login/external-id-header.js';
import { type LoginSite, siteAfterRestart } from '../gerrit/login/login-site.js';
import { accountsOf, hasGerritScheme, isReadable, type ReadableNote } from '../gerrit/note.js';
import { isStray } from '../gerrit/placement.js';
import { accountSource, accountsIn, type StoredAccount } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { accountHash, groupHashes, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';

/** The notes and accounts that can affect the logins that are looked up. */
export interface RelatedNotes {
  /** The site as Gerrit sees it after a restart, without hidden notes. */
  site: LoginSite;
  /** Includes hidden notes, and notes that are stored under the wrong note ID. */
  notes: ReadableNote[];
  /** The schemes that providers' keys have on this site. */
  schemes: string[];
  /** The accounts of these notes, with their settings. */
  accounts: ReadonlyMap<number, StoredAccount>;
  /** Empty unless there are two accounts that could be merged, or an inactive one. */
  administrators: ReadonlySet<number>;
}

/** Where the search starts: accounts, hashes in the index, and the keys that logins would look for. */
interface StartingPoints {
  accounts: number[];
  hashes: number[];
  keys: string[];
}

/**
 * Reads the notes that the query matches, all notes of their accounts, and the notes that share a name or an email
 * address with any of those.
 */
export async function readRelatedNotes(
  site: Site,
  index: NoteIndex,
  { accounts: given, hashes, keys }: StartingPoints,
  schemes: string[],
): Promise<RelatedNotes> {
  const { tree, reader } = index;
  const accounts = accountsIn(site);
  const own = await index.find(
    tree,
    accountsOf(await index.find(tree, [...given.map(accountHash), ...hashes])).map(accountHash),
  );
  const external = site.logins.sendsExternalId
    ? own.filter(hasGerritScheme).flatMap(({ content }) => externalKeysOf(nameOf(content.key), content))
    : [];
  const near = await index.find(tree, [...groupHashes(own), ...external.map((key) => keyHash(key))]);
  const noteIds = [...keys, ...near.map(({ content }) => content.key)]
    .flatMap((key) => [key, ...newKeysFor(nameOf(key))])
    .flatMap((key) => validNoteIds(key, 'migration'));
  const found = [
    ...(await index.find(tree, accountsOf(near).map(accountHash))),
    ...(await reader.find(
      tree,
      noteIds.map((id) => idPrefixOf(id)),
    )),
  ];
  const all = uniqBy(found, ({ entry }) => entry.path);

  const notes = all.filter(isReadable).filter((note) => !isStray(note));
  const stored = await accounts.read([...given, ...accountsOf(notes)]);
  await accounts.addSettings(stored, stored.keys());
  const loginSite = siteAfterRestart(all, accounts.loginContext(site, accountSource(stored)));
  const needsAdministrators = stored.size > 1 || [...stored.values()].some(({ config }) => config?.isActive === false);
  const administrators = needsAdministrators ? await groupsIn(site).administratorAccounts() : new Set<number>();
  return { site: loginSite, notes, schemes, accounts: stored, administrators };
}
