// How an undo pairs notes and restores them, on a draft in memory. actions/undo.test.ts runs the whole command.

import { expect, test } from 'vitest';
import { undoNotes } from '../../src/edit/undo/notes.js';
import { pairsOf, reconcileEmailsAfterUndo } from '../../src/edit/undo/pairs.js';
import { editText } from '../../src/plan/file/words.js';
import { filesOf, inMemory } from '../support/memory.js';
import { note, noteText, PASSWORD, readNotes, sha1 } from '../support/notes.js';

const A = { email: 'a@example.com' };
const B = { email: 'b@example.com' };
const describeNote = (each) => each && `${each.content.key} ${each.content.account}`;

test.for([
  ['a move', { [sha1('x')]: noteText('gerrit:ann', 1) }, note('gerrit:ann', 1), ['gerrit:ann 1 > gerrit:ann 1']],
  ['a new email address', note('gerrit:ann', 1, A), note('gerrit:ann', 1, B), ['gerrit:ann 1 > gerrit:ann 1']],
  ['another account', note('gerrit:ann', 1), note('gerrit:ann', 2), ['gerrit:ann 1 > gerrit:ann 2']],
  ['a new provider', note('gerrit:ann', 1), note('oauth:7', 1), ['gerrit:ann 1 > oauth:7 1']],
  [
    'a swap of two names, by account',
    { ...note('gerrit:ann', 1), ...note('gerrit:bob', 2) },
    { ...note('gerrit:ann', 2), ...note('gerrit:bob', 1) },
    ['gerrit:ann 1 > gerrit:bob 1', 'gerrit:bob 2 > gerrit:ann 2'],
  ],
  [
    'two renames on one account, by email address',
    { ...note('oauth:1', 1, A), ...note('oauth:2', 1, B) },
    { ...note('oauth:3', 1, A), ...note('oauth:4', 1, B) },
    ['oauth:1 1 > oauth:3 1', 'oauth:2 1 > oauth:4 1'],
  ],
  [
    'unrelated notes',
    note('username:ann', 1),
    note('gerrit:bob', 2),
    ['username:ann 1 > undefined', 'undefined > gerrit:bob 2'],
  ],
])('the pairs of %s', ([, removed, added, expected]) => {
  const pairs = pairsOf(readNotes(removed), readNotes(added));
  expect(pairs.map(({ original, edited }) => `${describeNote(original)} > ${describeNote(edited)}`)).toEqual(expected);
});

/** Undoes the edit from the files `before` to the files `after`, on a site that has the files `today`. */
async function undo(before, after, today = after, { accounts = {}, isGerritRunning = false } = {}) {
  const notesOf = async (files) => [...(await inMemory(files)).newDraft().notes];
  const draft = (await inMemory(today, { accounts })).newDraft();
  const steps = undoNotes(draft, pairsOf(await notesOf(before), await notesOf(after)), isGerritRunning);
  reconcileEmailsAfterUndo(draft, steps);
  return { draft, files: filesOf(draft), fixes: draft.undoConflicts.map(({ fix }) => fix && editText(fix)) };
}

test.for([
  ['a rename', note('gerrit:ann', 1, A), note('gerrit:anna', 1, A)],
  ['an addition', {}, note('oauth:7', 1)],
  ['a removal', note('oauth:7', 1), {}],
  ['a repair', { [sha1('x')]: noteText('gerrit:ann', 1) }, note('gerrit:ann', 1)],
])('%s is undone once, and a second undo changes nothing', async ([, before, after]) => {
  const first = await undo(before, after);
  expect([first.files, first.fixes]).toEqual([before, []]);
  const second = await undo(before, after, before);
  expect([second.draft.noteEdits, second.fixes]).toEqual([[], []]);
});

test('a password that was set since the edit is kept', async () => {
  const { files } = await undo(
    note('username:ann', 1),
    note('username:anna', 1),
    note('username:anna', 1, { password: PASSWORD }),
  );
  expect(files).toEqual(note('username:ann', 1, { password: PASSWORD }));
});

test('an email address that a login stored in an added note stays on the account', async () => {
  const { files } = await undo({}, note('oauth:7', 1), note('oauth:7', 1, A));
  expect(files).toEqual(note('mailto:a@example.com', 1, A));
});

test('an email address goes back to the account that had it, and is no longer preferred by the other', async () => {
  const before = { ...note('gerrit:ann', 1, A), ...note('gerrit:bob', 2, B) };
  const after = { ...note('gerrit:ann', 1), ...note('gerrit:bo', 2, B) };
  const today = { ...after, ...note('gerrit:bo', 2, A) };
  const { files, draft } = await undo(before, after, today, { accounts: { 2: { preferredEmail: A.email } } });
  expect(files).toEqual(before);
  expect(draft.configOf(2).preferredEmail).toBe(B.email);
});

test.for([
  ['was deleted', {}, 'add gerrit:anna --account 1'],
  ['was renamed again', note('gerrit:annie', 1), 'rename gerrit:annie gerrit:anna --account 1'],
  ['is on another account', note('gerrit:anna', 2), 'move gerrit:anna --to 1'],
  [
    'is unchanged, but its old name is taken',
    { ...note('gerrit:anna', 1), ...note('gerrit:ann', 2) },
    'rename gerrit:ann NEW-NAME --account 2',
  ],
])('a renamed note that %s is a conflict, with an edit that resolves it', async ([, today, fix]) => {
  expect((await undo(note('gerrit:ann', 1), note('gerrit:anna', 1), today)).fixes).toEqual([fix]);
});

test('a file that would stop logins is only restored while Gerrit is stopped', async () => {
  const undoRemoval = async (isGerritRunning) => (await undo({ README: 'text' }, {}, {}, { isGerritRunning })).draft;
  expect((await undoRemoval(false)).restoredFiles.map(({ entry }) => entry.path)).toEqual(['README']);
  expect(await undoRemoval(true)).toMatchObject({
    restoredFiles: [],
    notices: [{ text: expect.stringContaining('is not restored') }],
  });
});
