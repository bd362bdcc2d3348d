import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { range } from 'es-toolkit';
import { describe, expect, test } from 'vitest';
import { RULE_NAMES } from '../../src/rules/names.js';
import { RULES } from '../../src/rules/table.js';
import {
  ADMINISTRATORS,
  asWritten,
  CONFIG,
  fanOut,
  NOTES,
  noteText,
  person,
  serviceUsers,
  sha1,
  users,
  utf16,
} from '../support/notes.js';
import { commandsIn, idguard, idguardJson, paste, saved, temporaryDir } from '../support/run.js';
import { gerritSite, ON_LOOPBACK } from '../support/site.js';

const PAIR = { ...asWritten('username:ann', 1), ...asWritten('username:Ann', 2) };

async function siteWith(notes, project = serviceUsers(), config = '') {
  const site = await gerritSite({ notes, project, config });
  const json = (...args) => idguardJson(['check', '--gerrit-site', site.dir, ...args]);
  const baseline = () => saved(site.idguard('check', '--format=json').stdout, 'known.json');
  const setNotes = (files) => site.users.set(NOTES, files, site.users.tip());
  return { ...site, json, baseline, setNotes };
}

describe('the ID of a problem', () => {
  const EVERY_PROBLEM = {
    ...PAIR,
    [sha1('misfiled')]: noteText('username:misfiled', 9),
    'not-an-id': noteText('username:hidden', 3),
    [sha1('unreadable')]: '[',
    README: '',
    ...asWritten('mailto:bad', 3, { email: 'bad' }),
    ...asWritten('mailto:tld', 3, { email: 'jo@example.nosuchtld' }),
    ...asWritten('mailto:one', 1, { email: 'shared@example.com' }),
    ...asWritten('mailto:two', 2, { email: 'shared@example.com' }),
    ...asWritten('username:-bot', 3, { password: 'hunter2' }),
    ...asWritten('username:split', 3),
    ...asWritten('gerrit:split', 1),
    ...asWritten('gerrit:space ', 1),
  };

  async function idsOf(notes, project = serviceUsers('Split', 'gone', 'Gone')) {
    const config = `${ON_LOOPBACK}[auth]\n\ttype = HTTP_LDAP\n\tgitBasicAuthPolicy = LDAP\n`;
    const site = await siteWith(notes, { ...project, ...ADMINISTRATORS }, config);
    await site.users.setAccounts({ 1: { preferredEmail: 'orphan@example.com' } });
    await site.users.setGroup('Administrators', []);
    site.users.git('update-ref', '-d', 'refs/sequences/accounts');
    return site
      .json()
      .findings.map(({ rule, id }) => `${rule} ${id}`)
      .sort();
  }

  async function idsOfAccounts() {
    const site = await siteWith({ ...person('ann', 1), ...person('bob', 2), ...person('cho', 3) });
    await site.users.setAccounts({
      1: { fullName: 'Ann' },
      2: { fullName: 'Ann' },
      3: { files: { 'watch.config': '[' } },
    });
    site.users.setRef('refs/sequences/accounts', await site.users.object('blob', '2'));
    const rules = ['same-full-name', 'unreadable-account', 'account-sequence-behind'];
    return site.json(...rules.flatMap((rule) => ['--rule', rule])).findings.map(({ rule, id }) => `${rule} ${id}`);
  }

  test('is the one that earlier reports have, for every rule of an audit', async () => {
    const stranded = { 'serviceuser.db': '[user "ann"]\n\tcreatorId = 9\n' };
    const ids = [...(await idsOf(EVERY_PROBLEM)), ...(await idsOfAccounts())];
    for (const project of [{ 'serviceuser.db': '[' }, stranded]) ids.push(...(await idsOf(PAIR, project)));
    const onPushesOnly = (rule) => RULES[rule].update || RULES[rule].removal || RULES[rule].deletion;
    expect(new Set(ids.map((line) => line.split(' ')[0]))).toEqual(
      new Set(RULE_NAMES.filter((rule) => !onPushesOnly(rule))),
    );
    // Never update these to make the test pass: every user's baseline would report its problems as new.
    expect([...new Set(ids)].sort()).toMatchInlineSnapshot(`
      [
        "account-sequence-behind 8e104acb5ccac490-16437482",
        "duplicate-email a51d1f831ffe7b8a-f2cf1d9a",
        "duplicate-service-user e92fe53086d29c6b-2444e07a",
        "duplicate-username e5ae2b1f7df71d0d-b163fbad",
        "hidden-note c1878d10221b7e79-33115732",
        "invalid-email 5f9116e00a5a6ac1-33115732",
        "invalid-note 7a678496b045df2d-16437482",
        "invalid-password 36962c3174b9f785-33115732",
        "invalid-service-user-db 2c66ef2158a0cc84-16437482",
        "invalid-username d02e427fce89852a-33115732",
        "missing-account-sequence 8c2b62df7d5aab3a-16437482",
        "no-administrator 3d666877c8d9f4fd-16437482",
        "note-id-mismatch 700e3c75a7fe768c-06c522fe",
        "orphaned-preferred-email 36e9ba60efdc23ca-2a9346c4",
        "same-full-name cff895ae3dae1984-f2cf1d9a",
        "second-login acc01f7a21f79023-2adf8e34",
        "second-username 8c9bd7f49a73b338-17a784cb",
        "service-user-case ca031dbbf555c15d-33115732",
        "split-username 52a170d97b74cebf-7faf33d9",
        "stranded-service-user a15ddba906a6e5d4-16437482",
        "stray-file 44e177c0f9785550-16437482",
        "unknown-account 1458a5b17b6bcdf0-06c522fe",
        "unknown-email-tld 988f28677ed21a0e-33115732",
        "unknown-service-user 8ba9fd0d1c40cd45-16437482",
        "unknown-service-user ccd2d8f93f6d9ffa-16437482",
        "unreachable-key cf8d0d41efc2228a-2a9346c4",
        "unreadable-account cdbc01afe5128adc-33115732",
        "unsafe-settings 23a2e8b769f86ed2-16437482",
      ]
    `);
  });

  test('does not depend on the directories of the notes, or on a password', async () => {
    const { README, 'not-an-id': hidden, ...notes } = EVERY_PROBLEM;
    const changed = { ...notes, ...asWritten('username:-bot', 3, { password: 'another' }) };
    expect(await idsOf(fanOut(changed))).toEqual(await idsOf(notes));
  });
});

