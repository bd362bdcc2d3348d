import { serviceUsers } from '../support/notes.js';
import { bots, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error duplicate-service-user',
    wordsAloneIn: ['audit', 'push'],
    ...bots,
    settings: { 'rule.service-user-case': 'off' },
    bad: serviceUsers('BuildBot', 'buildbot'),
    good: serviceUsers('BuildBot', 'BuildBot'),
  },
]);
