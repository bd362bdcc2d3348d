import { expect, test } from 'vitest';
import { idOf, noteText } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error stray-file',
    base: john,
    bad: { README: 'Do not edit.\n' },
    good: {
      [idOf('username:johndoe')]: undefined,
      [idOf('username:johndoe').toUpperCase()]: noteText('username:johndoe', 1),
    },
  },
]);

const jo = noteText('username:jo', 1);
const at = (content) => ({ [idOf('username:jo')]: content });

test.for([['is not a note', { ...at(jo), [`${idOf('username:jo')}.orig`]: jo }]])(
  'it names the cause: %s',
  async ([cause, files]) => {
    const { findings } = (await allUsers(files)).json('check', '--rule', 'stray-file');
    expect(findings).toMatchObject([{ rule: 'stray-file', message: expect.stringContaining(cause) }]);
  },
);
