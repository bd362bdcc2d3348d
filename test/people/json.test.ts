// A provider's own user list. The shapes other than Keycloak's are rebuilt from the providers' documentation.
import { expect, test } from 'vitest';
import { utf16 } from '../support/notes.js';
import { readExport } from '../support/people.js';
import { mustPaste, saved } from '../support/run.js';
import { BY_HEADER, oauthWith } from '../support/site.js';

const read = (json, ...rest) => readExport(JSON.stringify(json), ...rest);
const keycloakUser = (username, more = {}) => ({
  id: `id-of-${username}`,
  username,
  firstName: 'Kim',
  lastName: 'Lee',
  email: `${username}@example.com`,
  enabled: true,
  ...more,
});
const keycloakUsers = (amount) => Array.from({ length: amount }, (_, number) => keycloakUser(`user${number}`));

test("Keycloak's list needs no --column, on either route, and today's [ldap] does not apply to it", async () => {
  const users = [
    keycloakUser('kim'),
    keycloakUser('tom', { enabled: false }),
    keycloakUser('app', { serviceAccountClientId: 'a' }),
  ];
  const realm = { realm: 'corp', roles: [{ name: 'x' }], users, groups: [] };
  const config = `${BY_HEADER}[ldap]\naccountPattern = (mail={username})\naccountBase = dc=x\n`;
  for (const json of [users, realm]) {
    expect(await read(json, config)).toMatchObject({
      people: [{ login: 'kim', email: 'kim@example.com', fullName: 'Kim Lee' }],
      disabled: [{ login: 'tom' }],
      read: { skipped: { disabled: 1, computers: 1 } },
      exportProblem: undefined,
    });
    expect((await read(json, oauthWith('keycloak'))).people).toMatchObject([
      { key: 'keycloak-oauth:kim', login: undefined },
    ]);
  }
});

test("under Keycloak's OpenID Connect, a person needs an email address and a name", async () => {
  const without = (...fields) =>
    keycloakUser(fields.join(), Object.fromEntries(fields.map((field) => [field, undefined])));
  const { people } = await read(
    [without('email'), without('firstName'), without('firstName', 'lastName')],
    oauthWith('keycloak'),
  );
  expect(people.map(({ whyNoLogin }) => whyNoLogin)).toEqual([
    expect.stringContaining('no email address'),
    undefined,
    expect.stringContaining('no first or last name'),
  ]);
});

const KIM = { login: 'kim', email: 'kim@example.com', fullName: 'Kim Lee' };

test.for([
  [
    'Microsoft Graph',
    {
      '@odata.context': 'x',
      value: [{ userPrincipalName: 'kim@corp.example', mail: 'kim@example.com', displayName: 'Kim Lee' }],
    },
    'login={userPrincipalName.localPart}',
  ],
  [
    'SCIM',
    {
      schemas: ['urn:ietf:params:scim:api:messages:2.0:ListResponse'],
      totalResults: 2,
      Resources: [
        {
          userName: 'kim',
          name: { givenName: 'Kim', familyName: 'Lee' },
          emails: [{ value: 'home@example.org' }, { value: 'kim@example.com', primary: true }],
        },
        { userName: 'tom', active: false },
      ],
    },
    'login=userName',
  ],
  [
    'Okta',
    [{ profile: { login: 'kim', email: 'kim@example.com', firstName: 'Kim', lastName: 'Lee' } }],
    'login=profile.login',
  ],
  [
    'authentik',
    { pagination: { next: 0, count: 1 }, results: [{ username: 'kim', email: 'kim@example.com', name: 'Kim Lee' }] },
    'login=username',
  ],
  [
    "Keycloak's attributes",
    [keycloakUser('x', { email: 'kim@example.com', attributes: { 'staff.no': ['kim'] } })],
    'login=attributes.staff.no',
  ],
  ['text that looks like JSON', [{ ...KIM, note: 'a "}],[{\\', name: 'Kim Lee' }], 'login=login'],
])('%s', async ([, json, column]) => {
  for (const text of [JSON.stringify(json), utf16(JSON.stringify(json, undefined, 2).replaceAll('\n', '\r\n'))])
    expect(await readExport(text, BY_HEADER, column)).toMatchObject({ people: [KIM], exportProblem: undefined });
});

test('a number is read as its digits, unless it is too long for that', async () => {
  const { people, notices } = await readExport(
    '[{"id": 4711}, {"id": 109876543210987654321}]',
    oauthWith('github'),
    'key=github-oauth:{id}',
  );
  expect(people).toMatchObject([{ key: 'github-oauth:4711' }]);
  expect(notices[0].text).toContain('record 2: a number is too long');
});

