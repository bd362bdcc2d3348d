// From the records of an export to people. The files of the products are rebuilt from their published headers.

import { describe, expect, test } from 'vitest';
import { asWritten, person } from '../support/notes.js';
import { ldif, readExport, templated } from '../support/people.js';
import { linesOf } from '../support/plans.js';
import { mustRun, saved } from '../support/run.js';
import { gerritSite, LDAP } from '../support/site.js';

const withLdap = (...lines) => `${LDAP}[ldap]\n${lines.map((line) => `\t${line}\n`).join('')}`;
const loginsIn = ({ people }) =>
  people.flatMap(({ login, otherLogins = [] }) => (login ? [login, ...otherLogins] : []));

const KIM = {
  dn: 'CN=Kim Vale, OU=Staff,DC=example',
  objectClass: 'user',
  objectCategory: 'CN=Person,CN=Schema,CN=Configuration,DC=example',
  sAMAccountName: 'KVale',
  uid: 'e4711',
  userPrincipalName: 'kim.vale@corp.example',
  mail: 'kim@example.com',
  proxyAddresses: ['SMTP:kim@example.com', 'smtp:kim@old.example.com', 'sip:kim@sip.example.com', 'X500:/o=Ex/cn=kim'],
  userAccountControl: 66048,
  memberOf: 'CN=Büro,DC=example',
  displayName: 'Vale, Kim',
};

test("Active Directory's defaults", async () => {
  const entry = (name, objectClass, more) => ({ dn: `CN=${name}`, objectClass, sAMAccountName: name, ...more });
  const others = [
    entry('Staff', 'group'),
    entry('DESK7$', ['user', 'computer']),
    entry('gone', 'user', { userAccountControl: 514 }),
    { dn: 'CN=Kim at home', objectClass: ['person', 'contact'], mail: 'kim@example.com' },
    { dn: 'OU=Staff', objectClass: 'organizationalUnit' },
  ];
  expect(await readExport(ldif(KIM, ...others), LDAP)).toMatchObject({
    people: [
      {
        login: 'KVale',
        username: 'kvale',
        email: 'kim@example.com',
        emails: ['kim@example.com', 'kim@old.example.com'],
        fullName: 'Vale, Kim',
      },
    ],
    read: { people: 1, skipped: { groups: 1, computers: 1, disabled: 1, contacts: 1, units: 1 } },
    notices: [],
  });
});

test.for([
  ['(userPrincipalName={username}@CORP.example)', ['kim.vale']],
  ['(userPrincipalName={username}@*)', ['kim.vale']],
  ['sAMAccountName={username.toLowerCase}', ['KVale']],
  ['(|(sAMAccountName={username})(mail={username}))', ['KVale', 'kim@example.com']],
  ['(& (objectClass=person) (objectCategory=user) (uid={username}))', ['e4711']],
  ['(&(uid={username})(!(userAccountControl:1.2.840.113556.1.4.803:=2)))', ['e4711']],
  ['(&(uid={username})(userAccountControl:1.2.840.113556.1.4.804:=65538)(mail=*))', ['e4711']],
  ['(&(uid={username})(memberOf=cn=b\\\\c3\\\\bcro, dc=example)(userAccountControl>=512))', ['e4711']],
  ['(|(uid={username})(&(mail={username})(displayName=Lee*)))', ['e4711']],
])('the pattern %s takes %j', async ([pattern, names]) => {
  expect(loginsIn(await readExport(ldif(KIM), withLdap(`accountPattern = ${pattern}`)))).toEqual(names);
});

test.for([
  '(memberOf=CN=Other,DC=example)',
  '(!(userAccountControl:1.2.840.113556.1.4.803:=65536))',
  '(userAccountControl<=512)',
  '(!(mail=*@example.com))',
])('the condition %s shuts an entry out', async (condition) => {
  const config = withLdap(`accountPattern = (&(uid={username})${condition})`);
  await expect(readExport(ldif(KIM), config)).rejects.toThrow('skipped 1 excluded by ldap.accountPattern');
});

test.for([
  ['(employeeType=staff)', 'employeeType'],
  ['(!(employeeType=guest))', 'employeeType'],
  ['(memberOf:1.2.840.113556.1.4.1941:=CN=All,DC=example)', 'memberOf'],
])('the condition %s cannot be tried, counts as met, and is named', async ([condition, attribute]) => {
  expect(await readExport(ldif(KIM), withLdap(`accountPattern = (&(uid={username})${condition})`))).toMatchObject({
    people: [{ login: 'e4711' }],
    notices: [{ text: expect.stringContaining(`depend on '${attribute}'`) }],
  });
});

