// After each edit and its printed follow-up, the right people log in to the right accounts, and search finds them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { prose } from '../support/run.js';
import { everyWay, useGerrit } from './admin.js';
import { VERSIONS } from './release.mjs';

describe.for(VERSIONS)('Gerrit %s', (version) => {
  const admin = useGerrit(version, 'case-sensitive', 'install', '--watch');
  const signUp = (name) => admin.gerrit.signUp(name, `${name.replace(/^[A-Z]/, '$&2').toLowerCase()}@example.com`);

  describe.for([
    ['on the server', 's'],
    ['pushed from a clone', 'c'],
  ])('%s', ([, mark]) => {
    function edit(...args) {
      const clone = mark === 'c' && admin.clone().fetchAccounts();
      const { status, stdout, output } = clone
        ? clone.idguard(...args, '--mode', 'case-sensitive')
        : admin.idguard(...args);
      expect(status, output).toBe(0);
      admin.followUp(stdout);
      expect(admin.gerrit.problems()).toEqual([]);
      return prose(stdout);
    }

    test('rename', () => {
      const [old, now] = [`old${mark}`, `New${mark}`];
      const account = signUp(old);
      expect(admin.gerrit.ssh(old)).toBe(account);
      edit('rename', old, now);
      expect(admin.gerrit.logins(now)).toEqual(everyWay(account));
      expect(admin.search(`username:${now.toLowerCase()}`)).toEqual([account]);
      expect(admin.gerrit.http(old)).toBe('refused');
      expect(admin.gerrit.ssh(old)).toBe('refused');
      expect(admin.search(`username:${old}`)).toEqual([]);
    });

    test('merge', () => {
      const [kept, merged] = [signUp(`kim${mark}`), signUp(`lee${mark}`)];
      edit('merge', String(merged), '--into', String(kept));
      expect(admin.gerrit.logins(`kim${mark}`)).toEqual(everyWay(kept));
      expect(admin.gerrit.logins(`lee${mark}`)).toEqual({ web: kept, http: 'refused', ssh: 'refused' });
      expect(admin.search(`email:lee${mark}@example.com`)).toEqual([kept]);
      expect(admin.search('is:inactive')).toEqual(expect.arrayContaining([merged]));
    });

    test('add, move, and rename of one key', () => {
      const [first, second] = [signUp(`ann${mark}`), signUp(`joe${mark}`)];
      edit('add', `gerrit:alias${mark}`, '--account', String(first));
      expect(admin.gerrit.web(`alias${mark}`)).toBe(first);
      edit('move', `gerrit:alias${mark}`, '--to', String(second));
      expect(admin.gerrit.web(`alias${mark}`)).toBe(second);
      edit('rename', `gerrit:alias${mark}`, `gerrit:other${mark}`);
      expect(admin.gerrit.web(`other${mark}`)).toEqual(second);
      expect(admin.gerrit.logins(`ann${mark}`)).toEqual(everyWay(first));
    });

    test('remove --email frees the address', () => {
      const [account, email] = [signUp(`max${mark}`), `max${mark}@example.com`];
      edit('remove', '--email', email, '--account', String(account));
      expect(admin.gerrit.logins(`max${mark}`)).toEqual(everyWay(account));
      expect(admin.search(`email:${email}`)).toEqual([]);
      expect(admin.gerrit.web(`heir${mark}`, email)).toBeGreaterThan(account);
    });

    test('remove: each next login lands where it was said to', () => {
      const [gone, stuck] = [signUp(`gone${mark}`), signUp(`stuck${mark}`)];
      expect(edit('remove', '--account', String(gone))).toContain('gets a new, empty account');
      expect(admin.gerrit.http(`gone${mark}`)).toBe('refused');
      expect(admin.gerrit.ssh(`gone${mark}`)).toBe('refused');
      expect(admin.gerrit.web(`gone${mark}`)).toBeGreaterThan(stuck);
      expect(edit('remove', `gerrit:stuck${mark}`)).toContain(`taken by 'username:stuck${mark}'`);
      expect(admin.gerrit.logins(`stuck${mark}`)).toEqual({ web: 'refused', http: stuck, ssh: stuck });
    });
  });

  test('a duplicate that a first login makes is logged', async () => {
    const accounts = [signUp('dup'), signUp('Dup')];
    const logged = () =>
      readFileSync(join(admin.gerrit.dir, 'logs/idguard.log'), 'utf8')
        .split('\n')
        .filter((line) => line.includes('duplicate-username'));
    await expect.poll(logged, { timeout: 120_000 }).toHaveLength(2);
    expect(JSON.parse(logged()[0])).toMatchObject({ verdict: 'recorded', accounts: accounts.toReversed() });
    admin.followUp(admin.idguard('merge', String(accounts[1]), '--into', String(accounts[0])).stdout);
  });

  test('migrate is refused beside a running Gerrit, and its steps fit a stopped one', async () => {
    const account = signUp('Mixed');
    expect(admin.idguard('migrate', '--to', 'case-insensitive')).toMatchObject({
      status: 1,
      said: expect.stringContaining('Gerrit is running'),
    });
    await admin.gerrit.stop();
    admin.followUp(admin.idguard('rename', 'Mixed', 'Renamed').stdout);
    admin.followUp(admin.idguard('migrate', '--to', 'case-insensitive').stdout);
    await admin.gerrit.start();
    expect(admin.gerrit.logins('RENAMED')).toEqual(everyWay(account));
    expect(admin.search('username:renamed')).toEqual([account]);
  });
});
