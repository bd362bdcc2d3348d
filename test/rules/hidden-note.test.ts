import { expect, test } from 'vitest';
import { fanned, fanOut, idOf, noteText, users } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error hidden-note',
    base: fanOut(users(20)),
    bad: john,
    good: { [fanned(idOf('username:johndoe')).replace(/^(..\/..)/, '$1/')]: noteText('username:johndoe', 1) },
  },
]);

const jo = noteText('username:jo', 1);

test.for([
  ['its path is not a note ID', { [`ab/${idOf('username:jo')}`]: jo }],
  ['its path is not a note ID', { [`${idOf('username:jo')}.txt`]: jo }],
])('it names the cause: %s', async ([cause, files]) => {
  const { findings } = (await allUsers(files)).json('check', '--rule', 'hidden-note');
  expect(findings).toMatchObject([{ rule: 'hidden-note', message: expect.stringContaining(cause) }]);
});

test.for([
  ['a note before the subdirectories', { ...fanOut(users(40)), ['0'.repeat(40)]: jo }, '0'.repeat(40), 40],
  ['a subdirectory before the notes', { ...users(20), [`00/${'0'.repeat(38)}`]: jo }, '00', 20],
])('%s is blamed for the number that it hides', async ([, files, path, hidden]) => {
  const { findings } = (await allUsers(files)).json('check');
  expect(findings.filter(({ rule }) => rule === 'hidden-note')).toMatchObject([
    { path, message: expect.stringContaining(`hides ${hidden} external IDs`) },
  ]);
});