test('a file that hides more external IDs than before is new, also to a baseline without that number', async () => {
  const hiding = (count) => ({ ...fanOut(users(count)), ['0'.repeat(40)]: noteText('external:first', 1) });
  const site = await siteWith(hiding(6));
  const known = site.baseline();
  const report = JSON.parse(readFileSync(known, 'utf8'));
  const earlier = saved(JSON.stringify(report, (name, value) => (name === 'hidden' ? undefined : value)));
  const statuses = () => [known, earlier].map((file) => site.json('--baseline', file).status);
  expect(statuses()).toEqual([0, 0]);
  await site.setNotes(hiding(90));
  expect(statuses()).toEqual([1, 1]);
});

test('only new problems are shown and count, in both repositories', async () => {
  const site = await siteWith({ ...PAIR, ...asWritten('username:bot', 3), README: '' }, serviceUsers('bot', 'gone'));
  const known = site.baseline();
  expect(site.json('--baseline', known)).toMatchObject({
    status: 0,
    findings: [],
    baseline: { known: 3, resolved: 0 },
  });

  await site.setNotes({ ...PAIR, ...asWritten('username:bot', 3), ...asWritten('username:bot2', 3) });
  expect(site.json('--baseline', known)).toMatchObject({
    status: 0,
    counts: { 'second-username': 1 },
    baseline: { path: known, known: 2, resolved: 1 },
  });

  await site.projects.set(CONFIG, serviceUsers('bot', 'gone', 'Bot'));
  const { status, stdout } = site.idguard('check', '--baseline', known);
  expect(status).toBe(1);
  expect(stdout).toMatch(/^Found 2 new errors and 1 new warning\./);
  expect(stdout).toContain('error duplicate-service-user');
  expect(stdout).not.toMatch(/username:Ann|'gone'/);
});