test('the first base that has a name wins, and the compat tree of FreeIPA repeats nobody', async () => {
  const entry = (uid, unit) => ({ dn: `uid=${uid},${unit},dc=example`, uid, mail: `${uid}@${unit.slice(3)}.example` });
  const file = ldif(
    entry('kim', 'ou=guests'),
    entry('Kim', 'ou=staff'),
    entry('lee', 'ou=guests'),
    entry('olaf', 'ou=gone'),
    entry('deep', 'ou=below,ou=staff'),
  );
  const bases = ['accountBase = OU=staff, dc=example', 'accountBase = ou=guests,dc=example'];
  const all = await readExport(file, withLdap(...bases));
  expect(loginsIn(all)).toEqual(['Kim', 'lee', 'deep']);
  expect(all.read.skipped).toEqual({ repeated: 1, outsideBase: 1 });
  expect(loginsIn(await readExport(file, withLdap(...bases, 'accountScope = one')))).toEqual(['Kim', 'lee']);

  const ipa = ldif({ dn: 'uid=al,cn=users,cn=compat,dc=ipa', uid: 'al' }, entry('al', 'cn=users,cn=accounts'), {
    ...entry('ex', 'cn=users,cn=accounts'),
    nsAccountLock: 'TRUE',
  });
  expect((await readExport(ipa, LDAP)).read).toMatchObject({ people: 1, skipped: { repeated: 1, disabled: 1 } });
});

test('without ldap.accountEmailAddress a login brings the address of auth.emailFormat, or none', async () => {
  const config = withLdap('accountEmailAddress = ""', 'accountSshUserName = {uid.toUpperCase}');
  expect((await readExport(ldif(KIM), config)).people).toMatchObject([{ email: undefined, username: 'E4711' }]);
  const { people } = await readExport(ldif(KIM), `${config}[auth]\n\temailFormat = {0}@dev.example.com\n`);
  expect(people[0].email).toBe('KVale@dev.example.com');
  expect(people[0].emails).toContain('kim@example.com');
});

describe('--column', () => {
  test('goes before the settings, takes templates, and turns fields off', async () => {
    const config = withLdap('accountPattern = (uid={username})');
    const columns = ['key=cas-oauth:{userPrincipalName.localPart.toUpperCase}', 'name=', 'old-login=sAMAccountName'];
    expect((await readExport(ldif(KIM), config, ...columns)).people).toMatchObject([
      { login: undefined, key: 'cas-oauth:KIM.VALE', fullName: undefined, oldLogin: 'KVale' },
    ]);
  });

  test.for([
    [['login'], 'the form FIELD=SOURCE'],
    [['surname=sn'], 'expected one of login, key'],
    [['login=uid', 'login=mail'], 'login is given more than once'],
    [['login=uid', 'key=a:{uid}'], 'not both'],
    [['login=employeeNumbr'], "'employeeNumbr', which is not in the file. Its attributes are 'dn', 'objectClass'"],
  ])('%j is refused', async ([columns, cause]) => {
    await expect(async () => readExport(ldif(KIM), LDAP, ...columns)).rejects.toThrow(cause);
  });
});

test.for([
  [
    'csvde',
    `DN,objectClass,sAMAccountName,mail,displayName,userAccountControl\r\n"OU=Staff,DC=x",organizationalUnit,,,,\r\n"CN=Kim,DC=x",user,kim,kim@example.com,X'4b696d2056616c65',512\r\n"CN=Ex,DC=x",user,ex,,,514\r\n`,
  ],
  [
    'Get-ADUser',
    '#TYPE ADUser\r\n"DistinguishedName","Enabled","GivenName","mail","Name","ObjectClass","SamAccountName"\r\n"CN=Kim,DC=x","True","Kim","kim@example.com","Kim Vale","user","kim"\r\n"CN=Ex,DC=x","False","Ex",,"Ex","user","ex"\r\n',
  ],
  [
    'Okta',
    'User Id,Login,First name,Last name,Primary email,Status\n00u1,kim,Kim,Vale,kim@example.com,ACTIVE\n00u2,ex,E,X,ex@example.com,DEPROVISIONED\n',
  ],
  [
    'Entra ID',
    'userPrincipalName,displayName,mail,id,accountEnabled,proxyAddresses\nkim,Kim Vale,kim@example.com,7c,True,"[""SMTP:kim@example.com""]"\nex,Ex,,8d,False,\n',
    '--column login=userPrincipalName',
  ],
  [
    'Keycloak',
    'id,username,email,firstName,lastName,enabled\n1f,kim,kim@example.com,Kim,Vale,true\n2a,ex,ex@example.com,E,X,false\n',
    '--column login=username',
  ],
  [
    'Google',
    'First Name [Required],Last Name [Required],Email Address [Required],Status [READ ONLY]\nKim,Vale,kim@example.com,Active\nE,X,ex@example.com,Suspended\n',
    "--column 'login=Email Address [Required]'",
  ],
])('the export of %s is read as it comes, or with the option that its refusal gives', async ([, content, option]) => {
  const refusal = await readExport(content, LDAP).then(
    () => undefined,
    (error) => error,
  );
  expect(refusal?.commands[0]).toBe(option);
  const columns = option ? [mustRun('sh', ['-c', `set -- ${option}; printf %s "$2"`])] : [];
  expect(await readExport(content, LDAP, ...columns)).toMatchObject({
    people: [{ login: expect.stringMatching(/^kim/), emails: ['kim@example.com'], fullName: 'Kim Vale' }],
    read: { skipped: { disabled: 1 } },
  });
});

