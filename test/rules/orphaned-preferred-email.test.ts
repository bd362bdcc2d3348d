import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning orphaned-preferred-email',
    accounts: { 1: { preferredEmail: 'jd@example.com' } },
    base: note('username:johndoe', 1, { email: 'jd@example.com' }),
    bad: john,
    good: { ...john, ...note('mailto:jd@example.com', 1, { email: 'jd@example.com' }) },
  },
]);
