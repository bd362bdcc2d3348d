import { idOf, note, noteText, sha1 } from '../support/notes.js';
import { jane, john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning login-lost',
    wordsAloneIn: ['push'],
    base: { ...john, ...jane, ...note('mailto:j@example.com', 2) },
    bad: { [idOf('username:jane')]: undefined },
    good: { [idOf('username:jane')]: undefined, ...note('oauth:jane', 2) },
  },
  {
    finding: 'error login-lost',
    base: { ...john, [sha1('a copy')]: noteText('username:johndoe', 1) },
    bad: { [sha1('a copy')]: undefined },
    good: { [sha1('a copy')]: undefined, [idOf('username:johndoe')]: `${noteText('username:johndoe', 1)}\n` },
  },
]);
