// Each ticket is one command with --run-next-steps, and nothing is pasted.
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { idguard, temporaryDir } from '../support/run.js';
import { everyWay } from './admin.js';
import { canPush, createBot, useGerritWithBots } from './bots.js';
import { accountIn, curl } from './processes.mjs';
import { NEWEST, VERSIONS } from './release.mjs';
import { ADMIN } from './server.mjs';

describe.runIf(VERSIONS.includes(NEWEST))('somebody leaves', () => {
  const admin = useGerritWithBots();
  const attempt = (args, env = {}) =>
    idguard([...args.map(String), '--run-next-steps', '--gerrit-site', admin.gerrit.dir], {
      env: { ...admin.env, ...env },
    });
  const groupsOf = (id) =>
    admin.gerrit.rest('GET', '/groups/Team/members').filter(({ _account_id }) => _account_id === id).length;

  function ticket(...args) {
    const { status, output, stdout } = attempt([...args, '--format', 'json']);
    expect(status, output).toBe(0);
    const result = JSON.parse(stdout);
    expect(result.commands).toEqual([]);
    return result;
  }

  test('close ends every access and keeps the bot working, and undo brings it all back', () => {
    const { gerrit } = admin;
    const id = gerrit.signUp('leila', 'leila@example.com');
    const cookies = join(temporaryDir(), 'cookies');
    cpSync(gerrit.cookieFile, cookies);
    const session = () => accountIn(curl('-b', cookies, '-H', 'X-User: leila', `${gerrit.url}/accounts/self`));
    gerrit.rest('PUT', '/groups/Team', { members: [String(id)] });
    createBot(gerrit, 'nightly');
    ticket('register', 'nightly', '--creator', 'leila');
    expect([session(), gerrit.logins('leila'), groupsOf(id)]).toEqual([id, everyWay(id), 1]);

    const { undo } = ticket('close', id, '--service-users-to', ADMIN, '-m', 'HELP-17');
    expect([session(), gerrit.logins('leila'), groupsOf(id)]).toEqual(['refused', everyWay('refused'), 0]);
    expect(canPush(admin, 'nightly')).toBe(true);
    expect(admin.idguard('log', 'leila').said).toMatch(/Deactivate account.*HELP-17.*by Gerrit Code Review/s);

    ticket(...undo.split(' ').slice(1, 3));
    expect([gerrit.logins('leila'), groupsOf(id), canPush(admin, 'nightly')]).toEqual([everyWay(id), 1, true]);
    expect(admin.users.json('lookup', 'nightly').accounts[0].serviceUser.creator).toBe(id);
  });

  test('after --free-names, a new employee gets a new account', () => {
    const { gerrit } = admin;
    const former = gerrit.signUp('sam', 'sam@example.com');
    gerrit.ssh('sam');
    ticket('close', former, '--free-names');
    const id = gerrit.signUp('sam', 'sam@example.com');
    expect(id).toBeGreaterThan(former);
    expect([gerrit.logins('sam'), gerrit.problems()]).toEqual([everyWay(id), []]);
  });

  test('after --erase, Gerrit does not know the name, and the changes still open', () => {
    const { gerrit } = admin;
    const id = gerrit.signUp('rquill', 'rquill@example.com');
    gerrit.rest('PUT', `/accounts/${id}/name`, { name: 'Rita Quillfeather' });
    expect(canPush(admin, 'rquill')).toBe(true);
    const search = (query) => admin.search(`${query} (is:active OR is:inactive)`);
    const queries = ['name:Quillfeather', 'email:rquill@example.com', 'username:rquill'];
    expect(queries.map(search)).toEqual([[id], [id], [id]]);

    ticket('close', id, '--erase');
    expect(queries.map(search)).toEqual([[], [], []]);
    const answers = ['detail', 'emails', 'external.ids'].map((part) => gerrit.rest('GET', `/accounts/${id}/${part}`));
    expect(JSON.stringify(answers)).not.toMatch(/quill/i);
    const [change] = gerrit.rest('GET', `/changes/?q=owner:${id}`);
    expect(gerrit.rest('GET', `/changes/${change._number}/detail`).owner).toMatchObject({ _account_id: id });
  });

  test('with a wrong password, or with Gerrit down, nothing changes', async () => {
    const { gerrit, users } = admin;
    const id = gerrit.signUp('stays');
    const refs = users.git('for-each-ref');
    for (const login of ['admin password wrong', 'stays password secret']) {
      const HOME = temporaryDir();
      writeFileSync(join(HOME, '.netrc'), `machine 127.0.0.1 login ${login}\n`);
      expect(attempt(['close', id], { HOME })).toMatchObject({
        status: 2,
        said: expect.stringContaining('Nothing was changed'),
      });
    }
    await gerrit.stop();
    expect(attempt(['close', id]).status).toBe(2);
    expect(users.git('for-each-ref')).toBe(refs);
  });
});
