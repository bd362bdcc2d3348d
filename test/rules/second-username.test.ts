import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning second-username',
    wordsAloneIn: ['audit'],
    base: john,
    bad: note('username:jd', 1),
    good: note('gerrit:jd', 1),
  },
]);
