import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectHarm } from '../support/edits.js';
import { ADMINISTRATORS, asWritten, CONFIG, NOTES, person, SSH_KEY, sha1 } from '../support/notes.js';
import { mustPaste, saved, temporaryDir } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP } from '../support/site.js';

const entry = (name, fields) =>
  `[user "${name}"]\n${Object.entries(fields)
    .map(([field, value]) => `\t${field} = ${value}\n`)
    .join('')}`;
const BY_ANN = entry('bot', { creatorId: 2, createdBy: 'ann2' });

async function siteOf(db, config = BY_HEADER) {
  const notes = { ...person('ann', 1), ...person('ann2', 2), ...asWritten('username:bot', 3) };
  const site = await gerritSite({ notes, project: { 'serviceuser.db': db }, config });
  await site.users.setAccounts({ 3: { files: SSH_KEY } });
  return { ...site, db: () => site.projects.read('serviceuser.db', CONFIG) };
}

test('a merge hands over the service users that the closed account created, and the undo hands them back', async () => {
  const site = await siteOf(BY_ANN);
  const { changes, undo } = site.users.json('merge', '2', '--into', '1');
  expect(changes).toContainEqual(expect.objectContaining({ action: 'hand-over', key: 'bot' }));
  expect(site.db()).toBe(entry('bot', { creatorId: 1, createdBy: 'ann2' }));
  mustPaste(undo, '/');
  expect(site.db()).toBe(BY_ANN);
});

test('in a chain of merges, the last account gets them', async () => {
  const site = await siteOf(BY_ANN);
  await site.users.addAccounts(4);
  expect(site.users.json('apply', saved('merge 2 --into 1\nmerge 1 --into 4')).status).toBe(0);
  expect(site.db()).toContain('creatorId = 4');
});

test('a merge in a clone that cannot hand them over is refused', async () => {
  const site = await siteOf(BY_ANN);
  const clone = site.users.checkOut().fetchAccounts();
  expectHarm(clone, ['merge', '2', '--into', '1', '--gerrit-site', site.dir], 'service-user');
});

test('a merge that closes the last active owner of an orphaned service user is refused', async () => {
  const site = await siteOf(entry('bot', { creatorId: 9, owner: sha1('Team') }));
  await site.users.setGroup('Team', [2]);
  expectHarm(site.users, ['merge', '2', '--into', '1'], 'service-user');
  await site.users.setGroup('Team', [1, 2]);
  expect(site.users.json('merge', '2', '--into', '1').status).toBe(0);
});

test('a service user and a person are not merged, in either direction', async () => {
  const { users } = await siteOf(BY_ANN);
  expectHarm(users, ['merge', '3', '--into', '1'], 'service-user');
  expectHarm(users, ['merge', '1', '--into', '3'], 'other-account');
});

test("a person's account does not fall to the owners of a left-over entry", async () => {
  const site = await siteOf(entry('robin', { creatorId: 2 }));
  const { harms } = expectHarm(site.users, ['rename', 'ann', 'robin'], 'other-account');
  mustPaste(harms[0].commands, '/');
  expect(site.users.json('rename', 'ann', 'robin').status).toBe(0);
});

test('an undo does not restore an entry for somebody who has taken its name since', async () => {
  const site = await siteOf(entry('robin', { creatorId: 2 }) + entry('ann2', { creatorId: 1 }));
  const undoOf = (name) => site.projects.json('unregister', name).undo.split(' ').slice(1, 3);
  const [robin, ann] = ['robin', 'ann2'].map(undoOf);
  site.users.json('rename', 'ann', 'robin');
  expect(site.projects.json(...ann).status).toBe(0);
  expectHarm(site.projects, robin, 'other-account');
});

test('register takes no inactive creator, and no owner that is not a group', async () => {
  const site = await siteOf('');
  await site.users.setAccounts({ 2: { active: false } });
  const team = await site.users.setGroup('Team', [1]);
  expectHarm(site.projects, ['register', 'bot', '--creator', 'ann2', '--owner', team], 'service-user');
  expectHarm(site.projects, ['register', 'bot', '--creator', 'ann', '--owner', sha1('Nobody')], 'service-user');
  expect(site.projects.json('register', 'bot', '--creator', 'ann', '--owner', team).status).toBe(0);
});

test('a rehearsal fails if an LDAP group owns a service user, and Gerrit stops asking LDAP', async () => {
  const { users } = await siteOf(entry('bot', { creatorId: 1, owner: 'ldap:cn=qa' }), LDAP);
  const rehearse = (config) => users.json('logins', saved('login\nann\nann2\n'), '--gerrit-config', saved(config));
  expect(rehearse(LDAP).status).toBe(0);
  expect(rehearse(BY_HEADER)).toMatchObject({
    status: 1,
    harms: [{ reason: 'service-user', message: expect.stringContaining("'bot'") }],
  });
});

test("an entry does not fall to an administrator's account, in a clone of any name", async () => {
  const project = { ...ADMINISTRATORS, 'serviceuser.db': entry('Root', { creatorId: 1 }) };
  const site = await gerritSite({ notes: { ...person('ann', 1), ...asWritten('username:root', 3) }, project });
  await site.users.setGroup('Administrators', [3]);
  const dir = temporaryDir();
  const clone = site.users.checkOut(NOTES, join(dir, 'users')).fetchAccounts();
  clone.git('fetch', '--quiet', '--append', 'origin', 'refs/groups/*:refs/groups/*');
  site.projects.checkOut(CONFIG, join(dir, 'All-Projects'));
  expectHarm(clone, ['fix', '--mode', 'case-sensitive'], 'other-account');
});
