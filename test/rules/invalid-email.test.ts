import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error invalid-email',
    base: john,
    bad: note('username:jane', 2, { email: 'jane at example.com' }),
    good: { ...note('username:jane', 2, { email: 'root@localhost' }), ...note('gerrit:jane', 2, { email: '' }) },
  },
]);
