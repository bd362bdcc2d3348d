import { idOf, note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'error mass-removal',
    wordsAloneIn: ['push'],
    settings: { 'rule.login-lost': 'off' },
    base: john,
    bad: { [idOf('username:johndoe')]: undefined },
    good: { [idOf('username:johndoe')]: undefined, ...note('username:john', 1) },
  },
]);