test.for([
  ['a third spelling joins', PAIR, { ...PAIR, ...asWritten('username:ANN', 3) }, 1],
  ['a spelling goes to another account', PAIR, { ...PAIR, ...asWritten('username:Ann', 3) }, 1],
  ['one of three spellings leaves', { ...PAIR, ...asWritten('username:ANN', 3) }, PAIR, 0],
  [
    'one spelling leaves and another account takes a second',
    { ...PAIR, ...asWritten('username:ANN', 2) },
    { ...PAIR, ...asWritten('username:Ann', 3) },
    1,
  ],
  ...[
    ['a third account gets the email address', [1, 2], [1, 2, 3], 1],
    ['one of three accounts gives up the email address', [1, 2, 3], [1, 3], 0],
  ].map(([title, before, after, errors]) => {
    const sharing = (accounts) =>
      Object.assign(
        {},
        ...accounts.map((account) => asWritten(`oauth:${account}`, account, { email: 'x@example.com' })),
      );
    return [title, sharing(before), sharing(after), errors];
  }),
  [
    'a missing account gets a second external ID',
    asWritten('oauth:1', 9),
    { ...asWritten('oauth:1', 9), ...asWritten('oauth:2', 9) },
    1,
  ],
])('when %s', async ([, before, after, errors]) => {
  const site = await siteWith(before);
  const known = site.baseline();
  await site.setNotes(after);
  expect(site.json('--baseline', known)).toMatchObject({ status: errors, errors });
});

test('a problem of more than 1,000 accounts stays known when one of them leaves it', async () => {
  const sharing = (first) =>
    Object.assign({}, ...range(first, 1100).map((id) => asWritten(`oauth:${id}`, id, { email: 'x@example.com' })));
  const site = await siteWith(sharing(1));
  site.users.configure({ 'rule.unknown-account': 'off' });
  const known = site.baseline();
  await site.setNotes(sharing(2));
  expect(site.json('--baseline', known)).toMatchObject({ status: 0, errors: 0, baseline: { known: 1 } });
});

test('a known warning that has become an error is new', async () => {
  const site = await siteWith(asWritten('username:-bot', 1));
  const known = site.baseline();
  site.users.configure({ 'rule.invalid-username': 'error' });
  expect(site.json('--baseline', known)).toMatchObject({ status: 1, baseline: { known: 0, resolved: 0 } });
});

test('a problem that was not looked for is not called resolved', async () => {
  const site = await siteWith({ ...PAIR, ...asWritten('oauth:9', 9) }, serviceUsers('gone'), '[auth]\n\ttype = SAML\n');
  const known = site.baseline();
  expect(site.json('--baseline', known).baseline).toMatchObject({ known: 4, resolved: 0 });
  expect(site.json('--baseline', known, '--rule', 'stray-file').baseline).toMatchObject({ known: 0, resolved: 0 });
  site.projects.configure({ 'rule.unknown-service-user': 'off' });
  expect(site.json('--baseline', known).baseline).toMatchObject({ known: 3, resolved: 0 });
  expect(site.users.checkOut().json('check', '--mode', 'case-sensitive', '--baseline', known)).toMatchObject({
    baseline: { known: 1, resolved: 0 },
    skipped: expect.arrayContaining([expect.objectContaining({ rule: 'unsafe-settings' })]),
  });
});

test('a baseline may be UTF-16, or come from standard input', async () => {
  const site = await siteWith(PAIR);
  const text = readFileSync(site.baseline(), 'utf8');
  expect(site.json('--baseline', saved(utf16(text.replaceAll('\n', '\r\n')))).status).toBe(0);
  expect(idguard(['check', '--gerrit-site', site.dir, '--baseline', '-'], { input: text }).status).toBe(0);
});

test('a baseline that is missing or of no use is refused with a command that makes one', async () => {
  const site = await siteWith(PAIR);
  const report = site.json();
  const withoutIds = { ...report, findings: report.findings.map(({ id, ...rest }) => rest) };
  for (const [path, cause] of [
    [join(temporaryDir(), "it's missing"), 'does not exist'],
    [saved('\n'), 'is empty'],
    [saved(JSON.stringify(withoutIds)), 'earlier release'],
    [saved(JSON.stringify(site.json('--baseline', site.baseline()))), 'made with --baseline'],
    [saved(JSON.stringify(site.json('--since', NOTES))), '--since'],
  ]) {
    const { status, stdout, stderr, said } = site.idguard('check', '--baseline', path);
    expect({ status, stdout, said }).toEqual({ status: 2, stdout: '', said: expect.stringContaining(cause) });
    paste(commandsIn(stderr), '/');
    expect(site.json('--baseline', path)).toMatchObject({ status: 0, baseline: { known: 1 } });
  }
});

