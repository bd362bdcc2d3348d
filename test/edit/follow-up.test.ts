import { expect, test } from 'vitest';
import { pair, siteWith } from '../support/edits.js';
import { asWritten, fanOut, serviceUsers, users } from '../support/notes.js';
import { writeFile } from '../support/run.js';

const config = '[gerrit]\ncanonicalWebUrl = https://review.example.com/\n';

test('names the caches and accounts, for a running and a stopped server', async () => {
  const site = await siteWith(pair, serviceUsers(), config);
  writeFile(`${site.dir}/plugins/replication.jar`, '');
  const { commands, next } = site.users.json('merge', '1', '--into', '2', '--dry-run');
  expect(commands.map((command) => command.replace(/.*example.com|.*war'/, ''))).toEqual([
    '/a/config/server/caches/sshkeys/flush',
    '/a/accounts/1/index',
    '/a/accounts/2/index',
    ` reindex --index accounts -d '${site.dir}'`,
  ]);
  expect(next.at(-1)).toContain('if you use replication');
});

test('is no flush while notes are hidden', async () => {
  const site = await siteWith(
    { ...fanOut({ ...users(20), ...pair }), ...asWritten('username:lost', 3) },
    serviceUsers(),
    config,
  );
  const { next, commands } = site.users.json('rename', 'ann', 'anne');
  expect(next[0]).toContain('do not restart Gerrit');
  expect(commands.join()).toEqual(expect.not.stringContaining('flush'));
  expect(site.users.json('fix').commands.join()).toContain('sshkeys/flush');
});

test("says that Gerrit's own check will refuse the push, and prints no password of the remote", async () => {
  const shared = (email, ...accounts) =>
    Object.assign({}, ...accounts.map((account) => asWritten(`id:${email}${account}`, account, { email })));
  const clone = (
    await siteWith({ ...pair, ...shared('a@example.com', 1, 2), ...shared('b@example.com', 1, 2) })
  ).users.checkOut();
  clone.git('remote', 'set-url', 'origin', 'https://admin:hunter2@review.example.com/a/All-Users');
  clone.configure({ mode: 'case-sensitive' });
  const { next } = clone.json('remove', 'id:a@example.com1');
  expect(next[0]).toMatch(
    /rejects every push while the site has problems, and 1 problem remains.* push origin -o skip-validation HEAD:/,
  );
  expect(next.join()).not.toContain('hunter2');
  expect(clone.json('remove', 'id:b@example.com1', '--dry-run').next[0]).toContain('squash your commits');
  expect(clone.json('remove', 'id:b@example.com1', '--amend').next[0]).toMatch(/^push the external IDs: /);
});

test('an account that does not exist is not to be reindexed', async () => {
  const site = await siteWith({ ...pair, ...asWritten('oauth:9', 9) });
  expect(site.users.json('remove', 'oauth:9').next.join()).not.toMatch(/reindex|rebuild/);
});
