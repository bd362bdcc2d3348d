import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectHarm } from '../support/edits.js';
import { CONFIG, person, SSH_KEY, sha1 } from '../support/notes.js';
import { Repo } from '../support/repo.js';
import { BY_HEADER, gerritSite, LDAP, WITH_URL } from '../support/site.js';

const MERGE = ['merge', '2', '--into', '1'];

async function siteOf(rule, config = BY_HEADER) {
  const site = await gerritSite({ notes: { ...person('ann', 1), ...person('ann2', 2) }, config: config + WITH_URL });
  await site.users.setGroup('External', [], [await site.users.setGroup('Contractors', [2])]);
  const project = Repo.bare(join(site.dir, 'git/secret.git'));
  const groups = ['Contractors', 'External'].map((name) => `${sha1(name)}\t${name}\n`).join('');
  await project.set(CONFIG, {
    groups: `${groups}ldap:cn=ext\tldap/ext\n`,
    'project.config': `[access "refs/*"]\n\tread = ${rule}\n`,
  });
  return { ...site, project };
}

test.for(['block group Contractors', 'deny group Contractors', 'block group External'])(
  'a merge does not end "%s", until the other account is in the group',
  async (rule) => {
    const { users } = await siteOf(rule);
    expect(expectHarm(users, MERGE, 'block-rule').harms).toMatchObject([
      { message: expect.stringContaining("'secret'"), commands: [expect.stringContaining('/members/1')] },
    ]);
    expectHarm(users, ['move', 'gerrit:ann2', '--to', '1'], 'block-rule');
    await users.setGroup('Contractors', [1, 2]);
    expect(users.json(...MERGE).status).toBe(0);
  },
);

test('a grant is no reason to refuse', async () => {
  expect((await siteOf('group Contractors')).users.json(...MERGE).status).toBe(0);
});

test('a project that cannot be read matters only if a group membership is at stake', async () => {
  const { users, project } = await siteOf('group Contractors');
  writeFileSync(join(project.dir, CONFIG), `${sha1('no such commit')}\n`);
  expectHarm(users, MERGE, 'block-rule');
  expect(users.json('merge', '1', '--into', '2').status).toBe(0);
});

test('an account that keeps its SSH key does not leave its LDAP groups while one of them is blocked', async () => {
  const { users } = await siteOf('block group ldap/ext', LDAP);
  await users.setAccounts({ 1: { files: SSH_KEY } });
  expectHarm(users, ['remove', 'gerrit:ann'], 'block-rule');
  expect(users.json('remove', '--account', '1').status).toBe(0);
});
