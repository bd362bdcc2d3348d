import { distinct } from '../collections.js';
import { hasScheme } from '../gerrit/key.js';
import { notesOfAccount, notesSpelledLike } from '../lookup/lookup.js';
import type { ReadableNote } from '../notes/note.js';
import { describeNote } from '../rules/fault.js';
import { listSome, quote, show } from '../text.js';
import { changeOf } from './moves.js';
import { Refusal } from './result.js';
import type { EditSession, Plan } from './session.js';
import { editNotesTree } from './tree-writer.js';

/** Only the exact spelling counts, since the other spelling may be another person's. */
async function notesWithKey({ index, tree }: EditSession, key: string): Promise<ReadableNote[]> {
  const variants = await notesSpelledLike(index, tree, key);
  const exact = variants.filter(({ content }) => content.key === key);
  if (exact.length > 0) return exact;
  const similar = hasScheme(key) ? variants : await notesSpelledLike(index, tree, `username:${key}`);
  const hint = similar.length > 0 ? `. Give the key as it is stored: ${listSome(similar, describeNote)}` : '';
  throw new Refusal(`no readable note has the key ${quote(key)}${hint}`);
}

async function planRemoval(session: EditSession, notes: ReadableNote[], message: string): Promise<Plan> {
  const removals = notes.map(({ entry }) => entry.path);
  const { tree } = await editNotesTree(session.draft, session.tree, { removals, additions: [] });
  return { tree, message, changes: notes.map((note) => changeOf('remove', note, null)) };
}

export async function planKeyRemoval(session: EditSession, keys: string[]): Promise<Plan> {
  const notes: ReadableNote[] = [];
  for (const key of distinct(keys)) notes.push(...(await notesWithKey(session, key)));
  return planRemoval(session, notes, `Remove ${listSome(distinct(keys), show, 3)}`);
}

export async function planAccountRemoval(session: EditSession, account: number): Promise<Plan> {
  const notes = await notesOfAccount(session.index, session.tree, account);
  if (notes.length === 0) throw new Refusal(`account ${account} has no external IDs`);
  return planRemoval(session, notes, `Remove the external IDs of account ${account}`);
}
