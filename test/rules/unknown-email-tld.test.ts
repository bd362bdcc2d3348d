import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning unknown-email-tld',
    base: john,
    bad: note('username:jane', 2, { email: 'jane@example.corp' }),
    good: note('username:jane', 2, { email: 'jane@example.coop' }),
  },
  {
    finding: 'error unknown-email-tld',
    gerritConfig: '[sendemail]\n\tallowTLD = Corp\n',
    base: john,
    bad: note('username:jane', 2, { email: 'jane@example.africa' }),
    good: note('username:jane', 2, { email: 'jane@example.corp' }),
  },
]);
