import { describe, expect, test } from 'vitest';
import { followUpOf, sectionOf } from '../support/advice.js';
import { expectRefusal } from '../support/edits.js';
import { asWritten, many, NOTES, note, PASSWORD, person, sshKey, userRef } from '../support/notes.js';
import { mustPaste, prose, saved } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, WITH_URL } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const OTHER_PASSWORD = PASSWORD.replace('c2VjcmV0', 'b3RoZXJz');
const token = (id, hash, more = '') => `[token "${id}"]\n\thash = ${hash}\n${more}`;
const watch = (project, value = '* [NEW_CHANGES]') => `[project "${project}"]\n\tnotify = ${value}\n`;

const OLD_FILES = {
  authorized_keys: `# DELETED\n${sshKey('AAAA')} desktop`,
  'tokens.config': token('default', PASSWORD),
  'watch.config': watch('core'),
};
const NEW_FILES = {
  authorized_keys: `${sshKey('AAAA')} again\n  ${sshKey('BBBB')} laptop\r\n# INVALID ${sshKey('CCCC')} bad\n# EXPIRES 2030-01-01T00:00:00Z ${sshKey('DDDD')} loan\n`,
  'tokens.config': token('default', OTHER_PASSWORD, '\texpiration = 2030-01-01T00:00:00Z\n'),
  'watch.config': watch('core') + watch('docs', 'branch:main [ALL_COMMENTS]'),
};
const BY_CASE = { ...person('johndoe', 1, 'old@example.com'), ...person('JohnDoe', 2, 'new@example.com') };
const BY_NAME = { ...person('meier', 1, 'old@example.com'), ...person('schulz', 2, 'new@example.com') };
const MERGE = ['merge', '2', '--into', '1'];

async function twoAccounts({ notes = BY_CASE, old = OLD_FILES, newer = NEW_FILES, config = '' } = {}) {
  const site = await gerritSite({ notes, config: BY_HEADER + WITH_URL + config });
  await site.users.setAccounts({
    1: { fullName: 'John Doe', preferredEmail: 'old@example.com', files: old },
    2: { fullName: 'John Doe', preferredEmail: 'new@example.com', files: newer },
  });
  site.pretendRunning();
  return site;
}

const accountOf = (site, id = 1) => site.users.json('lookup', '--account', String(id)).accounts[0];
const webLogin = (site, name) => site.users.json('lookup', name).logins.find(({ way }) => way === 'web').account;
const everything = ({ users }) => [NOTES, userRef(1), userRef(2)].map((ref) => users.listing(ref));

test('copies keys, tokens and watched projects, and prefers the address of the newer login', async () => {
  const site = await twoAccounts();
  const { status, stdout } = site.idguard(...MERGE);
  expect(status).toBe(0);
  expect(site.users.files(userRef(1))).toEqual({
    'account.config': '[account]\n\tfullName = John Doe\n\tpreferredEmail = new@example.com\n',
    authorized_keys: `# DELETED\n${sshKey('AAAA')} desktop\n${sshKey('BBBB')} laptop\n# EXPIRES 2030-01-01T00:00:00Z ${sshKey('DDDD')} loan\n`,
    'tokens.config': `${token('default', PASSWORD)}${token('default-2', OTHER_PASSWORD, '\texpiration = 2030-01-01T00:00:00Z\n')}`,
    'watch.config': watch('core') + watch('docs', 'branch:main [ALL_COMMENTS]'),
  });
  expect(
    accountOf(site)
      .externalIds.map(({ key }) => key)
      .sort(),
  ).toEqual(['gerrit:JohnDoe', 'mailto:old@example.com', 'username:johndoe']);
  expect(sectionOf(stdout, 'Logins that start working')).toContain("'JohnDoe' logs in to account 1 on the web");
  expect(stdout).not.toContain('What accounts lose');
  expect(followUpOf(stdout).join()).toMatch(/caches\/sshkeys\/flush.*caches\/tokens\/flush/);
  expect(prose(stdout)).toContain("for SSH and HTTP: 'johndoe' instead of 'JohnDoe'");
  expect(site.users.json('check').findings).toEqual([]);
});

test.for([
  [BY_CASE, 'JohnDoe'],
  [BY_NAME, 'schulz'],
])('the step about the username also says how to keep the other one', async ([notes, name]) => {
  const site = await twoAccounts({ notes });
  const [, command] = /run "(.*)"$/.exec(site.users.json(...MERGE).next.at(-1));
  mustPaste(command, site.dir);
  expect(site.users.json('lookup', name).logins.map(({ account }) => account)).toEqual([1, 1, 1]);
});

test.for([[[]], [['--full']], [['--format', 'json']]])('prints no hash with %j', async ([flags]) => {
  const site = await twoAccounts();
  const outputs = [site.idguard('lookup', 'johndoe', ...flags), site.idguard(...MERGE, ...flags)];
  for (const { output } of outputs) expect(output).not.toMatch(/bcrypt|c2VjcmV0|b3RoZXJz/);
});

