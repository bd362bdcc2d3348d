// Accounts, files and the items of an edit belong to one cluster if they share a name, a note ID, an email address or
// an account, directly or through others. No action, rule or login looks beyond its own cluster.

import { NumberMap } from '../../base/number-map.js';
import { idPrefixOf } from '../../gerrit/directory.js';
import { emailOfMailtoKey, trimmedKey, validNoteIds } from '../../gerrit/key.js';
import { FINAL_MODES } from '../../gerrit/mode.js';
import type { Note } from '../../gerrit/note.js';
import { noteIdInMode } from '../../gerrit/placement.js';
import type { Owners } from '../../people/owners.js';
import type { Person } from '../../people/person.js';
import { hashOfName } from '../../people/snapshot.js';
import { accountHash, emailHash, keyHash } from '../../site/index/hashes.js';
import type { Needs } from '../needs.js';
import { idPrefixesOfPath } from './notes.js';

/**
 * A link: the 32-bit hash of a name, a note ID, an email address or an account. If two hashes collide, two clusters
 * become one, which does no harm.
 */
export type SharedValueHash = number;

/** All the entries of serviceuser.db are in one cluster, because only one batch can edit the file. */
export const SERVICE_USERS_LINK: SharedValueHash = 0x73657276;

const linkOfEmail = (email: string): SharedValueHash => emailHash(email.toLowerCase());

function addLinksOfKey(links: SharedValueHash[], key: string): void {
  const trimmed = trimmedKey(key);
  const address = emailOfMailtoKey(trimmed);
  links.push(keyHash(key));
  if (trimmed !== key) links.push(keyHash(trimmed));
  if (address !== undefined) links.push(linkOfEmail(address));
}

export function linksOfNote({ entry, content }: Note): SharedValueHash[] {
  if ('problem' in content) return [entry.idPrefix];
  const links = [accountHash(content.account), entry.idPrefix];
  addLinksOfKey(links, content.key);
  if (content.email !== undefined) links.push(linkOfEmail(content.email));
  for (const mode of FINAL_MODES)
    if (noteIdInMode(content, mode) !== entry.id) links.push(idPrefixOf(noteIdInMode(content, mode)));
  return links;
}

/**
 * Returns the links of an action. The note IDs of its keys are only calculated if some file is unreadable or has the
 * wrong note ID. Any other file with such an ID also has the key, and is linked by that.
 */
export function linksOfNeeds(needs: Needs, hasFaultyFiles: boolean): SharedValueHash[] {
  const { keys = [], emails = [], accounts = [], paths = [], serviceUsers } = needs;
  const links = accounts.map(accountHash);
  for (const key of keys) {
    addLinksOfKey(links, key);
    // Some sites store a new name in lower case. The note IDs of migration mode cover that spelling too.
    if (hasFaultyFiles) links.push(...validNoteIds(trimmedKey(key), 'migration').map((id) => idPrefixOf(id)));
  }
  for (const email of emails) links.push(linkOfEmail(email));
  for (const path of paths) links.push(...idPrefixesOfPath(path));
  if (serviceUsers) links.push(SERVICE_USERS_LINK);
  return links;
}

/** A person's login depends on every account that has or gets a name or the email address that the login sends. */
export function linksOfPerson(owners: Owners, person: Person): SharedValueHash[] {
  const links = owners.accountsNear(person).map(accountHash);
  for (const name of owners.clues.neededBy(person)) links.push(hashOfName(name));
  if (person.email !== undefined) links.push(linkOfEmail(person.email));
  return links;
}

/** A disjoint-set forest. Each cluster has a number, which may change until the last links are joined. */
export class Clusters {
  private readonly nodeOfLink = new NumberMap();
  private readonly parents: number[] = [];

  /** Puts all these links into one cluster, and returns a node of it. */
  join(links: SharedValueHash[]): number {
    let root: number | undefined;
    for (const link of links) {
      const known = this.nodeOfLink.get(link);
      root ??= known === undefined ? this.newNode() : this.clusterOf(known);
      if (known === undefined) this.nodeOfLink.set(link, root);
      else this.parents[this.clusterOf(known)] = root;
    }
    return root ?? this.newNode();
  }

  clusterOf(node: number): number {
    const { parents } = this;
    let root = node;
    for (let parent = parents[root] as number; parent !== root; parent = parents[root] as number) {
      parents[root] = parents[parent] as number;
      root = parent;
    }
    return root;
  }

  clusterWith(link: SharedValueHash): number {
    return this.clusterOf(this.join([link]));
  }

  private newNode(): number {
    return this.parents.push(this.parents.length) - 1;
  }
}
