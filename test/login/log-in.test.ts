// The login function, on values in memory. gerrit/logins.test.ts compares it with Gerrit.
import { expect, test } from 'vitest';
import { logIn } from '../../src/gerrit/login/log-in.js';
import { inMemory } from '../support/memory.js';
import { asWritten, noteText, person, SSH_KEY, sha1, TOKEN } from '../support/notes.js';
import { BY_HEADER, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

const files = {
  ...person('ann', 1, 'ann@example.com'),
  ...asWritten('username:bot', 2),
  ...person('left', 3),
  ...person('gone', 9),
  [sha1('gerrit:kim')]: noteText('gerrit:misfiled', 2),
};
const accounts = { 1: { files: TOKEN }, 2: { files: { ...TOKEN, ...SSH_KEY } }, 3: { active: false } };
const policy = (value) => `gitBasicAuthPolicy = ${value}\n`;
const UPDATING = `${LDAP}autoUpdateAccountActiveStatus\n`;

const web = (name, email?) => ({ way: 'web', name, supplied: { username: name, email, isSure: true } });
const http = (name, isInDirectory?) => ({ way: 'http', name, isInDirectory });
const directory = (name) => ({ ...web(name), way: 'http', hasDirectoryPassword: true });

test.for([
  ['a stored name', BY_HEADER, web('ann'), 1],
  ['a new name', BY_HEADER, web('new'), 'new-account'],
  ['another spelling', BY_HEADER, web('Ann'), 'new-account'],
  ['the same where names are lower-cased', LOWER_CASING_LDAP, web('Ann'), 1],
  ["a new name with another's address", BY_HEADER, web('new', 'ann@example.com'), 'email-taken'],
  ["a bot's name", BY_HEADER, web('bot'), 'username-taken'],
  ['the same where a login writes no username', `${LDAP}[ldap]\naccountSshUserName =\n`, web('bot'), 'new-account'],
  ['a name that is not allowed', BY_HEADER, web('a b'), 'username-invalid'],
  ['a name whose id has another note', BY_HEADER, web('kim'), 'place-taken'],
  ['an inactive account', BY_HEADER, web('left'), 'inactive'],
  ['the same where a login activates it', UPDATING, web('left'), 3],
  ['an account without a ref', BY_HEADER, web('gone'), 'no-account'],
  ['SSH with a key', BY_HEADER, { way: 'ssh', name: 'bot' }, 2],
  ['SSH without one', BY_HEADER, { way: 'ssh', name: 'ann' }, 'secret'],
  ['an HTTP password', BY_HEADER, http('ann'), 1],
  ['the same under the policy LDAP', LDAP, http('ann', true), 'policy'],
  ['the same for a name that the directory lacks', LDAP, http('ann', false), 1],
  ['the same where that deactivates the account', UPDATING, http('ann', false), 'not-in-directory'],
  ["the directory's password", LDAP, directory('ann'), 1],
  ['the same under the policy HTTP', LDAP + policy('HTTP'), directory('ann'), 'policy'],
  ['the same for a newcomer under HTTP_LDAP', LDAP + policy('HTTP_LDAP'), directory('new'), 'no-key'],
  ["a bot's password where any is taken", BY_HEADER + policy('LDAP'), http('bot'), 'username-taken'],
  ['a password under OAuth', '[auth]\ntype = OAUTH\n', http('bot'), 'policy'],
])('%s', async ([, config, attempt, expected]) => {
  const login = logIn((await inMemory(files, { config, accounts })).logins, attempt);
  expect(login.outcome === 'reaches' ? login.account : (login.cause ?? login.outcome)).toBe(expected);
});
