import { describe, expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import { ADMINISTRATORS, asWritten, CONFIG, many, PASSWORD, person, SSH_KEY, sha1, TOKEN } from '../support/notes.js';
import { commandsIn, mustPaste, saved } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, LDAP, WITH_URL } from '../support/site.js';

const policy = (value) => `\tgitBasicAuthPolicy = ${value}\n`;
const OAUTH = `[auth]\n\ttype = OAUTH\n${policy('HTTP')}[plugin "gerrit-oauth-provider-authentik-oauth"]\nclient-id = a\n`;
const LDAP_ADMINS = {
  groups: 'ldap:cn=admins\tldap/admins\nldap:cn=ops\tldap/ops\n',
  'project.config': '[capability]\n\tadministrateServer = group ldap/admins\n',
};
const to = (config) => ['--gerrit-config', saved(config, 'future.config')];
const csv = (...rows) => saved(['login,email,old-login,username', ...rows].join('\n'));
const lost = ({ sharedLosses }) => sharedLosses.map(({ accounts, what }) => `${accounts}: ${what}`);

/** Ann and Bob log in on the web, and only Bob has an HTTP password. So has the bot. */
async function siteOf(config, project = { 'project.config': '' }) {
  const notes = { ...person('ann', 1, 'ann@example.com'), ...person('Bob', 2), ...asWritten('username:bot', 3) };
  const site = await gerritSite({ notes, config: config + WITH_URL, project });
  await site.users.setAccounts({ 2: { files: TOKEN }, 3: { files: TOKEN } });
  return site;
}

test.for([
  [
    'LDAP to a header',
    LDAP,
    BY_HEADER,
    ["2: the use of the directory's password for git and REST", '2: all LDAP groups'],
  ],
  ['the policy alone', LDAP, LDAP + policy('HTTP'), ["2: the use of the directory's password for git and REST"]],
  ['a header to LDAP', BY_HEADER, LDAP, ['1: the use of their HTTP password for git and REST']],
  ['a header to OAuth', BY_HEADER, OAUTH, [expect.stringMatching(/^2: the web login/)]],
  ['to a provider that links', BY_HEADER, `${OAUTH}link-to-existing-gerrit-accounts\n`, []],
  ['to both passwords', LDAP, LDAP + policy('HTTP_LDAP'), []],
  ['behind a trusted container', `${LDAP}trustContainerAuth\n`, `${LDAP}trustContainerAuth\n${policy('HTTP')}`, []],
])('what all lose from %s', async ([, today, future, losses]) => {
  const { users } = await siteOf(today);
  const result = users.json('fix', '--dry-run', ...to(future));
  expect(lost(result)).toEqual(losses);
  expect(result.status).toBe(0);
});

test('an HTTP password is lost whether it is in a note or a token, and not by those who have neither', async () => {
  const names = ['ann', 'bob', 'cat', 'dan'];
  const notes = many(4, (index) => person(names[index], index + 1));
  for (const id of [2, 3]) Object.assign(notes, asWritten(`username:${names[id - 1]}`, id, { password: PASSWORD }));
  const { users } = await gerritSite({ notes, config: BY_HEADER });
  await users.setAccounts({ 1: { files: TOKEN }, 2: {}, 3: { files: TOKEN }, 4: {} });
  const { effects } = users.json('fix', '--dry-run', ...to(LDAP));
  expect(effects.map(({ kind, account }) => `${kind} ${account}`)).toEqual(['loses 1', 'loses 2', 'loses 3']);
});

test('without auth.httpPasswordFallbackEnabled, a password in a note stops working, and a token does not', async () => {
  const notes = { ...asWritten('username:old', 1, { password: PASSWORD }), ...asWritten('username:new', 2) };
  const { users } = await gerritSite({ notes, config: BY_HEADER });
  await users.setAccounts({ 1: {}, 2: { files: TOKEN } });
  const future = to(`${BY_HEADER}httpPasswordFallbackEnabled = false\n`);
  expect(users.json('logins', saved('username\nold\nnew\n'), ...future)).toMatchObject({
    status: 1,
    people: [{ outcome: 'refused' }, { outcome: 'own' }],
    effects: [{ kind: 'locked-out', account: 1 }],
  });
});

test('a loss of everybody is one line with its cure, and JSON has each account', async () => {
  const site = await gerritSite({ notes: many(60, (index) => person(`user${index}`, index + 1)), config: LDAP });
  await site.users.addAccounts(...Array.from({ length: 60 }, (_, index) => index + 1));
  for (const command of [
    ['logins', csv('user0,,,'), '--allow', 'partial-export'],
    ['apply', saved('fix'), '--dry-run'],
  ]) {
    const args = [...command, ...to(LDAP + policy('HTTP'))];
    const { said, status } = site.idguard(...args);
    expect(said.match(/^What accounts lose: .*/gm)).toEqual([
      expect.stringMatching(/: - 60 accounts lose [^-]* Give the accounts of programs one[^-]*$/),
    ]);
    expect(status).toBe(0);
    expect(new Set(site.users.json(...args).effects.map(({ account }) => account)).size).toBe(60);
  }
});

