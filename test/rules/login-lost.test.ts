import { expect, test } from 'vitest';
import { pair, siteWith } from '../support/edits.js';
import { idOf, note, noteText, serviceUsers, sha1 } from '../support/notes.js';
import { jane, john, testRule } from '../support/rules.js';
import { mustPaste } from '../support/run.js';
import { LDAP } from '../support/site.js';

testRule([
  {
    finding: 'warning login-lost',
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

test('the hint gives the login back, and names deactivation only as the other way', async () => {
  const { users: repo } = await siteWith(pair);
  const before = repo.files();
  const [{ fix, commands }] = repo.json('remove', '--account', '3').findings;
  expect(fix).toMatch(/login back.*set-account --inactive 3/);
  mustPaste(commands, '/');
  expect(repo.files()).toEqual(before);
});

test.for([
  ['LDAP without usernames', `${LDAP}[ldap]\naccountSshUserName =\n`, []],
  ['OAuth', '[auth]\ntype = OAUTH\n', []],
  ['LDAP', LDAP, ['login-lost']],
])('a gerrit: key beside a username matters only where a login needs both: %s', async ([, config, rules]) => {
  const { users: repo } = await siteWith(pair, serviceUsers(), config);
  expect(repo.json('remove', 'gerrit:ann').findings.map(({ rule }) => rule)).toEqual(rules);
});
