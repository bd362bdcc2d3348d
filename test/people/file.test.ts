import { truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readPeople } from '../../src/people/file/read-people.js';
import { GerritSettings } from '../../src/site/settings/gerrit-settings.js';
import { utf16 } from '../support/notes.js';
import { saved } from '../support/run.js';

const read = (content, config?) => readPeople(saved(content), config && new GerritSettings(saved(config)));
const TWO = [
  { login: 'kim', emails: ['kim@example.com'], oldLogin: 'kpark' },
  { login: 'jörg', emails: [] },
];
const CSV = 'login,email,old-login\nkim,kim@example.com,kpark\njörg,,\n';

test.for([
  ['commas', CSV],
  ['semicolons and a byte-order mark', `\ufeff${CSV.replaceAll(',', ';').replaceAll('\n', '\r\n')}`],
  ['tabs, in UTF-16', utf16(CSV.replaceAll(',', '\t'))],
  ['a title and empty rows', `All staff, by name\n\n${CSV.replace('\nj', '\n,,\n\nj')}`],
  [
    'PowerShell',
    '#TYPE Selected.ADUser\r\n"SamAccountName","Name","Mail","Old Login"\r\n"kim","Park, ""Kim""\r\nJr","kim@example.com","kpark"\r\n"jörg","",,\r\n',
  ],
  ["Excel's sep= line", `sep=;\n${CSV.replaceAll(',', ';').replace('email', 'E-Mail')}`],
])('CSV with %s', async ([, content]) => {
  expect((await read(content)).people).toMatchObject(TWO);
});

const LDIF = `# extended LDIF
# a comment that is
 folded

dn: cn=staff,dc=example,dc=com
cn: staff

dn: uid=kim,dc=example,dc=com
uid: kim
employeeNumber: E1
mail: kim@exa
 mple.com
mail: kpark@example.com

dn:: ${Buffer.from('uid=jörg,dc=example,dc=com').toString('base64')}
UID:: ${Buffer.from('jörg').toString('base64')}

# search result
search: 2
result: 0 Success
`;

test('LDIF as ldapsearch writes it', async () => {
  expect(await read(LDIF)).toEqual({
    people: [
      { line: 8, login: 'kim', username: 'kim', emails: ['kim@example.com', 'kpark@example.com'] },
      { line: 15, login: 'jörg', username: 'jörg', emails: [] },
    ],
    notices: [],
  });
  const { notices } = await read(LDIF.replace('0 Success', '4 Size limit exceeded'));
  expect(notices).toMatchObject([
    { text: expect.stringContaining("incomplete: ldapsearch reports '4 Size limit exceeded'") },
  ]);
});

test('the attributes are those that gerrit.config names', async () => {
  const [name, upper] = ['username', 'uid.toUpperCase'].map((inside) => `\${${inside}}`);
  const config = `[ldap]\n\taccountPattern = (employeeNumber=${name})\n\taccountSshUserName = ${upper}\n`;
  expect((await read(LDIF, config)).people).toMatchObject([{ login: 'E1', username: 'KIM' }]);
});

test.for([
  ['', 'no header'],
  ['name,mail\nkim,kim@example.com\n', 'line 1: this is no LDIF'],
  ['login\n', 'it lists nobody'],
  ['login,uid\nkim,kpark\n', "line 1: the columns 'login' and 'uid' mean the same"],
  ['login,email\nkim,a@example.com\n\nlee\n', 'line 4: it has 1 cell'],
  ['login,email\nkim,Kim Park\n', "line 2: 'Kim' is no email address"],
  ['login\nkim\nkim\n', "line 3: 'kim' is on line 2 too"],
  ['login\nann\n"kim\n', 'line 3: a quote is not closed'],
  ['login\n"kim\nremove --account 1"\n', 'line break or a control character'],
  ['login,key\nkim,oauth:1\n', 'line 2: it has both'],
  ['key\nkim\n', "line 2: 'kim' is not a provider's whole key"],
  ['login,email\n,a@example.com\n', 'line 2: it has no login and no key'],
  [Buffer.from('login\njörg\n', 'latin1'), 'is not UTF-8'],
  ['dn: uid=a\nuid: a\nuid: b\n', 'line 1: the entry has several login names'],
  ['dn: uid=a\nuid:: ??\n', 'line 1: uid is not base64'],
  ['dn: uid=a\nuid:< file:///etc/passwd\n', 'line 1: uid is in another file'],
  ['dn: uid=a\nuid a\n', 'line 2: expected an attribute'],
  ['dn: uid=a\nchangetype: delete\n', 'line 1: this is a list of changes'],
])('%j is refused', async ([content, cause]) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test('a file past 1 GiB is refused unread', async () => {
  const path = saved('login\n');
  truncateSync(path, 2 ** 30 + 1);
  await expect(readPeople(path, undefined)).rejects.toThrow('larger than 1 GiB');
});

test('more than 2,000,000 people are refused', { tags: ['slow'] }, async () => {
  const names = Array.from({ length: 2_000_001 }, (_, index) => index.toString(36));
  for (const text of [`login\n${names.join('\n')}`, `dn: a\nuid: ${names.join('\n\ndn: a\nuid: ')}`])
    await expect(read(text)).rejects.toThrow('more than 2,000,000 people');
  expect((await read(`login\na\n${',\n'.repeat(1000)}${'\n'.repeat(1000)}`)).people).toHaveLength(1);
});
