import { note } from '../support/notes.js';
import { testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error duplicate-email',
    base: note('username:johndoe', 1, { email: 'jo@example.com' }),
    bad: note('username:jane', 2, { email: 'jo@example.com' }),
    good: {
      ...note('username:jane', 2, { email: 'Jo@example.com' }),
      ...note('gerrit:johndoe', 1, { email: 'jo@example.com' }),
    },
  },
]);
