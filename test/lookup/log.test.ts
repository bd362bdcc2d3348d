import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asWritten, fanOut, NOTES, PASSWORD, person, serviceUsers } from '../support/notes.js';
import { commandsIn, idguard, idguardJson, mustPaste, mustRun, temporaryDir } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

const NOTES_AT_START = { ...person('Ann', 1, 'ann@example.com'), ...person('bob', 2), ...asWritten('username:ci', 3) };
const siteWith = () => gerritSite({ notes: NOTES_AT_START, project: serviceUsers('ci'), config: BY_HEADER });
const changesIn = ({ entries }) =>
  entries.map(({ changes }) =>
    changes
      .map(({ action, key }) => `${action} ${key}`)
      .sort()
      .join(),
  );

test('follows a login into directories and through a migration, up to its removal', async () => {
  const { users } = await siteWith();
  await users.set(NOTES, fanOut(NOTES_AT_START), users.tip());
  users.json('migrate', '--to', 'case-insensitive');
  users.json('migrate', '--to', 'case-sensitive');
  users.json('remove', 'gerrit:Ann', '-m', 'HELP-17');
  for (const text of ['Ann', 'gerrit:Ann', 'ANN@example.com', '1']) {
    const log = users.json('log', text);
    const ofLogin = changesIn(log).flatMap((each) => /(\w+) gerrit:Ann/.exec(each)?.[1] ?? []);
    expect(ofLogin, text).toEqual(['remove', 'move', 'move', 'add']);
    expect(log.entries[0].message).toContain('HELP-17');
    expect(changesIn(log).join()).not.toContain('bob');
  }
});

test('lookup points to it, and the undo that it prints brings the login back', async () => {
  const site = await siteWith();
  site.idguard('remove', '--account', '2');
  const toLog = commandsIn(site.idguard('lookup', 'bob').stdout).find((command) => command.startsWith('idguard log'));
  mustPaste(commandsIn(mustPaste(toLog, '/').stdout)[0], '/');
  expect(site.users.files()).toEqual(NOTES_AT_START);
});

test('without a name it shows both refs, and never a password', async () => {
  const site = await siteWith();
  const changed = { ...NOTES_AT_START, ...asWritten('username:bob', 2, { password: PASSWORD }) };
  await site.users.set(NOTES, changed, site.users.tip());
  site.idguard('unregister', 'ci');
  expect(changesIn(site.users.json('log')).slice(0, 2)).toEqual(['unregister ci', 'set-password username:bob']);
  for (const format of ['text', 'json']) expect(site.idguard('log', '--format', format).output).not.toContain('bcrypt');
  expect(site.idguard('log', 'nobody')).toMatchObject({ status: 1, said: expect.stringContaining('No change') });
});

test('says that a clone is shallow, and how to deepen it', async () => {
  const site = await siteWith();
  site.idguard('remove', 'gerrit:bob');
  site.idguard('remove', 'gerrit:Ann');
  const clone = join(temporaryDir(), 'clone.git');
  mustRun('git', ['init', '-q', '--bare', clone]);
  const git = (...args) => mustRun('git', ['--git-dir', clone, ...args]);
  git('remote', 'add', 'origin', `file://${site.users.dir}`);
  git('config', 'remote.origin.fetch', `+${NOTES}:${NOTES}`);
  git('fetch', '-q', '--depth=2');
  const args = ['-C', clone, 'log', 'bob', '--mode', 'case-sensitive'];
  expect(idguardJson(args).entries).toEqual([]);
  mustPaste(commandsIn(idguard(args).stdout), '/');
  expect(changesIn(idguardJson(args))[0]).toBe('remove gerrit:bob');
});

test('where git has no identity, the author is whoever ran sudo', async () => {
  const site = await siteWith();
  const env = {
    SUDO_USER: 'helpdesk7',
    GIT_AUTHOR_NAME: undefined,
    GIT_AUTHOR_EMAIL: undefined,
    GIT_CONFIG_GLOBAL: '/dev/null',
  };
  idguard(['remove', 'gerrit:bob', '--gerrit-site', site.dir], { env });
  expect(site.users.json('log', 'bob').entries[0].author).toContain('helpdesk7');
});
