import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning invalid-username',
    wordsAloneIn: ['audit'],
    base: john,
    bad: note('username:jane.', 2),
    good: note('username:j.a_n@e', 2),
  },
]);
