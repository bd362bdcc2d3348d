// Printed commands and settings, as real servers have them.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CONFIG, NOTES, note, person, serviceUsers } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { mustPaste, prose, saved, writeFile } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

test.for([
  ['ssh://review/All-Users', 'ssh review gerrit'],
  ['ssh://review:29418/All-Users', 'ssh -p 29418 review gerrit'],
])('the remote %s keeps its port', async ([url, command]) => {
  const clone = await allUsers(person('ann', 1));
  clone.git('remote', 'add', 'origin', url);
  expect(clone.json('rename', 'ann', 'anna').commands).toContain(`${command} flush-caches --cache sshkeys`);
});

test('the commands for a bare clone run under safe.bareRepository=explicit', async () => {
  const [server, clone] = [await allUsers(person('ann', 1)), await allUsers()];
  clone.git('remote', 'add', 'origin', server.dir);
  clone.git('fetch', '--quiet', 'origin', `+${NOTES}:${NOTES}`);
  const env = { GIT_CONFIG_GLOBAL: saved('[safe]\n\tbareRepository = explicit\n') };
  const { commands, newCommit, oldCommit, undo } = clone.json('rename', 'ann', 'anna');
  mustPaste([commands[0], undo], '/', env);
  expect(server.tip()).toEqual(newCommit);
  expect(clone.tip()).toEqual(oldCommit);
});

test("a push of serviceuser.db is followed by a flush of the plugin's cache", async () => {
  const clone = await allUsers();
  clone.git('update-ref', '-d', NOTES);
  await clone.set(CONFIG, { 'project.config': '', ...serviceUsers('robot') });
  clone.git('remote', 'add', 'origin', 'https://review.example.com/a/All-Projects');
  expect(clone.json('unregister', 'robot').next.at(-1)).toContain('serviceuser-storage cache');
});

test.for([
  ['^robot', 1],
  ['^(?i)ROBOT\\\\-\\\\p{Alpha}+$', 1],
  ['^[\\\\p{Alnum}-]{8}$', 1],
  ['^robot$', 0],
  ['^robot++', 2],
])('block = %s', async ([pattern, status]) => {
  const notes = { ...note('username:robot-ci', 1), ...note('username:admin', 2) };
  const site = await gerritSite({ notes, config: `[plugin "serviceuser"]\n\tblock = ${pattern}\n` });
  expect(site.idguard('register', 'robot-ci', '--creator', 'admin').status).toBe(status);
});

test('it is said if secure.config and gerrit.config differ on the mode', async () => {
  const site = await gerritSite({ notes: person('ann', 1), config: '' });
  writeFile(join(site.dir, 'etc/secure.config'), CASE_INSENSITIVE);
  expect(prose(site.idguard('check').stdout)).toContain('disagree about auth.userNameCaseInsensitive.');
  site.setConfig(CASE_INSENSITIVE);
  expect(site.idguard('check').stdout).not.toContain('differ');
});
