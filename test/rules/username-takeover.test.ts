import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error username-takeover',
    base: john,
    bad: note('username:JohnDoe', 2),
    good: note('username:JohnDoe', 1),
  },
]);
