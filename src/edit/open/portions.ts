// A large edit runs in portions that share no account, name, email address or note ID. Each has a draft of its own, which
// is freed while it is still in V8's young generation. One draft for 300,000 accounts takes half as long again.

import { distinct, flatMap } from '../../base/collections.js';
import { NumberMap } from '../../base/number-map.js';
import { emailReservedBy, nameOf, newKeysFor, trimmedKey, validNoteIds } from '../../gerrit/key.js';
import { byPath, type Note, pathOfNote } from '../../gerrit/note.js';
import { ServiceUsers } from '../../gerrit/service-user-db.js';
import { type Link, linkOfAccount, linkOfEmail, linkOfKey, linksOf } from '../../gerrit/site-state.js';
import { accountHash, hashesOfNote, hashOfLink } from '../../site/index/hashes.js';
import { Clusters } from '../../site/notes/in-memory.js';
import { commandOf } from '../commands/table.js';
import type { OpenEdit } from '../request.js';
import { accountsNamedBy, isOnWholeTree, keysNamedBy, type Step } from '../step.js';
import type { Undo } from '../undo/read-edit.js';
import { involvedIn } from '../undo/undo.js';

export interface Portion {
  steps: Step[];
  /** The accounts that an undo restores. Undefined stands for all other files. */
  undone: (number | undefined)[];
  scope: Note[];
  /** Those of an extension's people whose links lead into this portion. */
  people: object[];
}

function linksOfStep(step: Step, hasMisfiledNotes: boolean): Link[] {
  const keys = keysNamedBy(step);
  const emails = distinct(['email' in step ? step.email : undefined, ...keys.map(emailReservedBy)]);
  const links = [...accountsNamedBy(step).map(linkOfAccount), ...keys.map(linkOfKey), ...emails.map(linkOfEmail)];
  if ('path' in step) links.push(['id', step.path], ['id', step.path.replaceAll('/', '').toLowerCase()]);
  // Any other note with one of these IDs also has the key. Migration mode covers a name that is stored in lower case.
  for (const key of hasMisfiledNotes ? flatMap(keys, (each) => [trimmedKey(each), ...newKeysFor(nameOf(each))]) : [])
    for (const id of validNoteIds(key, 'migration')) links.push(['id', id]);
  return links;
}

/** The first portion has serviceuser.db and all notes with faults. Without `portionSize`, it has the whole edit. */
export function portionsOf(edit: OpenEdit): Portion[] {
  const { notes: state, steps, undo, portionSize: size, nearFaults = [], notesToMigrate = [] } = edit;
  const people = edit.extension?.people?.all ?? [];
  const undone = undo ? [undefined, ...undo.restoredAccounts] : [];
  const faulty = new Set(nearFaults.map(pathOfNote));
  const toMigrate = notesToMigrate.filter(({ entry }) => !faulty.has(entry.path));
  const notes = state?.all;
  if (!notes || !size || edit.unpushed)
    return [{ steps, undone, scope: nearFaults.concat(toMigrate).sort(byPath), people }];

  // Each hash stands for its cluster of stored notes, if it has one.
  const clusters = new Clusters();
  const first = clusters.join([]);
  const clusterOf = (hash: number): number => notes.clusters.clusterOf(hash) ?? hash;
  const join = (hashes: number[], node?: number): number => clusters.join(hashes.map(clusterOf), node);
  const joinLinks = (links: Link[], node?: number): number => join(links.map(hashOfLink), node);
  const peopleNodes = people.map((person) => joinLinks(edit.extension?.people?.linksOf(person) ?? []));
  for (const note of nearFaults) joinLinks(linksOf(note), first);
  const restored = new ServiceUsers(undo?.serviceUsers?.original);
  for (const { entry, creator } of [...edit.serviceUsers.entries, ...restored.entries])
    joinLinks([linkOfKey(`username:${entry}`), ...distinct([creator]).map(linkOfAccount)], first);
  const nodes: number[] = [];
  for (const [place, step] of steps.entries()) {
    // The steps of one line stay together, because its `--allow` covers the accounts of them all.
    const earlier = steps[place - 1]?.line === step.line ? nodes.at(-1) : undefined;
    const node = joinLinks(linksOfStep(step, notes.hasMisfiledNotes), earlier);
    nodes.push(commandOf(step).repository?.(step) === 'allProjects' ? clusters.unite(first, node) : node);
  }
  const undoneNodes = undone.map((id) => {
    const involved = involvedIn(undo as Undo, id);
    const hashes = [...flatMap(involved.notes, hashesOfNote), ...involved.accounts.map(accountHash)];
    return join(hashes, id === undefined ? first : undefined);
  });

  const newPortion = (): Portion => ({ steps: [], undone: [], scope: [], people: [] });
  const portions = [{ ...newPortion(), scope: [...nearFaults] }];
  const placeOf = new NumberMap();
  placeOf.set(clusters.rootOf(first), 0);
  let assigned = 0;
  const portionOf = (node: number): Portion => {
    const cluster = clusters.rootOf(node);
    if (placeOf.get(cluster) === undefined) {
      if (assigned++ % size === 0) portions.push(newPortion());
      placeOf.set(cluster, portions.length - 1);
    }
    return portions[placeOf.get(cluster) as number] as Portion;
  };
  for (const [place, step] of steps.entries())
    if (!isOnWholeTree(step)) portionOf(nodes[place] as number).steps.push(step);
  for (const [place, id] of undone.entries()) portionOf(undoneNodes[place] as number).undone.push(id);
  for (const [place, person] of people.entries()) portionOf(peopleNodes[place] as number).people.push(person);
  for (const note of toMigrate.sort(byPath)) portionOf(join([note.entry.idPrefix])).scope.push(note);
  const onWholeTree = steps.filter(isOnWholeTree);
  for (const portion of portions) {
    portion.steps.push(...onWholeTree);
    portion.scope.sort(byPath);
  }
  return portions;
}
