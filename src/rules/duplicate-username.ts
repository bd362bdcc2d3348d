import { pathRemoval } from '../advice/idguard.js';
import { groupBy } from '../base/collections.js';
import { listSome } from '../base/messages.js';
import { lowerCase } from '../gerrit/key.js';
import { describeAt, describeNote, isUsername, type ReadableNote } from '../gerrit/note.js';
import type { FaultDetails, GroupRule } from './rule.js';

function duplicateFaults([first, ...others]: ReadableNote[]): FaultDetails[] {
  if (!first || others.length === 0) return [];
  const notes = [first, ...others];
  const { key, account } = first.content;
  const details = { notes, identity: lowerCase(key), parties: notes.map(({ content }) => content.key) };
  const isOneAccount = others.every(({ content }) => content.account === account);
  const removal = pathRemoval(first);
  const fix = isOneAccount
    ? { text: 'delete the new file', run: removal }
    : { text: `choose a different username for account ${account}`, noteToRename: first };
  const message = others.some(({ content }) => content.key !== key)
    ? `${describeNote(first)} differs only in case from ${listSome(others, describeNote)}`
    : `${describeNote(first)} is stored more than once: there is also ${listSome(others, describeAt)}`;
  return [{ ...details, message, fix }];
}

/** Notes with a wrong note ID count too, because a mixed-case duplicate is usually stored under a wrong one. */
export const duplicateUsername: GroupRule = {
  by: 'name',
  mayClash: (left, right) => left.scheme === right.scheme,
  check: (group) => [...groupBy(group, isUsername).values()].flatMap(duplicateFaults),
};
