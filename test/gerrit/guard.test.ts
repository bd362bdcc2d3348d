// The hooks inside a running Gerrit.
import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { followUpOf } from '../support/advice.js';
import { asWritten, CONFIG, idOf, many, NOTES, note, noteText, serviceUsers, sha1 } from '../support/notes.js';
import { commandsIn, mustPaste, paste, prose } from '../support/run.js';
import { everyWay, useGerrit } from './admin.js';
import { VERSIONS } from './release.mjs';
import { ADMIN } from './server.mjs';

const SKIP = ['-o', 'skip-validation'];

describe.for(VERSIONS)('Gerrit %s', (version) => {
  const admin = useGerrit(version, 'case-insensitive', 'install', '--watch');
  // Gerrit 3.5 drops what ref-update says of a push that it accepts, and runs its own check even with skip-validation.
  const isOld = version === '3.5.6';
  let [alice, bob] = [0, 0];
  beforeAll(() => {
    [alice, bob] = ['alice', 'bob'].map((name) => admin.gerrit.signUp(name, `${name}@example.com`));
    admin.gerrit.allowSkipValidation();
  });
  const expectAllLogIn = () =>
    expect(['admin', 'ALICE', 'bob'].map((name) => admin.gerrit.logins(name))).toEqual(
      [ADMIN, alice, bob].map(everyWay),
    );
  const logged = () =>
    readFileSync(join(admin.gerrit.dir, 'logs/idguard.log'), 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));

  /** Commits with a Change-Id, and uploads for review. */
  function upload(clone, files, ref, options = '') {
    clone.edit(files);
    const id = `I${clone.tip('HEAD')}`;
    clone.git('commit', '--quiet', '--amend', '--message', `Edit\n\nChange-Id: ${id}`);
    const result = clone.push('origin', `HEAD:refs/for/${ref}${options}`);
    if (result.accepted)
      admin.gerrit.rest('POST', `/changes/${id}/revisions/current/review`, { labels: { 'Code-Review': 2 } });
    clone.git('checkout', '--quiet', 'HEAD^');
    return { ...result, submit: () => admin.gerrit.rest('POST', `/changes/${id}/submit`) };
  }

  test.for([
    ['a case variant', 'duplicate-username', () => asWritten('username:Alice', bob)],
    ['a case variant in its place', 'username-takeover', () => note('username:Alice', bob)],
    ['a wrong note id', 'note-id-mismatch', () => ({ [sha1('oauth:1\n')]: noteText('oauth:1', bob) })],
    ['a stray file', 'stray-file', () => ({ README: 'Do not edit.\n' })],
    [
      'a wipe',
      'mass-removal',
      (clone) => Object.fromEntries(Object.keys(clone.listing('HEAD')).map((path) => [path, undefined])),
    ],
    ['a name that stops a web login', 'username-takeover', () => note('username:bob', alice)],
  ])('%s is rejected, with and without the check of Gerrit, and everyone can log in', async ([, rule, files]) => {
    const clone = admin.clone();
    const start = admin.users.tip();
    clone.edit(files(clone));
    for (const options of [[], SKIP]) {
      const { accepted, output } = clone.push(...options, 'origin', `HEAD:${NOTES}`);
      expect(accepted).toBe(false);
      expect(admin.users.tip()).toEqual(start);
      expect(output).toContain(`error ${rule}:`);
      expect(output).not.toContain(admin.gerrit.dir);
    }
    expect(logged().at(-1)).toMatchObject({
      verdict: 'rejected',
      ref: NOTES,
      uploader: expect.stringContaining('admin@example.com'),
    });
    expectAllLogIn();
  });

  test('a good push lands, and its warning is shown once', () => {
    const clone = admin.clone();
    clone.edit(note('gerrit:Ally', alice));
    clone.edit(note('username:odd name', admin.gerrit.rest('PUT', '/accounts/odd', {})._account_id));
    clone.git('pull', '--quiet', '--rebase', 'origin', NOTES);
    const { accepted, output } = clone.push('origin', `HEAD:${NOTES}`);
    expect(accepted, output).toBe(true);
    expect(output.split('warning invalid-username').length - 1, output).toEqual(isOld ? 0 : 1);
    expect(logged().filter(({ rule }) => rule === 'invalid-username')).toMatchObject([{ verdict: 'accepted' }]);
    expect(admin.gerrit.web('ALLY')).toBe(alice);
    expectAllLogIn();
  });

  test('the hint of a rejection gets the push through', () => {
    const clone = admin.clone();
    clone.edit(asWritten('gerrit:Bobby', bob));
    const [hint] = commandsIn(clone.push('origin', `HEAD:${NOTES}`).output);
    admin.followUp(mustPaste(hint, clone.dir).stdout, clone.dir);
    expect(admin.gerrit.web('bobby')).toBe(bob);
  });

  test('without ref-update, commit-received still rejects', () => {
    const hook = join(admin.gerrit.dir, 'hooks/ref-update');
    const clone = admin.clone();
    clone.edit({ README: '' });
    renameSync(hook, `${hook}.off`);
    const { accepted, output } = clone.push('origin', `HEAD:${NOTES}`);
    renameSync(`${hook}.off`, hook);
    expect(accepted).toBe(false);
    expect(output).toContain('error stray-file');
  });

  test('a review is judged at upload, and again at submit', () => {
    const clone = admin.clone();
    expect(upload(clone, { README: '' }, NOTES)).toMatchObject({
      accepted: false,
      output: expect.stringContaining('error stray-file'),
    });
    const email = { email: 'both@example.com' };
    const [first, second] = [
      upload(clone, note('oauth:a', alice, email), NOTES),
      upload(clone, note('oauth:b', bob, email), NOTES),
    ];
    first.submit();
    expect(() => second.submit()).toThrow(/duplicate-email.*new\s+patch\s+set/s);
    expectAllLogIn();
  });

  test('two changes of one topic get past submit, and are logged', async () => {
    admin.gerrit.grant('All-Projects', CONFIG, 'submit', 'label-Code-Review');
    const clone = admin.clone('All-Projects', CONFIG);
    const db = (...names) => serviceUsers(...names);
    clone.edit(db('a1', 'a2', 'a3', 'a4'));
    expect(clone.push('origin', `HEAD:${CONFIG}`).accepted).toBe(true);
    upload(clone, db('bob', 'a1', 'a2', 'a3', 'a4'), CONFIG, '%topic=both');
    upload(clone, db('a1', 'a2', 'a3', 'a4', 'Bob'), CONFIG, '%topic=both').submit();
    await expect
      .poll(() => logged().filter(({ rule }) => rule === 'duplicate-service-user'), { timeout: 60_000 })
      .toMatchObject([{ verdict: 'recorded' }]);
  });

  test("with Gerrit's check skipped, one of two old faults can be mended", async () => {
    const old = { ...note('oauth:x', alice, { email: 'bad' }), ...note('oauth:y', bob, { email: 'worse' }) };
    await admin.users.set(NOTES, { ...admin.users.files(), ...old }, admin.users.tip());
    const clone = admin.clone();
    const { stdout } = clone.idguard('remove', 'oauth:x');
    expect(prose(stdout)).toContain('rejects every push while the site has problems, and 1 problem remains');
    expect(clone.push('origin', `HEAD:${NOTES}`)).toMatchObject({
      accepted: false,
      output: expect.stringContaining('invalid external IDs'),
    });
    expect(paste(followUpOf(stdout), '/', admin.env).status).toBe(isOld ? 1 : 0);
    expect(admin.users.tip() === clone.tip('HEAD')).toBe(!isOld);
    admin.followUp(admin.idguard('remove', 'oauth:y', ...(isOld ? ['oauth:x'] : [])).stdout);
  });

  test('a stray file that got in stops every login, until fix', async () => {
    await admin.users.set(
      NOTES,
      { ...admin.users.files(), README: '', 'new.txt': noteText('gerrit:al', alice) },
      admin.users.tip(),
    );
    expect(admin.gerrit.web('alice')).toBe('refused');
    expect(admin.gerrit.http('admin')).toBe('refused');
    const { stdout } = admin.idguard('fix');
    expectAllLogIn();
    admin.followUp(stdout);
    expect(admin.gerrit.web('al')).toBe(alice);
  });

  test('fix deletes a copy, and the live note stays in the cache', async () => {
    const files = admin.users.files();
    await admin.users.set(NOTES, { ...files, [sha1('copy')]: files[idOf('username:alice')] }, admin.users.tip());
    expectAllLogIn();
    expect(admin.idguard('fix').stdout).toContain('Delete the second copy of');
    expectAllLogIn();
  });

  test('hidden notes work until a flush, as lookup says, and fix makes the flush safe', async () => {
    const key = Array.from({ length: 2000 }, (_, index) => `gerrit:h${index}`).find((each) =>
      idOf(each).startsWith('00'),
    );
    await admin.users.set(
      NOTES,
      { ...admin.users.files(), [`00/${idOf(key).slice(2)}`]: noteText(key, bob) },
      admin.users.tip(),
    );
    expect(admin.idguard('lookup', 'alice').stdout).toContain('lost at the next restart');
    expectAllLogIn();
    admin.followUp(admin.idguard('fix').stdout);
    admin.gerrit.flush('external_ids_map');
    expectAllLogIn();
    expect(admin.gerrit.web(key.slice('gerrit:'.length))).toBe(bob);
  });

  test('a tree that Gerrit wrote with one name twice is mended with no note lost', async () => {
    const files = admin.users.files();
    const filler = many(255 - Object.keys(files).length, (index) => note(`external:s${index}`, bob));
    const hidden = { [`ff/${idOf('gerrit:hid300').slice(2)}`]: noteText('gerrit:hid300', bob) };
    await admin.users.set(NOTES, { ...files, ...filler, ...hidden }, admin.users.tip());
    const newcomer = admin.gerrit.web('newcomer');
    expect(admin.users.git('ls-tree', '--name-only', NOTES).match(/^ff$/gm)).toHaveLength(2);
    expect(admin.idguard('check').said).toMatch(
      /'gerrit:alice' \(account \d+\), because the git tree has two entries named 'ff'/,
    );

    admin.followUp(admin.idguard('fix').stdout);
    admin.gerrit.web('another');
    admin.gerrit.flush('external_ids_map');
    expectAllLogIn();
    expect(['hid300', 'newcomer'].map((name) => admin.gerrit.web(name))).toEqual([bob, newcomer]);
  });
});
