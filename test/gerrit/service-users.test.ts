import { describe, expect, test } from 'vitest';
import { follow } from '../support/advice.js';
import { blocksIn } from '../support/docs.js';
import { commandsIn, paste } from '../support/run.js';
import { canManage, canPush, createBot, useGerritWithBots } from './bots.js';
import { NEWEST, VERSIONS } from './release.mjs';
import { shellOf } from './runbook.js';
import { HTTP_PASSWORD } from './server.mjs';

describe.runIf(VERSIONS.includes(NEWEST))('service users', () => {
  const admin = useGerritWithBots();
  const stranded = () => admin.projects.json('check', '--rule', 'stranded-service-user').findings;
  const register = (...args) => admin.followUp(admin.idguard('register', ...args).stdout);

  test('check warns when the plugin rejects one, and its command makes it push again', () => {
    const { gerrit } = admin;
    const [creator, bot] = [gerrit.signUp('carol'), createBot(gerrit, 'nightly')];
    register('nightly', '--creator', 'carol');
    expect(admin.users.json('lookup', 'nightly').accounts).toMatchObject([{ account: bot, serviceUser: { creator } }]);
    expect([stranded(), canPush(admin, 'nightly'), canManage(admin, 'carol', 'nightly')]).toEqual([[], true, true]);

    gerrit.rest('DELETE', `/accounts/${creator}/active`);
    expect(canPush(admin, 'nightly')).toBe(false);
    admin.followUp(follow(stranded()[0].commands[0], '/'));
    expect([stranded(), canPush(admin, 'nightly')]).toEqual([[], true]);
  });

  test('an owner group takes the place of the creator', () => {
    const { gerrit } = admin;
    const [creator, member] = [gerrit.signUp('dora'), gerrit.signUp('emil')];
    createBot(gerrit, 'deploy');
    gerrit.rest('PUT', '/groups/Operations', { members: [String(member)], visible_to_all: true });
    register('deploy', '--creator', 'dora', '--owner', 'Operations');
    expect(['dora', 'emil'].map((name) => canManage(admin, name, 'deploy'))).toEqual([false, true]);

    gerrit.rest('DELETE', `/accounts/${creator}/active`);
    expect([stranded(), canPush(admin, 'deploy')]).toEqual([[], true]);
    expect(admin.users.json('lookup', 'emil').accounts[0].serviceUsers).toEqual(['deploy']);
    gerrit.rest('DELETE', `/accounts/${member}/active`);
    expect([stranded().length, canPush(admin, 'deploy')]).toEqual([1, false]);
  });
});

/** The editor of an admin who knows that the two accounts are one person's. */
const CHOOSE_MERGE = `#!/bin/sh\nsed -i '0,/^? merge/s/^? merge/merge/; /^? /d' "$1"\n`;

describe.runIf(VERSIONS.includes(NEWEST))('the example of the migration guide', () => {
  const admin = useGerritWithBots(async (gerrit) => {
    const directory = await gerrit.useDirectory();
    directory.add(...['ann', 'johndoe', 'BuildBot'].map((uid) => ({ uid, mail: `${uid}@example.com` })));
  });

  test('ends with everybody logged in, and with a bot that pushes and is managed', async () => {
    const { gerrit } = admin;
    const [ann, john, bot] = ['ann', 'johndoe', 'BuildBot'].map((name) => gerrit.signUp(name));
    gerrit.directory.replace('johndoe', { uid: 'JohnDoe', mail: 'john.doe@example.com' });
    expect(gerrit.signUp('JohnDoe')).toBeGreaterThan(bot);
    gerrit.rest('PUT', '/groups/Build%20Team', { members: [String(ann)], visible_to_all: true });
    const { runBlock, env } = shellOf(admin, CHOOSE_MERGE);
    const [toHeader, lookUp] = blocksIn('migrating', 'An example');
    await runBlock(blocksIn('migrating', 'Before you start')[0]);

    await runBlock(toHeader);
    gerrit.authType = 'HTTP';
    expect([gerrit.web('ann'), gerrit.http('BuildBot')]).toEqual([ann, 'refused']);
    const { stdout } = paste(lookUp, '/', env);
    expect(stdout).toContain("'BuildBot' cannot log in over HTTP");
    expect(commandsIn(stdout)[0]).toContain('idguard plan --to case-insensitive');

    for (const block of blocksIn('migrating', 'The offline route')) await runBlock(block);
    const accounts = gerrit.accounts();
    for (const [name, id] of [
      ['ann', ann],
      ['JohnDoe', john],
      ['johndoe', john],
    ])
      expect(gerrit.logins(name), name).toEqual({ web: id, http: id, ssh: id });
    expect([gerrit.http('BuildBot', HTTP_PASSWORD), gerrit.ssh('buildbot')]).toEqual([bot, bot]);
    expect(canPush(admin, 'BuildBot')).toBe(true);
    expect(['ann', 'johndoe'].map((name) => canManage(admin, name, 'BuildBot'))).toEqual([true, false]);
    expect([gerrit.accounts(), gerrit.problems()]).toEqual([accounts, []]);
  });
});