describe('HTTP passwords', () => {
  const withPasswords = (old, newer) => ({
    ...BY_NAME,
    ...asWritten('username:meier', 1, old && { password: old }),
    ...asWritten('username:schulz', 2, newer && { password: newer }),
  });

  test('go into the username if there are no tokens, which an old Gerrit could not read', async () => {
    const site = await twoAccounts({ notes: withPasswords(undefined, PASSWORD), old: {}, newer: {} });
    site.idguard(...MERGE);
    expect(site.users.files()).toMatchObject(asWritten('username:meier', 1, { password: PASSWORD }));
    expect(site.users.files(userRef(1))).not.toHaveProperty(['tokens.config']);
  });

  test('are reported as lost if the username already has one', async () => {
    const site = await twoAccounts({ notes: withPasswords(PASSWORD, OTHER_PASSWORD), old: {}, newer: {} });
    expect(site.idguard(...MERGE).said).toContain('Account 2 loses its HTTP password');
    expect(site.users.files()).toMatchObject(asWritten('username:meier', 1, { password: PASSWORD }));
  });

  test.for([
    ['the account that is kept', withPasswords(PASSWORD), {}, { 'tokens.config': token('ci', OTHER_PASSWORD) }],
    ['the closed account', withPasswords(undefined, PASSWORD), { 'tokens.config': token('ci', OTHER_PASSWORD) }, {}],
  ])('of %s become a token beside a token, because Gerrit would ignore them', async ([, notes, old, newer]) => {
    const site = await twoAccounts({ notes, old, newer });
    expect(site.idguard(...MERGE).stdout).not.toContain('What accounts lose');
    expect(site.users.read('tokens.config', userRef(1))).toContain(token('legacy', PASSWORD));
    expect(accountOf(site).tokens.sort()).toEqual(['ci', 'legacy']);
  });
});

describe('undo', () => {
  test.for([
    ['by case', {}],
    ['by name', { notes: BY_NAME }],
    ['into an account without such files', { old: {} }],
  ])('restores every byte after a merge %s, and can be undone itself', async ([, options]) => {
    const site = await twoAccounts(options);
    const before = everything(site);
    const { undo } = site.users.json(...MERGE);
    const merged = everything(site);
    const again = JSON.parse(mustPaste(`${undo} --format json`, '/').stdout);
    expect(everything(site)).toEqual(before);
    expect(again.effects.map(({ kind }) => kind)).not.toContain('enters-other');
    expect(again.commands.join()).toContain('caches/tokens/flush');
    mustPaste(again.undo, '/');
    expect(everything(site)).toEqual(merged);
  });

  test('keeps what the person has added since, and the numbers of the keys', async () => {
    const site = await twoAccounts();
    const { undo } = site.users.json(...MERGE);
    const files = site.users.files(userRef(1));
    const later = {
      ...files,
      authorized_keys: `${files.authorized_keys}${sshKey('EEEE')} later\n`,
      'tokens.config': files['tokens.config'] + token('later', 'bcrypt0:4:a:b'),
      'watch.config': files['watch.config'] + watch('docs', '* [NEW_PATCHSETS]'),
    };
    await site.users.set(userRef(1), later, site.users.tip(userRef(1)));
    mustPaste(undo, '/');
    expect(site.users.files(userRef(1))).toMatchObject({
      authorized_keys: `# DELETED\n${sshKey('AAAA')} desktop\n# DELETED\n# DELETED\n${sshKey('EEEE')} later\n`,
      'tokens.config': token('default', PASSWORD) + token('later', 'bcrypt0:4:a:b'),
      'watch.config': watch('core') + watch('docs', '* [NEW_PATCHSETS]'),
    });
  });
});

describe.for([1, 2])('a file of account %i that cannot be parsed', (account) => {
  testFirstOf([
    ['account.config', '[account\n'],
    ['authorized_keys', `${sshKey('AAAA')}\n<<<<<<< HEAD\n`],
    ['authorized_keys', 'x'.repeat(600_000)],
    ['tokens.config', `[token "a"\n\thash = ${PASSWORD}\n`],
    ['tokens.config', '[token "a"]\n\texpiration = 2030-01-01T00:00:00Z\n'],
    ['watch.config', watch('core', '*')],
    ['watch.config/x', ''],
  ])('%s', async ([path, content]) => {
    const site = await twoAccounts({ old: {}, newer: {} });
    await site.users.set(userRef(account), { [path]: content });
    const { refusal } = expectRefusal(site.users, MERGE, `${path.split('/')[0]} on ${userRef(account)}`);
    expect(refusal).not.toContain('bcrypt');
  });
});

