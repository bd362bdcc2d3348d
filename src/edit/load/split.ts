// Splits an edit into batches of whole clusters. The whole site is read once for that, and kept in a compact form.

import { compact, countBy, range } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { NumberMap } from '../../base/number-map.js';
import type { Account } from '../../gerrit/account.js';
import { isReadable, type Note, type ReadableNote } from '../../gerrit/note.js';
import { isStray } from '../../gerrit/placement.js';
import type { ServiceUserOwners } from '../../gerrit/service-user.js';
import type { Owners } from '../../people/owners.js';
import { Snapshot } from '../../people/snapshot.js';
import { accountHash, keyHash } from '../../site/index/hashes.js';
import type { Observer } from '../../site/observer.js';
import type { ActionList } from '../action.js';
import {
  Clusters,
  linksOfNeeds,
  linksOfNote,
  linksOfPerson,
  SERVICE_USERS_LINK,
  type SharedValueHash,
} from './clusters.js';
import { byPath } from './notes.js';
import type { Scanned } from './scan.js';

/** What one batch is made of. */
export interface BatchContents {
  /** The numbers of the edit's items that are in this batch, in ascending order. */
  items: number[];
  accounts: number[];
  /** The files that belong to no account, because they are unreadable or stray. */
  files: Note[];
  /** The notes that only a migration moves. All of them are given to the first batch. */
  notesToMigrate: ReadableNote[];
  hasServiceUsers: boolean;
}

export interface SplitOptions {
  batchSize: number;
  scanned: Scanned;
  /** The notes in a refused encoding, as they will be once `fix` has converted them. */
  converted: Note[];
  serviceUsers: ServiceUserOwners[];
  owners: Owners | undefined;
}

/** A whole site and its clusters. A scan adds every note and account, and `split` then makes the batches. */
export class SiteInMemory implements Observer {
  readonly snapshot = new Snapshot();
  private readonly files: Note[] = [];
  private clusters = new Clusters();

  addNote(note: Note): void {
    this.snapshot.addNote(note);
    this.clusters.join(linksOfNote(note));
    if (!isReadable(note) || isStray(note)) this.files.push(note);
  }

  addAccount(account: Account): void {
    this.snapshot.addAccount(account);
  }

  notesOf({ accounts, files }: BatchContents): Note[] {
    return files.concat(flatMap(accounts, (account) => this.snapshot.notesOf(account))).sort(byPath);
  }

  /** Call this only once. A cluster that is larger than `batchSize` is not split. */
  split(actions: ActionList, { batchSize, scanned, converted, serviceUsers, owners }: SplitOptions): BatchContents[] {
    const { clusters, snapshot } = this;
    // Dropping the reference lets V8 free the clusters before the batches run.
    this.clusters = new Clusters();
    for (const note of converted) clusters.join(linksOfNote(note));
    for (const { entry, creator } of serviceUsers)
      clusters.join([SERVICE_USERS_LINK, keyHash(`username:${entry}`), ...compact([creator]).map(accountHash)]);
    if (owners) for (const person of owners.file.people) clusters.join(linksOfPerson(owners, person));
    const hasFaultyFiles = snapshot.obstacles.size + scanned.needingAttention.length > 0;
    const linksOfItem = (item: number): SharedValueHash[] =>
      flatMap(actions.ofItems([item]), ({ needs }) => linksOfNeeds(needs, hasFaultyFiles));
    const nodes = range(actions.itemCount).map((item) => clusters.join(linksOfItem(item)));

    const clusterOfNote = ({ entry }: Note): number => clusters.clusterWith(entry.idPrefix);
    const serviceUsersCluster = clusters.clusterWith(SERVICE_USERS_LINK);
    const itemClusters = nodes.map((node) => clusters.clusterOf(node));
    const faultClusters = [
      ...scanned.needingAttention.map(clusterOfNote),
      ...[...scanned.suspects].map((hash) => clusters.clusterWith(hash)),
    ];
    const isOnWholeTree = actions.common.some(({ needs }) => needs.wholeTree);
    const { batches, batchOf } = intoBatches(
      isOnWholeTree ? [...itemClusters, ...faultClusters, serviceUsersCluster] : itemClusters,
      batchSize,
    );

    for (const [item, cluster] of itemClusters.entries()) batchOf(cluster)?.items.push(item);
    for (const account of snapshot.notes.accounts)
      batchOf(clusters.clusterWith(accountHash(account)))?.accounts.push(account);
    for (const file of this.files) batchOf(clusterOfNote(file))?.files.push(file);
    for (const batch of batches) batch.hasServiceUsers = batch === batchOf(serviceUsersCluster);
    batches[0].notesToMigrate = scanned.notesToMigrate.filter((note) => !batchOf(clusterOfNote(note))).sort(byPath);
    return batches;
  }
}

interface Batches {
  batches: [BatchContents, ...BatchContents[]];
  batchOf(cluster: number): BatchContents | undefined;
}

/**
 * Fills the batches with clusters, in the order of `wanted`, which lists a cluster once for each of its items or
 * faults.
 */
function intoBatches(wanted: number[], batchSize: number): Batches {
  const newBatch = (): BatchContents => ({
    items: [],
    accounts: [],
    files: [],
    notesToMigrate: [],
    hasServiceUsers: false,
  });
  const batches: Batches['batches'] = [newBatch()];
  const sizes = countBy(wanted, (cluster) => cluster);
  const batchIndexes = new NumberMap();
  let filled = 0;
  for (const cluster of wanted) {
    if (batchIndexes.get(cluster) !== undefined) continue;
    if (filled >= batchSize) {
      batches.push(newBatch());
      filled = 0;
    }
    batchIndexes.set(cluster, batches.length - 1);
    filled += sizes[cluster] ?? 0;
  }
  function batchOf(cluster: number): BatchContents | undefined {
    const number = batchIndexes.get(cluster);
    return number === undefined ? undefined : batches[number];
  }
  return { batches, batchOf };
}