test('a switch tells of the logins that it ends on accounts that no line edits', async () => {
  const { users } = await siteOf(BY_HEADER);
  const future = to(`${BY_HEADER}userNameToLowerCase\n`);
  const { effects } = users.json('add', 'mailto:a@example.com', '--account', '1', '--dry-run', ...future);
  expect(effects).toMatchObject([
    { kind: 'locked-out', account: 2, message: expect.stringContaining('cannot log in over HTTP') },
    { kind: 'second-account', account: 2 },
  ]);
});

test("an edit is compared with today's logins, which the new settings alone would end", async () => {
  const { users } = await siteOf(BY_HEADER);
  const future = to(`${BY_HEADER}userNameToLowerCase\n`);
  const { effects } = users.json('rename', 'gerrit:Bob', 'gerrit:bob', '--dry-run', ...future);
  expect(effects).toMatchObject([
    { kind: 'locked-out', account: 2, message: expect.stringContaining("'username:bob'") },
  ]);
});

test('a client needs an SSH key, or a password that works', async () => {
  const site = await siteOf(LDAP);
  const clients = csv(',,,ann', ',,,Bob', ',,,bot');
  const outcomes = (...args) => site.users.json('logins', clients, ...args).people.map(({ outcome }) => outcome);
  expect(outcomes()).toEqual(['own', 'own', 'own']);
  expect(outcomes(...to(BY_HEADER))).toEqual(['refused', 'own', 'own']);
  expect(site.users.json('apply', saved('fix'), '--dry-run', '--people', clients, ...to(BY_HEADER)).status).toBe(1);
  await site.users.setAccounts({ 1: { files: SSH_KEY } });
  expect(outcomes(...to(BY_HEADER))).toEqual(['own', 'own', 'own']);
});

test('a dry run without the migration that the new settings need fails', async () => {
  const { users } = await siteOf(BY_HEADER);
  const args = ['--dry-run', '--people', csv('Bob,,,'), ...to(BY_HEADER + CASE_INSENSITIVE)];
  expect(users.json('logins', ...args.slice(2)).people).toMatchObject([{ outcome: 'second-account' }]);
  expect(users.json('apply', saved('fix'), ...args).status).toBe(1);
  expect(users.json('apply', saved('migrate --to case-insensitive'), ...args).status).toBe(0);
});

test('settings that have lost auth.type are not rehearsed on a guess', async () => {
  const { status, said } = (await siteOf(LDAP)).idguard('logins', csv('ann,,,'), ...to(''));
  expect(said).toContain('has no auth.type');
  expect(status).toBe(2);
});

describe('unsafe settings', () => {
  const people = () => csv('ann,,,');

  test('fail the rehearsal and stop every edit, until the printed command is run', async () => {
    const site = await siteOf(LDAP + policy('LDAP'));
    const future = to(BY_HEADER + policy('LDAP'));
    expectRefusal(site.users, ['apply', saved('rename ann anne'), ...future], 'unsafe');
    expect(site.idguard('plan', ...future).stdout).toContain('(unsafe-settings)');
    const { status, stdout } = site.idguard('logins', people(), ...future);
    expect(status).toBe(1);
    mustPaste(commandsIn(stdout), '/');
    expect(site.idguard('logins', people(), ...future).status).toBe(0);
  });

  test('that the site has already fail a rehearsal too, and stop no repair', async () => {
    const { users } = await siteOf(BY_HEADER + policy('LDAP'));
    expect(users.json('logins', people())).toMatchObject({ status: 1, reasons: ['unsafe-settings'] });
    expect(users.json('rename', 'ann', 'anne').status).toBe(0);
    expect(users.json('lookup', 'anne').notices).toEqual([expect.stringContaining('accepts any password')]);
  });

  test("in a clone fail a rehearsal, which says that it does not know today's", async () => {
    const clone = (await siteOf(LDAP)).users.checkOut().fetchAccounts();
    const future = to(BY_HEADER + policy('LDAP'));
    const notices = expect.arrayContaining([expect.stringContaining('the effects of changing them were not checked')]);
    expect(clone.json('logins', people(), ...future)).toMatchObject({ status: 1, notices });
    expect(clone.json('rename', 'ann', 'anne', ...future)).toMatchObject({ status: 0, notices });
  });
});