describe('on a site', () => {
  const siteWith = (notes, ...lines) => gerritSite({ notes, config: templated(withLdap(...lines)) });

  test.for([
    ['(userPrincipalName={username}@corp.example)', 'kim.vale'],
    ['(|(mail={username})(sAMAccountName={username}))', 'KVale'],
    ['(|(sAMAccountName={username})(mail={username}))', 'kim@example.com'],
    ['(sAMAccountName={username.localPart})', 'kvale@corp.example'],
  ])('under %s the key of %s stays', async ([pattern, name]) => {
    const notes = { ...asWritten(`gerrit:${name}`, 1, { email: KIM.mail }), ...asWritten('username:kvale', 1) };
    const { users } = await siteWith(notes, `accountPattern = ${pattern}`);
    const file = saved(ldif(KIM));
    expect(users.json('logins', file)).toMatchObject({ status: 0, people: [{ outcome: 'own', account: 1 }] });
    expect(linesOf(users.idguard('plan', '--people', file).stdout)).toEqual([]);
  });

  test('whoever has an account and lacks the next login is refused, and every run says what it read', async () => {
    const { users } = await siteWith({ ...person('al', 1, 'al@example.com'), ...person('bo', 2, 'bo@example.com') });
    const entry = (uid, more) => ({ dn: `uid=${uid}`, uid, mail: `${uid}@example.com`, ...more });
    const file = saved(ldif(entry('al'), entry('bo', { employeeNumber: 'e2' }), entry('cy')));
    const given = [file, '--column', 'login=employeeNumber'];
    const plan = users.idguard('plan', '--people', ...given);
    expect(linesOf(plan.stdout)).toEqual(['rename gerrit:bo gerrit:e2 --account 2', 'fix']);
    expect(plan.stdout).toContain(
      "'al' cannot log in, because the export has no 'employeeNumber' for this person\n#   correct this person's entry",
    );
    const read =
      'Read 1 person from the export: login name from employeeNumber, username from uid, email addresses from mail.';
    expect(plan.stdout.replaceAll('\n#  ', '')).toContain(`# ${read}\n# Skipped 2 without a login name.\n`);
    const apply = ['apply', saved(plan.stdout), '--allow', 'login-problem', '--people', ...given];
    expect(users.idguard(...apply)).toMatchObject({ status: 0, said: expect.stringContaining(read) });
    expect(users.json('logins', ...given)).toMatchObject({
      status: 1,
      read: { people: 1, from: { login: ['employeeNumber'] }, skipped: { withoutLogin: 2 } },
      people: [
        { login: 'al', outcome: 'refused', message: expect.stringContaining("no 'employeeNumber'") },
        { login: 'e2', outcome: 'own' },
      ],
    });
  });

  test('a record that cannot be read fails the rehearsal, and a file without addresses gets a warning', async () => {
    const { users } = await siteWith(person('al', 1));
    const warning = expect.stringContaining('has no email addresses');
    expect(users.json('logins', saved('login,x\nal,1\n'))).toMatchObject({ status: 0, notices: [warning] });
    expect(users.json('logins', saved('login,x\nal,1\nbo\n')).status).toBe(1);
  });

  test('text from --column or from a header adds no line to a plan', async () => {
    const { users } = await siteWith(person('al', 1, 'al@example.com'));
    const file = saved('uid,mail,"x\u2028remove --account 1"\nal,al@example.com,Al\n');
    const columns = ['name=x\u2028remove --account 1', templated('username={uid}'), templated('email={mail}\nfix')];
    const { stdout, status } = users.idguard(
      'plan',
      '--people',
      file,
      ...columns.flatMap((each) => ['--column', each]),
    );
    expect(status).toBe(0);
    expect(stdout.split(/[\n\u2028]/).filter((line) => line && !line.startsWith('#'))).toEqual([]);
  });
});
