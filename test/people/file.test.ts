import { spawn } from 'node:child_process';
import { truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readInput } from '../../src/config/text-input.js';
import { readPeople } from '../../src/provider/export/read-people.js';
import { utf16 } from '../support/notes.js';
import { readExport as read } from '../support/people.js';
import { mustRun, saved, temporaryDir } from '../support/run.js';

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
  expect(await read(LDIF)).toMatchObject({
    people: [
      { line: 8, login: 'kim', username: 'kim', emails: ['kim@example.com', 'kpark@example.com'] },
      { line: 15, login: 'jörg', username: 'jörg', emails: [] },
    ],
    notices: [],
  });
  const { exportProblem } = await read(LDIF.replace('0 Success', '4 Size limit exceeded'));
  expect(exportProblem).toContain("incomplete: ldapsearch reports '4 Size limit exceeded'");
});

test.for([
  ['', 'the file is empty'],
  [
    'name,mail\nkim,kim@example.com\n',
    "no 'uid' or 'sAMAccountName', so the login names are not known. Its columns are 'name', 'mail'",
  ],
  [
    'dn: cn=Kim\ncn: Kim\n',
    "no 'uid' or 'sAMAccountName', so the login names are not known. Its attributes are 'dn', 'cn'",
  ],
  ['login\n', 'lists no people'],
  [
    'key\nkim\n',
    'lists no people; skipped 1 unreadable entry; this record of the export was not checked: line 2: its key is not a',
  ],
  ['login,Login\nkim,kpark\n', 'line 1: two columns are named login'],
  ['login\nann\n"kim\n', 'line 3: a quote is not closed'],
  [Buffer.from('login,name\nann,Ann\nkim,Jörg\n', 'latin1'), 'line 3 is not UTF-8. Save it as UTF-8'],
  [Buffer.from('login\nann\n', 'utf16le'), 'UTF-16 with a byte-order mark'],
  ['// all users\n[\n  {\n    "login": "ann"\n  }\n]\n', 'line 1: there is text above the JSON'],
  ['dn: uid=a\nuid a\n', 'line 2: expected an attribute'],
  ['dn: uid=a\nuid: a\n\nPress [size] Enter for the next {1|size} entries.\n', 'with -E pr=500/noprompt'],
  ['dn: uid=a\nchangetype: delete\n', 'line 1: the file is a list of changes'],
])('%j is refused', async ([content, cause]) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test.for([
  ['login,email\nann,a@example.com\n\nlee\n', 'line 4: the row has 1 cell'],
  ['login\nann\n"kim\nremove --account 1"\n', 'line break or a control character'],
  ['login,key\nann,\nkim,oauth:1\n', 'line 3: the record has both'],
  ['login,key\nann,\n,kim\n', "line 3: its key is not a provider's complete external ID"],
  ['login,name\nann,\nkim,J?rgen M?ller\n', 'line 3: the full name has lost a letter'],
  ['dn: uid=ann\nuid: ann\n\ndn: uid=a\nuid: a\ncn:: SvZyZw==\n', 'line 4: the full name has lost a letter'],
  ['dn: uid=ann\nuid: ann\n\ndn: uid=a\nuid:: ??\n', 'line 4: the value of uid follows two colons'],
  ['dn: uid=ann\nuid: ann\n\ndn: uid=a\nuid:< file:///etc/passwd\n', 'line 4: the value of uid refers to another file'],
])('%j is read without its odd record', async ([content, cause]) => {
  expect(await read(content)).toMatchObject({
    people: [{ login: 'ann' }],
    read: { people: 1, skipped: { unreadable: 1 } },
    notices: expect.arrayContaining([expect.objectContaining({ text: expect.stringContaining(cause) })]),
  });
});

test.for([
  ['enabled', 'FALSE false f 0 no N off Disabled inactive FALSCH', 'TRUE 1 yes'],
  ['accountEnabled', 'False 0 no', 'True'],
  ['Is Active', 'false 0 No', 'yes'],
  ['suspended', 'True t 1 yes Y WAHR', 'false 0 no'],
  ['archived', 'true', 'false'],
  ['disabled', 'TRUE 1 yes x disabled', 'no'],
  [
    'status',
    'SUSPENDED Disabled Inactive deactivated STAGED PROVISIONED Deleted Locked Expired Offboarded Deaktiviert',
    'ACTIVE RECOVERY PASSWORD_EXPIRED',
  ],
  ['state', 'blocked ldap_blocked banned blocked_pending_approval', 'active deactivated CA'],
  ['userAccountControl', '514 0x202 ACCOUNTDISABLE', '512'],
])('every common spelling of "disabled" counts in the column %s', async ([column, disabled, enabled]) => {
  const rows = `${disabled} ${enabled}`.split(' ').map((value) => `${value},${value}\n`);
  const { people } = await read(`login,${column}\n${rows.join('')}`);
  expect(people.map(({ login }) => login)).toEqual(enabled.split(' '));
});

test("Okta's first page is incomplete, and a list from Microsoft Graph says what it lacks", async () => {
  const okta = (length) => JSON.stringify(Array.from({ length }, (_, index) => ({ profile: { login: `u${index}` } })));
  const problemOf = async (length) => (await read(okta(length), undefined, 'login=profile.login')).exportProblem;
  expect([await problemOf(199), await problemOf(200)]).toEqual([undefined, expect.stringContaining('Okta')]);
  const graph = (more) => JSON.stringify({ value: [{ userPrincipalName: 'kim', mail: 'kim@example.com', ...more }] });
  const noticesOf = async (more) => (await read(graph(more), undefined, 'login=userPrincipalName')).notices;
  expect(await noticesOf({ accountEnabled: true })).toEqual([]);
  expect(await noticesOf({})).toMatchObject([{ text: expect.stringContaining('accountEnabled') }]);
});

test('an odd address costs only itself', async () => {
  const { people, notices } = await read('login,email,name\nkim,n/a kim@example.com,Jörg\n');
  expect(people).toMatchObject([{ email: 'kim@example.com', emails: ['kim@example.com'], fullName: 'Jörg' }]);
  expect(notices).toMatchObject([{ text: expect.stringContaining('not email addresses were ignored, on line 2') }]);
});

test('a row that is there twice counts once, and two people with one login get none', async () => {
  const { people, read: reading } = await read('login,email\nkim,a@x.org\nkim,a@x.org\nlee,b@x.org\nlee,c@x.org\n');
  expect(reading.skipped).toEqual({ repeated: 1 });
  const clash = expect.stringContaining('on lines 4 and 5');
  expect(people.map(({ whyNoLogin }) => whyNoLogin)).toEqual([undefined, clash, clash]);
});

test('a pipe is read no further than the limit', async () => {
  const pipe = join(temporaryDir(), 'pipe');
  mustRun('mkfifo', [pipe]);
  spawn('sh', ['-c', 'yes >"$0"', pipe], { stdio: 'ignore' });
  await expect(readInput(pipe, 2 ** 20)).rejects.toThrow('larger than 1 MiB');
});

test('a file past the limit is refused unread', async () => {
  const path = saved('login\n');
  truncateSync(path, 2 ** 30 + 1);
  await expect(readPeople(path, {})).rejects.toThrow('larger than 500 MiB');
});

test('more than 2,000,000 people are refused', { tags: ['slow'] }, async () => {
  const names = Array.from({ length: 2_000_001 }, (_, index) => index.toString(36));
  for (const text of [`login\n${names.join('\n')}`, `dn: a\nuid: ${names.join('\n\ndn: a\nuid: ')}`])
    await expect(read(text)).rejects.toThrow('more than 2,000,000 people');
  expect((await read(`login\na\n${',\n'.repeat(1000)}${'\n'.repeat(1000)}`)).people).toHaveLength(1);
});
