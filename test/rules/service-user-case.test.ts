import { asWritten, serviceUsers } from '../support/notes.js';
import { bots, testRule } from '../support/rules.js';

testRule([
  { finding: 'warning service-user-case', ...bots, bad: serviceUsers('buildbot'), good: serviceUsers('BuildBot') },
  {
    finding: 'error service-user-case',
    ...bots,
    settings: { mode: 'case-sensitive' },
    usernames: asWritten('username:BuildBot', 1),
    bad: serviceUsers('buildbot'),
    good: serviceUsers('BuildBot'),
  },
]);