test('the keys of an inactive account are left behind, even if they cannot be read', async () => {
  const site = await twoAccounts();
  await site.users.setAccounts({ 2: { active: false, files: { ...NEW_FILES, 'tokens.config': '[' } } });
  expect(site.users.json(...MERGE).status).toBe(0);
  expect(accountOf(site)).toMatchObject({ sshKeys: ['desktop'], tokens: ['default'] });
});

test('a clone without the accounts is told how to fetch them', async () => {
  const clone = (await twoAccounts()).users.checkOut();
  const { refusal } = clone.json(...MERGE, '--mode', 'case-sensitive');
  mustPaste(refusal.replace(/.*first: /, ''), '/');
  expect(clone.json(...MERGE, '--mode', 'case-sensitive').ok).toBe(true);
  expect(clone.read('authorized_keys', userRef(1))).toContain('laptop');
});

test('a merge that --accept takes copies the settings too', async () => {
  const site = await twoAccounts();
  const plan = site.idguard('plan', '--accept', 'one-person').stdout;
  expect(site.idguard('apply', saved(plan)).status).toBe(0);
  expect(accountOf(site).sshKeys).toEqual(['desktop', 'laptop']);
});

test('a merge that joins two very large lists of SSH keys can be undone', async () => {
  const keys = (letter) => ({
    authorized_keys: Array.from({ length: 550 }, (_, n) => `${sshKey('AAAA')}${letter.repeat(540)}${n} key\n`).join(''),
  });
  const site = await twoAccounts({ old: keys('a'), newer: keys('b') });
  const before = everything(site);
  expect(site.idguard(...MERGE).status).toBe(0);
  expect(site.idguard('undo', NOTES).status).toBe(0);
  expect(everything(site)).toEqual(before);
});

test('a chain of merges in one plan passes the settings on', async () => {
  const site = await twoAccounts({ notes: { ...BY_NAME, ...person('third', 3) } });
  site.idguard('apply', saved('merge 2 --into 1 --with-settings\nmerge 1 --into 3 --with-settings\n'));
  expect(accountOf(site, 3)).toMatchObject({
    sshKeys: ['desktop', 'laptop'],
    watchedProjects: ['core', 'docs'],
  });
});

test('a merge names what stays behind, and that of an inactive account can be completed later', async () => {
  const site = await twoAccounts({ notes: BY_NAME });
  const star = await site.users.object('blob', 'star');
  for (const ref of [
    'starred-changes/07/7/2',
    'starred-changes/08/8/2',
    'starred-changes/02/2/1',
    'draft-comments/07/7/2',
  ])
    site.users.setRef(`refs/${ref}`, star);
  const marks = '2 starred changes; draft comments on 1 change; its preferences';
  expect(site.users.json(...MERGE, '--dry-run').notices.at(-1)).toContain(`closed account 2: ${marks}`);

  await site.users.setAccounts({ 2: { active: false, files: NEW_FILES } });
  const notice = site.users.json(...MERGE).notices.at(-1);
  expect(notice).toContain(
    `2 SSH keys ('laptop', 'loan'); 1 HTTP token ('default'); 1 watched project ('docs'); ${marks}; its changes and reviews (https://review.example.com/q/owner:2)`,
  );
  mustPaste(notice.replace(/.*with: /, ''), '/');
  expect(accountOf(site)).toMatchObject({ tokens: ['default', 'default-2'], preferredEmail: 'old@example.com' });
});

describe.for([
  ['case-sensitive', BY_CASE, ''],
  ['migration', BY_CASE, `${CASE_INSENSITIVE}\tuserNameCaseInsensitiveMigrationMode = true\n`],
  [
    'migration',
    { ...person('JohnDoe', 1), ...person('johndoe', 2) },
    `${CASE_INSENSITIVE}\tuserNameCaseInsensitiveMigrationMode = true\n`,
    'johndoe',
  ],
  ['case-insensitive', { ...person('JohnDoe', 1), ...person('JohnDoe', 2, undefined, note) }, CASE_INSENSITIVE],
])('in mode %s', ([, notes, config, name = 'JohnDoe']) => {
  test('the newer login works after a merge', async () => {
    const site = await twoAccounts({ notes, config });
    expect(site.users.json(...MERGE).ok).toBe(true);
    expect(webLogin(site, name)).toBe(1);
  });
});

test('after many merges in one plan, every newer login works', async () => {
  const ids = [1, 2, 3, 4, 5, 6];
  const notes = many(6, (index) => ({ ...person(`u${index}`, index + 1), ...person(`U${index}`, index + 11) }));
  const site = await gerritSite({ notes, config: BY_HEADER });
  await site.users.addAccounts(...ids, ...ids.map((id) => id + 10));
  const merges = ids.map((id) => `merge ${id + 10} --into ${id}\n`).join('');
  expect(site.users.json('apply', saved(merges)).status).toBe(0);
  expect(ids.map((id) => webLogin(site, `U${id - 1}`))).toEqual(ids);
});