describe('LDAP groups', () => {
  test('that end are named, those within a Gerrit group too', async () => {
    const { users } = await siteOf(LDAP, LDAP_ADMINS);
    await users.setGroup('Release', [], ['ldap:cn=release']);
    expect(users.json('logins', csv('ann,,,'), ...to(BY_HEADER)).sharedLosses[1].cure).toContain(
      "grant rights: 'ldap:cn=release', 'ldap/admins'.",
    );
  });

  test('are not said to be none where All-Projects cannot be read', async () => {
    const site = await siteOf(LDAP);
    site.projects.git('update-ref', '-d', CONFIG);
    expect(site.users.json('logins', csv('ann,,,'), ...to(BY_HEADER)).sharedLosses[1].cure).toContain('cannot tell');
  });

  test('may be lost by a new name that is in the file', async () => {
    const { users } = await siteOf(LDAP);
    const result = users.json('apply', saved('rename gerrit:ann gerrit:e1'), '--people', csv('e1,,ann,'));
    expect(lost(result)).toEqual([expect.stringMatching(/^1: .* memberUid/)]);
  });

  test('are not lost by a new name in Active Directory, which lists members by DN', async () => {
    const { users } = await siteOf(LDAP);
    const people = saved('dn: CN=Ann\nsAMAccountName: e1\nmail: ann@example.com\n');
    expect(lost(users.json('apply', saved('rename gerrit:ann gerrit:e1'), '--people', people))).toEqual([]);
  });
});

describe('administrators', () => {
  const grant = (name) => `[capability]\n\tadministrateServer = group ${name}\n`;
  const apply = (people, future) => ['apply', saved('fix'), '--people', people, ...to(future)];

  test('only by LDAP do not outlast it', async () => {
    const { users } = await siteOf(LDAP, LDAP_ADMINS);
    expectRefusal(users, apply(csv('ann,,,'), BY_HEADER), "get their rights through 'ldap/admins'");
    expect(users.json('logins', csv('ann,,,'), ...to(BY_HEADER))).toMatchObject({ status: 1, ok: false });
    await users.setGroup('Deputies', [1]);
    expect(users.json(...apply(csv('ann,,,'), BY_HEADER + grant('Deputies'))).refusal).toBeNull();
    expectRefusal(users, apply(csv('ann,,,'), BY_HEADER + grant('No Such Group')), 'no administrator');
  });

  test('only by gerrit.config do not outlast that line', async () => {
    const { users } = await siteOf(BY_HEADER + grant('Deputies'));
    await users.setGroup('Deputies', [1]);
    expectRefusal(users, ['fix', ...to(BY_HEADER)], 'account 1 is the last one');
    expectRefusal(users, ['remove', '--account', '1'], `/groups/${sha1('Deputies')}/members/ACCOUNT`);
  });

  test('by gerrit.config count beside those of All-Projects', async () => {
    const { users } = await siteOf(LDAP + grant('ldap/admins'), ADMINISTRATORS);
    await users.setGroup('Administrators', [1]);
    expect(users.json('remove', '--account', '1').notices).toContainEqual(
      expect.stringContaining("a member of 'ldap/admins' can log in"),
    );
  });

  test('whom the file lacks have no login at a new provider', async () => {
    const { users } = await siteOf(LDAP, ADMINISTRATORS);
    await users.setGroup('Administrators', [1]);
    expectRefusal(users, apply(csv('Bob,,,'), BY_HEADER), 'account 1 is the last one');
    expect(users.json(...apply(csv('Bob,,,'), LDAP + policy('HTTP'))).refusal).toBeNull();
    expect(users.json(...apply(csv('ann,,,'), BY_HEADER)).refusal).toBeNull();
  });

  test('whom the file lacks do not log in by a key that is renamed out of the way', async () => {
    const { users } = await siteOf(BY_HEADER, ADMINISTRATORS);
    await users.setGroup('Administrators', [1]);
    const people = csv('ann,another@example.com,,');
    expectRefusal(users, ['apply', saved('rename ann ann-1'), '--people', people], 'no administrator');
  });
});

test.for([
  [`${BY_HEADER}trustContainerAuth\n`, 'auth.trustContainerAuth'],
  [`${BY_HEADER}loginUrl = x\nsomethingNew = x\n`, 'auth.somethingnew'],
  [`${LDAP}[ldap]\nmandatoryGroup = ldap/staff\n`, 'ldap.mandatoryGroup'],
  [`${LDAP}[ldap]\nserver = ldaps://new.example.com\n`, 'the change of ldap.server'],
  [
    `${OAUTH}[plugin "gerrit-oauth-provider-azure-oauth"]\nclient-id = a\nlink-to-existing-office365-accounts\n`,
    'link-to-existing-office365-accounts',
  ],
])('what is not modelled is named: %j', async ([future, setting]) => {
  const { users } = await siteOf(`${LDAP}[ldap]\nserver = ldaps://old.example.com\n`);
  expect(users.json('logins', csv('ann,,,'), ...to(future)).notices).toContainEqual(
    expect.stringMatching(`^idguard did not check .*${setting}$`),
  );
});
