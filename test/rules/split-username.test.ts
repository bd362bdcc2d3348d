import { note } from '../support/notes.js';
import { jane, john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error split-username',
    wordsAloneIn: ['push'],
    base: john,
    bad: note('gerrit:JohnDoe', 2),
    good: note('gerrit:JohnDoe', 1),
  },
  {
    finding: 'warning split-username',
    wordsAloneIn: ['audit', 'push'],
    base: { ...john, ...jane },
    bad: note('gerrit:JohnDoe', 2),
    good: note('gerrit:other', 2),
  },
]);
