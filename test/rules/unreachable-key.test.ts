import { asWritten } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning unreachable-key',
    wordsAloneIn: ['audit', 'push'],
    gerritConfig: '[auth]\n\tuserNameToLowerCase = true\n',
    base: john,
    bad: asWritten('username:Jane', 2),
    good: asWritten('gerrit:Jane', 2),
  },
]);
