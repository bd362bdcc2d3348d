import { expect, test } from 'vitest';
import { isKnownTld } from '../../src/gerrit/email.js';
import { note } from '../support/notes.js';
import { john, testRule } from '../support/rules.js';

testRule([
  {
    finding: 'warning unknown-email-tld',
    base: john,
    bad: note('username:jane', 2, { email: 'jane@example.corp' }),
    good: note('username:jane', 2, { email: 'jane@example.coop' }),
  },
  {
    finding: 'error unknown-email-tld',
    gerritConfig: '[sendemail]\n\tallowTLD = Corp\n',
    base: john,
    bad: note('username:jane', 2, { email: 'jane@example.africa' }),
    good: note('username:jane', 2, { email: 'jane@example.corp' }),
  },
]);

test('knows the international top-level domains that Gerrit knows', () => {
  expect(['com', 'localhost', 'xn--p1ai', 'xn--wgbh1c'].filter(isKnownTld)).toHaveLength(4);
  expect(['africa', 'xn--mgbai9azgqp6j', 'xn--zz'].filter(isKnownTld)).toEqual([]);
});