test.for([
  [{ '@odata.nextLink': 'https://example.com/?token=SECRET', value: [KIM] }, 'next page'],
  [{ nextPageToken: 'SECRET', users: [KIM] }, 'next page'],
  [{ pagination: { next: 2 }, results: [KIM] }, 'next page'],
  [{ NextToken: 'SECRET', Users: [KIM] }, 'next page'],
  [{ links: { next: 'SECRET' }, data: [KIM] }, 'next page'],
  [{ has_more: true, data: [KIM] }, 'next page'],
  [{ meta: { total: 2 }, data: [KIM] }, 'there are more'],
  [{ errors: [{ message: 'SECRET' }], users: [KIM] }, 'reports an error'],
  [{ errors: [], warnings: [], message: 'ok', has_more: false, data: [KIM] }, undefined],
  [{ totalResults: 2, Resources: [KIM] }, 'there are more'],
  [keycloakUsers(100), '?max='],
  [{ realm: 'corp', users: keycloakUsers(50) }, '--users same_file'],
  [{ users: keycloakUsers(100) }, undefined],
  [{ users: keycloakUsers(50) }, undefined],
  [keycloakUsers(101), undefined],
])('a list may show that it is incomplete: %#', async ([json, words]) => {
  const { exportProblem } = await read(json, BY_HEADER);
  expect(exportProblem).toEqual(words && expect.stringContaining(words));
  expect(exportProblem ?? '').not.toContain('SECRET');
});

test.for(
  [
    ['[{"login":"a","password":"SECRET"},{"login":"SEC', 'cut off'],
    ['[{"login":"SECRET"},\n', 'cut off'],
    ['{"users":[{"login":"SECRET"}]\n', 'cut off'],
    ['[{"login":"a"},\n{"login":SECRET}]', 'is not valid JSON'],
    ['[{"login":"SECRET"},]', 'is not valid JSON'],
    ['[{"login":"a"},\n{"login" "SECRET"}\n]', 'line 2 is not valid JSON'],
    ['{"users":[{"login":"a"}],\n\n SECRET}', 'line 3 is not valid JSON'],
    ['{"login":\n"SECRET"}\n{"login":"b"}\n', 'goes on after its end, on line 2'],
    ['{"error":"SECRET"}', "provider's error message"],
    ['{"errors":[{"login":"SECRET"}]}', "provider's error message"],
    ['{"SECRET":{"login":"a"}}', 'not a list of users'],
    ['{"a":[{"login":"a"}],"SECRET":[{"login":"b"}]}', 'not a list of users'],
    ['["SECRET"]', 'not a list of users'],
    ['[{"login":"a"},"SECRET"]', 'not a JSON object'],
    ['[]', 'lists no people'],
    ['{"users":[]}', 'lists no people'],
    ['[{"who":"SECRET","credentials":[{"value":"SECRET"}]}]', "Its fields are 'who'."],
    ['['.repeat(100_000), 'cut off'],
    ['['.repeat(100_000) + ']'.repeat(100_000), 'nested more than 64'],
    [`[{"login":"a","secret":${'['.repeat(63)}${']'.repeat(63)}}]`, 'nested more than 64'],
    [JSON.stringify(Array.from({ length: 10_001 }, (_, number) => ({ [number]: 1 }))), 'different fields'],
    ['kim,kim@example.com,SECRET\n', 'no line that names its columns'],
  ].map(([text, cause]) => [cause, text]),
)('a refusal says %j, and shows no values', async ([cause, text]) => {
  const error = await readExport(text, BY_HEADER).catch((thrown) => thrown);
  expect(error.message).toContain(cause);
  expect(error.message).not.toMatch(/SEC/);
});

test.for([
  ['jq -s add', [[{ login: 'a' }], [{ login: 'b' }]]],
  ['jq -s .', [{ login: 'a' }, { login: 'b' }]],
  ["jq -s 'map(.users) | add'", [{ users: [{ login: 'a' }] }, { users: [{ login: 'b' }] }]],
])('the advice %s joins the parts of a file, and loses nobody', async ([command, parts]) => {
  const text = parts.map((part) => JSON.stringify(part)).join('\n');
  await expect(readExport(text, BY_HEADER)).rejects.toThrow(`"${command}"`);
  const { stdout } = mustPaste(`${command} ${saved(text)}`, '/');
  expect((await readExport(stdout, BY_HEADER)).people).toMatchObject([{ login: 'a' }, { login: 'b' }]);
});

test('two fields whose names differ only in punctuation are both read', async () => {
  const { people } = await read([{ username: 'a' }, { user_name: 'b' }], BY_HEADER, 'login=username');
  expect(people).toMatchObject([{ login: 'a' }, { login: 'b' }]);
});

test.for(['credentials.value', 'userPassword'])('no column can lead to %s', async (path) => {
  const json = [keycloakUser('kim', { credentials: [{ value: 'SECRET' }], userPassword: 'SECRET' })];
  await expect(read(json, BY_HEADER, `login=${path}`)).rejects.toThrow('not in the file');
});
