// Each cause is created on a running Gerrit. The prediction is compared with the real login, and the advice is followed.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { follow } from '../support/advice.js';
import { userRef } from '../support/notes.js';
import { commandsIn, mustPaste, mustRun, saved } from '../support/run.js';
import { everyWay } from './admin.js';
import { canPush, useGerritWithBots } from './bots.js';
import { NEWEST, VERSIONS } from './release.mjs';

describe.runIf(VERSIONS.includes(NEWEST))('what Gerrit reads for a login', () => {
  const admin = useGerritWithBots();
  const lookup = (...args) => JSON.parse(admin.idguard('lookup', ...args, '--format', 'json').stdout);
  const predicted = (name) =>
    Object.fromEntries(
      lookup(name).logins.map(({ way, outcome, account }) => [way, outcome === 'reaches' ? account : outcome]),
    );
  const overSsh = (command, input) =>
    mustRun('ssh', [...admin.gerrit.sshOptions, '-p', String(admin.gerrit.sshPort), 'admin@127.0.0.1', command], {
      input,
    });

  async function change(id, file, edit) {
    const files = admin.users.files(userRef(id));
    await admin.users.set(userRef(id), { ...files, [file]: edit(files[file] ?? '') }, admin.users.tip(userRef(id)));
    for (const cache of ['sshkeys', 'tokens']) admin.gerrit.flush(cache);
  }

  test.for([
    ['cut-off', (line) => `${line.slice(0, 60)} laptop\n`],
    ['wrapped', (line) => `${line.slice(0, 40)}\n${line.slice(40)}`],
    ['expired', (line) => `# EXPIRES 2020-01-01T00:00:00Z ${line}`],
    ['expiring', (line) => `# EXPIRES 2999-01-01T00:00:00Z ${line}`],
    ['invalid', (line) => `# INVALID ${line}`],
  ])('an SSH key that is %s', async ([name, edit]) => {
    const { gerrit } = admin;
    const id = gerrit.signUp(name);
    await change(id, 'authorized_keys', edit);
    expect([predicted(name), gerrit.logins(name)]).toEqual(Array(2).fill({ ...everyWay(id), ssh: 'refused' }));
    const failure = () =>
      new RegExp(`.* ${name} .*AUTH FAILURE.*`).exec(readFileSync(join(gerrit.dir, 'logs/sshd_log'), 'utf8'))?.[0];
    // Gerrit writes that log in the background.
    await expect.poll(failure, { timeout: 10_000 }).toBeDefined();
    expect(lookup(failure()).accounts).toMatchObject([{ account: id }]);
    const [remove, add] = lookup(name)
      .logins.at(-1)
      .fix.match(/gerrit set-account --[\w-]+/g);
    overSsh(`${remove} ALL ${id}`);
    overSsh(`${add} - ${id}`, gerrit.publicKey);
    expect([predicted(name), gerrit.logins(name)]).toEqual(Array(2).fill(everyWay(id)));
  });

  test('an expired token', async () => {
    const { gerrit } = admin;
    const id = gerrit.signUp('tom');
    await change(id, 'tokens.config', (text) => `${text}\texpiration = 2020-01-01T00:00:00Z\n`);
    expect([predicted('tom'), gerrit.logins('tom')]).toEqual(Array(2).fill({ ...everyWay(id), http: 'refused' }));
    const [, command] = /"(gerrit .*?)"/.exec(lookup('tom').logins[1].fix);
    const token = overSsh(`${command} fresh ${id}`).trim().split(/\s/).at(-1);
    expect([predicted('tom').http, gerrit.http('tom', token)]).toEqual([id, id]);
  });

  test.for(['account.config', 'watch.config', 'preferences.config'])('%s does not parse', async (file) => {
    const { gerrit } = admin;
    const name = file.split('.')[0];
    const id = gerrit.signUp(name);
    const good = saved(admin.users.files(userRef(id))[file] ?? '');
    await change(id, file, (text) => `${text}[broken\n`);
    expect([predicted(name), gerrit.logins(name)]).toEqual(Array(2).fill(everyWay('refused')));
    const [line] = readFileSync(join(gerrit.root, 'daemon.log'), 'utf8').match(
      new RegExp(`.*Invalid config file ${file}.*`),
    );
    expect(lookup(line).accounts).toMatchObject([{ account: id }]);

    const { findings } = admin.users.json('check', '--rule', 'unreadable-account');
    mustPaste(findings[0].commands, '/', { EDITOR: `cp ${good}` });
    gerrit.flush('sshkeys');
    expect([predicted(name), gerrit.logins(name)]).toEqual(Array(2).fill(everyWay(id)));
  });

  test.for([
    ['status', 'account.config', '[account]\n\tactive = flase\n', everyWay('refused')],
    ['expiry', 'tokens.config', '\texpiration = tomorrow\n', { http: 'refused' }],
  ])('a %s that is mistyped', async ([name, file, more, refused]) => {
    const id = admin.gerrit.signUp(name);
    await change(id, file, (text) => text + more);
    expect([predicted(name), admin.gerrit.logins(name)]).toEqual(Array(2).fill({ ...everyWay(id), ...refused }));
  });

  test('an invalid committer', () => {
    admin.gerrit.signUp('cora', 'cora@example.com');
    const ask = () => [
      lookup('cora', '--email', 'c@example.org').hasEmail.has,
      canPush(admin, 'cora', 'c@example.org'),
    ];
    expect(ask()).toEqual([false, false]);
    admin.followUp(follow(commandsIn(admin.idguard('lookup', 'cora', '--email', 'c@example.org').stdout)[0], '/'));
    expect(ask()).toEqual([true, true]);
  });

  test('an account sequence that is behind', async () => {
    const { gerrit, users } = admin;
    const taken = gerrit.signUp('last');
    users.setRef('refs/sequences/accounts', await users.object('blob', String(taken)));
    const { outcome, commands } = lookup('newcomer').logins[0];
    expect([outcome, gerrit.web('newcomer')]).toEqual(['refused', 'refused']);
    // The failed login has used up that number.
    users.setRef('refs/sequences/accounts', await users.object('blob', String(taken)));
    mustPaste(commands, '/');
    expect([predicted('newcomer').web, gerrit.web('newcomer')]).toEqual(['new-account', taken + 1000]);
  });
});