test('another kind of file is refused without its content, and without a command that would overwrite it', async () => {
  const site = await siteWith(PAIR);
  const report = site.json();
  for (const [path, cause] of [
    [saved('password = hunter2'), 'not JSON'],
    [saved(JSON.stringify(report).slice(0, -9)), 'cut off'],
    [saved('null'), 'not a report'],
    [saved(site.idguard('list', '--format=json').stdout), 'not a report'],
    [saved(JSON.stringify({ ...report, omitted: 1 })), 'incomplete'],
    [saved(JSON.stringify({ ...report, findings: [{ id: 'hunter2' }] })), 'damaged'],
    [saved(Buffer.from([1, 2, 0, 0, 0])), 'not text'],
    [site.dir, 'a directory'],
  ]) {
    const { status, said, stderr } = site.idguard('check', '--baseline', path);
    expect({ status, said }).toEqual({ status: 2, said: expect.stringContaining(cause) });
    expect(said).not.toContain('hunter2');
    expect(commandsIn(stderr)).toEqual([]);
  }
  expect(site.idguard('check', '--baseline', site.baseline(), '--since', NOTES).status).toBe(2);
});

test.for(['--since', '--rev'])('%s on a site says that the service users are not checked', async (option) => {
  const site = await siteWith(asWritten('username:bot', 1), serviceUsers('bot', 'Bot'));
  expect(site.json(option, NOTES).skipped).toContainEqual({
    rule: 'duplicate-service-user',
    reason: expect.stringContaining('All-Projects'),
  });
  expect(site.users.json('check', option, NOTES).skipped).toEqual([]);
});

describe('--format csv', () => {
  const rowsOf = ({ stdout }) => parse(stdout, { columns: true });

  test('has a row for each problem, with the people concerned', async () => {
    const notes = {
      ...person('ann', 1, 'ann@example.com'),
      ...person('Ann', 2, 'old@example.com'),
      ...asWritten('username:Bot', 3),
    };
    const site = await siteWith(notes, serviceUsers('bot'));
    await site.users.setAccounts({
      1: { fullName: '"Lee, Ann"' },
      2: { fullName: 'Ann Ng', preferredEmail: 'ng@example.com', active: false },
      3: { fullName: '=cmd()\x1b[2J' },
    });
    const result = site.idguard('check', '--format=csv');
    const rows = rowsOf(result);
    expect(result.status).toBe(1);
    expect(rows.map(({ id }) => id)).toEqual(site.json().findings.map(({ id }) => id));
    expect(rows.find((row) => row['external IDs'].includes('username:ann'))).toMatchObject({
      severity: 'error',
      rule: 'duplicate-username',
      accounts: '1 | 2',
      'full names': 'Lee, Ann | Ann Ng',
      usernames: 'ann | Ann',
      active: 'yes | no',
      emails: 'ann@example.com, ng@example.com',
    });
    const bot = { rule: 'service-user-case', usernames: 'Bot', 'full names': "'=cmd()\\u001b[2J" };
    expect(rows).toContainEqual(expect.objectContaining(bot));
    expect(rowsOf(site.projects.idguard('check', '--format=csv'))).toMatchObject([bot]);
    expect(site.idguard('check', '--format=csv', '--baseline', site.baseline())).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/^id,severity,.*\n$/),
    });
  });

  test('says on standard error what was not checked, and works with --since', async () => {
    const site = await siteWith(person('ann', 1));
    await site.setNotes({ ...person('ann', 1), ...asWritten('username:Ann', 2, { email: 'ng@example.com' }) });
    const result = site.idguard('check', '--format=csv', '--since', `${NOTES}~`);
    expect(rowsOf(result)[0]).toMatchObject({ accounts: '1 | 2', emails: 'ng@example.com' });
    expect(result.stderr).toContain('Not checked: ');
  });
});
