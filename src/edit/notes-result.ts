import { partition, uniq } from 'es-toolkit';
import { displayPath, redact } from '../base/text.js';
import type { Step } from '../check/steps.js';
import { isLive, isReadable } from '../gerrit/note.js';
import type { NewObjects } from '../git/new-objects.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Draft, NoteEdit } from './draft.js';
import type { Change } from './result.js';
import { editNotesTree, type NewNote } from './tree-writer.js';

/** The notes tree that a draft stands for. */
export interface NotesResult {
  tree: string;
  /** The comparison that judges it. */
  step: Step;
  changes: Change[];
}

function changeOf({ action, before, after, history }: NoteEdit): Change {
  const [was, now] = [before, after].map((note) => (note && isReadable(note) ? note.content : undefined));
  const key = (was ?? now ?? before?.content)?.key;
  return {
    action,
    key: key === undefined ? null : redact(key),
    ...(was && now && was.key !== now.key && { newKey: redact(now.key) }),
    account: (was ?? now)?.account ?? null,
    ...(was && now && was.account !== now.account && { newAccount: now.account }),
    from: history.stored ? displayPath(history.stored.entry.path) : null,
    to: after && history.latest ? history.latest.entry.path : null,
  };
}

export async function writeNotes(draft: Draft, index: NoteIndex, objects: NewObjects): Promise<NotesResult> {
  const histories = partition(draft.histories, ({ stored, latest }) => Boolean(stored && latest)).flat();
  const removed = histories.flatMap(({ stored }) => stored ?? []);
  const added = histories.flatMap(({ latest }) => latest ?? []);
  for (const { entry } of added) {
    const bytes = draft.blobs.get(entry.oid);
    if (bytes) objects.add('blob', bytes);
  }
  const { tree, paths } = await editNotesTree(objects, index.tree, {
    removals: removed.map(({ entry }) => entry.path),
    additions: added.map(({ entry }) => entry as NewNote),
  });
  for (const { entry } of added) entry.path = paths.get(entry.id as string) as string;

  // Where nothing is hidden, no edit can change what JGit finds of the other notes, and the draft has the whole difference.
  const known = (await index.hasHiddenNotes(index.tree)) ? undefined : { removed, added };
  const changes = draft.noteEdits.map(changeOf).filter(({ action, from, to }) => action !== 'move' || from !== to);
  return { tree, step: { commit: null, tree, bases: [index.tree], changes: known }, changes };
}

/** The accounts that Gerrit's search would find by other keys or emails than they have now. */
export function accountsToReindex({ histories, accounts, loaded }: Draft): number[] {
  const touched = histories.flatMap(({ stored, latest }) => {
    const isOnlyMigrated =
      stored?.content === latest?.content && stored && isReadable(stored) && isLive(stored, loaded.context.mode);
    return isOnlyMigrated
      ? []
      : [stored, latest].flatMap((note) => (note && isReadable(note) ? note.content.account : []));
  });
  return uniq([...touched, ...accounts.edited.keys()])
    .filter((account) => loaded.context.accountExists(account) !== false)
    .sort((left, right) => left - right);
}
