import { serviceUsers } from '../support/notes.js';
import { bots, testRule } from '../support/rules.js';

testRule([
  { finding: 'warning unknown-service-user', ...bots, bad: serviceUsers('BuildBot2'), good: serviceUsers('BuildBot') },
]);
