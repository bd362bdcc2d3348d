import { compact, partition } from 'es-toolkit';
import { displayPath, redact } from '../../base/text.js';
import type { Step } from '../../check/steps.js';
import { type FiledNote, isReadable, type Note } from '../../gerrit/note.js';
import { CONFIG_REF, EXTERNAL_IDS_REF } from '../../gerrit/refs.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { readTree } from '../../git/tree.js';
import { treeWithFile, treeWithPaths } from '../../git/tree-with-file.js';
import type { StoredAccount } from '../../site/accounts/accounts.js';
import type { Branch, NotesBranch, ServiceUsersBranch } from '../load/branch.js';
import type { Change } from '../outcome.js';
import type { Draft, NoteEdit } from './draft.js';
import { editNotesTree, type NewNote, pathOf } from './tree-writer.js';

/** What an edit makes of one branch: of the notes, or of serviceuser.db. */
export interface Part {
  branch: Branch;
  /** The new tree, and the comparison that judges it. */
  step: Step;
  /** The accounts whose refs move with the branch. */
  accounts: ReadonlyMap<number, StoredAccount>;
  changes: Change[];
}

export const changesTree = ({ branch, step }: Part): boolean => step.tree !== branch.tip.commit.tree;

function changeOf({ action, before, after, history }: NoteEdit): Change {
  const [was, now] = [before, after].map((note) => (note && isReadable(note) ? note.content : undefined));
  const key = (was ?? now ?? before?.content)?.key;
  return {
    action,
    key: key === undefined ? null : redact(key),
    newKey: was && now && was.key !== now.key ? redact(now.key) : undefined,
    account: (was ?? now)?.account ?? null,
    newAccount: was && now && was.account !== now.account ? now.account : undefined,
    from: history.original ? displayPath(history.original.entry.path) : null,
    to: after && history.latest ? history.latest.entry.path : null,
  };
}

/** Gives each added note its path. Only what an undo hides again keeps the path that it had. */
async function notesTree(
  { index, objects, alone }: NotesBranch,
  removed: Note[],
  added: FiledNote[],
  files: Note[],
): Promise<string> {
  const [filed, hidden] = partition(added, ({ entry }) => entry.visibility.kind === 'visible');
  const additions = filed.map(
    ({ entry }): NewNote => ({ id: entry.id, oid: entry.oid, mode: entry.mode, directory: '' }),
  );
  const tree = await editNotesTree(objects, index.tree, {
    removals: removed.map(({ entry }) => entry.path).concat(alone?.removals ?? []),
    additions: additions.concat(alone?.additions ?? []),
  });
  for (const [place, { entry }] of filed.entries()) entry.path = pathOf(additions[place] as NewNote);
  return treeWithPaths(
    objects,
    tree,
    [...hidden, ...files].map(({ entry }) => entry),
  );
}

async function notesPart(branch: NotesBranch, draft: Draft): Promise<Part> {
  const { index, objects } = branch;
  // Notes that are replaced come first, so that each is at the same place in both lists.
  const histories = partition(draft.histories, ({ original, latest }) => Boolean(original && latest)).flat();
  const removed = histories.flatMap(({ original }) => original ?? []);
  const added = histories.flatMap(({ latest }) => latest ?? []);
  for (const { entry } of added) {
    const bytes = draft.blobs.get(entry.oid);
    if (bytes) objects.add('blob', bytes);
  }
  const undone = draft.undone.get(EXTERNAL_IDS_REF);
  const tree =
    undone?.edited === index.tree ? undone.original : await notesTree(branch, removed, added, draft.restoredFiles);

  // Where nothing is hidden, no edit can change what JGit finds of the other notes, and the draft has the whole difference.
  const hides = draft.restoredFiles.length > 0 || added.some(({ entry }) => entry.visibility.kind !== 'visible');
  const known = hides || (await index.hasHiddenNotes(index.tree)) ? undefined : { removed, added };
  const isIdle = ({ action, history: { original, latest } }: NoteEdit): boolean =>
    action === 'move' && original?.entry.path === latest?.entry.path;
  const changes = draft.noteEdits.filter((edit) => !isIdle(edit)).map(changeOf);
  return {
    branch,
    step: { commit: null, tree, bases: compact([index.tree, undone?.original]), changes: known },
    accounts: draft.accounts.edited,
    changes: [...changes, ...draft.accounts.changes],
  };
}

async function serviceUsersPart(branch: ServiceUsersBranch, { serviceUsers, undone }: Draft): Promise<Part> {
  const { objects, tip } = branch;
  const { changes } = serviceUsers;
  const old = tip.commit.tree;
  const tree =
    changes.length > 0 ? treeWithFile(objects, await readTree(objects, old), SERVICE_USER_DB, serviceUsers.bytes) : old;
  return {
    branch,
    step: { commit: null, tree, bases: compact([old, undone.get(CONFIG_REF)?.original]) },
    accounts: new Map(),
    changes,
  };
}

export const partOf = (branch: Branch, draft: Draft): Promise<Part> =>
  branch.kind === 'notes' ? notesPart(branch, draft) : serviceUsersPart(branch, draft);
