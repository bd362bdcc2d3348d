import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  { finding: 'error unknown-account', base: john, bad: note('username:jane', 103), good: note('username:jane', 3) },
]);
