import { bots, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error invalid-service-user-db',
    wordsAloneIn: ['audit', 'push'],
    ...bots,
    bad: { 'serviceuser.db': '[user "BuildBot" ]\n' },
    good: { 'serviceuser.db': '[user "BuildBot"]\r\n\tcreatedAt = whenever', 'other.db': '[broken' },
  },
]);
