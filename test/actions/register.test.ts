import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import { inMemory } from '../support/memory.js';
import { CONFIG, note, serviceUsers, sha1 } from '../support/notes.js';
import { saved } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const notes = { ...note('username:BuildBot', 1), ...note('username:admin', 2) };

test('under the stored spelling, with the rest untouched', async () => {
  const old = '# ours\r\n[user "admin"]\r\n\tcreatedBy = x';
  const { projects, users } = await gerritSite({
    notes,
    project: { 'project.config': 'p', 'rules/a': 'b', 'serviceuser.db': old },
  });
  await users.setGroup('group', [2]);
  expect(projects.idguard('register', 'BUILDBOT', '--creator', 'Admin', '--owner', sha1('group')).status).toBe(0);
  const { 'serviceuser.db': db, ...rest } = projects.files(CONFIG);
  expect(rest).toEqual({ 'project.config': 'p', 'rules/a': 'b' });
  expect(db.replace(/\w{3}, \d\d \w{3} \d{4} [\d:]{8} \+0000/, 'DATE')).toBe(
    `${old}\r\n[user "BuildBot"]\r\n\tcreatorId = 2\r\n\tcreatedBy = admin\r\n\towner = ${sha1('group')}\r\n\tcreatedAt = DATE\r\n`,
  );
});

test.for([
  ['unregister BuildBot', []],
  ['rename BuildBot builder', ['[user "builder"]']],
])('a later line of the same plan sees the new entry: %s', async ([line, entries]) => {
  const site = await gerritSite({ notes });
  expect(site.idguard('apply', saved(`register BuildBot --creator admin\n${line}\n`)).status).toBe(0);
  expect(site.projects.files(CONFIG)['serviceuser.db']?.match(/^\[user .*/gm) ?? []).toEqual(entries);
});

test('a plan unregisters a service user by its new name, unless that was the name of another', async () => {
  const bots = { ...note('username:bot', 1), ...note('username:ci', 2) };
  const site = await gerritSite({ notes: bots, project: serviceUsers('bot', 'ci') });
  const ambiguous = site.idguard('apply', saved('rename bot old\nrename ci bot\nunregister bot\n'));
  expect(ambiguous).toMatchObject({ status: 1, said: expect.stringContaining("'bot' is ambiguous") });
  expect(site.idguard('apply', saved('rename bot b2\nunregister b2\n')).status).toBe(0);
  expect(site.projects.files(CONFIG)['serviceuser.db'].match(/^\[user .*/gm)).toEqual(['[user "ci"]']);
});

test("register says if the account may be a person's", async () => {
  const site = await gerritSite({ notes: { ...notes, ...note('gerrit:admin', 2) } });
  const said = (name) => site.idguard('register', name, '--creator', 'admin', '--dry-run').said;
  expect(said('admin')).toContain('has a web login');
  expect(said('BuildBot')).not.toContain('has a web login');
});

test('in a clone whose branch has no such file', async () => {
  const site = await gerritSite({ notes });
  const clone = site.projects.checkOut(CONFIG);
  expect(clone.idguard('register', 'buildbot', '--creator', 'admin')).toMatchObject({
    status: 2,
    said: expect.stringContaining('--all-users'),
  });
  clone.idguard('register', 'buildbot', '--creator', 'admin', '--all-users', site.users.dir);
  expect(readFileSync(join(clone.dir, 'serviceuser.db'), 'utf8')).toMatch(/^\[user "BuildBot"\]\n/);
});

test("it follows the plugin's settings, and does not write to All-Users", async () => {
  const config = `${CASE_INSENSITIVE}[plugin "serviceuser"]\nblock = build*\nblock = ^ci-.*\ngroup = Service Users\n`;
  const site = await gerritSite({ notes: { ...notes, ...note('username:CI-1', 3) }, config });
  for (const name of ['BuildBot', 'ci-1'])
    expectRefusal(site.projects, ['register', name, '--creator', 'admin'], 'plugin.serviceuser.block');
  expect(site.users.idguard('register', 'admin', '--creator', 'admin')).toMatchObject({
    status: 2,
    said: expect.stringContaining('is All-Users'),
  });
  expect(site.idguard('register', 'admin', '--creator', 'admin').said).toContain(
    "adds new service users to 'Service Users'",
  );
  expect(site.projects.idguard('remove', 'username:admin').said).toMatch(
    /is All-Projects, but external IDs are stored in All-Users. Run the command there\n$/,
  );
});

test.for([
  ['nobody', 'admin', '', "no account has the username 'nobody'"],
  ['BuildBot', 'nobody', '', "no account has the username 'nobody'"],
  ['BuildBot', 'admin', '[user "buildbot"]\n', "already registered, as 'buildbot'"],
  ['BuildBot', 'admin', '[user', 'cannot be read'],
  ['BuildBot', 'admin', '[user "x"]\na = b\\\n', 'cannot be added safely'],
])('%s by %s is refused on %j', async ([name, creator, db, text]) => {
  const site = await inMemory(notes, { serviceUsers: db });
  expect(site.edit(`register ${name} --creator ${creator}`).refusal).toContain(text);
});
