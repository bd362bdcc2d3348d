import { expect, test } from 'vitest';
import { asWritten, note } from '../support/notes.js';
import { jane, john, testRule } from '../support/rules.js';
import { BY_HEADER, gerritSite, LDAP, LOWER_CASING_LDAP, oauthWith } from '../support/site.js';

testRule([
  {
    finding: 'error split-username',
    wordsAloneIn: ['push'],
    base: john,
    bad: note('gerrit:JohnDoe', 2),
    good: note('gerrit:JohnDoe', 1),
  },
  {
    finding: 'warning split-username',
    wordsAloneIn: ['audit', 'push'],
    base: { ...john, ...jane },
    bad: note('gerrit:JohnDoe', 2),
    good: note('gerrit:other', 2),
  },
]);

test.for([
  [LOWER_CASING_LDAP, 'username:OliB', 'error', "fails if the login sends the username 'OliB'"],
  [BY_HEADER, 'username:OliB', 'warning', 'one account on the web'],
  [
    `${LDAP}[ldap]\naccountSshUserName =\n`,
    'username:olib',
    'warning',
    "with the directory's password, and to the other over SSH",
  ],
  [oauthWith('keycloak'), 'username:olib', 'warning', 'if web logins used login names'],
])("it is an error where the site's logins fail: %j and %s", async ([config, username, severity, text]) => {
  const site = await gerritSite({ notes: { ...asWritten('gerrit:olib', 1), ...asWritten(username, 2) }, config });
  expect(site.users.json('check').findings).toMatchObject([
    { rule: 'split-username', severity, message: expect.stringContaining(text) },
  ]);
});
