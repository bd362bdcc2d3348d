import { note, PASSWORD } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error invalid-password',
    base: john,
    bad: note('username:jane', 2, { password: PASSWORD.replace(':4:', ':3:') }),
    good: { ...note('username:jane', 2, { password: PASSWORD }), ...note('gerrit:jane', 2, { password: 'plain' }) },
  },
]);
