import { expect, test } from 'vitest';
import { ADMINISTRATORS, asWritten, person, SSH_KEY } from '../support/notes.js';
import { mustPaste } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

async function siteWith({ notes = person('boss', 1), boss = {}, members = [1], subgroups = [] } = {}) {
  const site = await gerritSite({
    notes: { ...notes, ...person('bo', 1000002) },
    project: ADMINISTRATORS,
    config: BY_HEADER,
  });
  await site.users.setAccounts({ 1: boss, 1000002: {} });
  await site.users.setGroup('Administrators', members, subgroups);
  return site;
}

const check = (site, ...args) => site.users.json('check', '--gerrit-site', site.dir, ...args);

test.for([
  ['is inactive', { boss: { active: false } }, 'inactive'],
  ['has a username but no key or password', { notes: asWritten('username:boss', 1) }, 'idguard add gerrit:boss'],
])('check warns if the only administrator %s', async ([, options, explanation]) => {
  const report = check(await siteWith(options));
  expect(report).toMatchObject({ status: 0, findings: [{ rule: 'no-administrator', accounts: [1] }] });
  expect(mustPaste(report.findings[0].commands[0], '/').said).toContain(explanation);
});

test('check warns if the administrators have no member', async () => {
  expect(check(await siteWith({ members: [] })).counts).toEqual({ 'no-administrator': 1 });
});

test.for([
  ['on the web', {}],
  ['over SSH', { notes: asWritten('username:boss', 1), boss: { files: SSH_KEY } }],
  ['beside an inactive one', { boss: { active: false }, members: [1, 1000002] }],
])('one administrator who can log in %s is enough', async ([, options]) => {
  expect(check(await siteWith(options))).toMatchObject({ findings: [], skipped: [] });
});

test('the members of an LDAP group are reported as not checked', async () => {
  const report = check(await siteWith({ members: [], subgroups: ['ldap:cn=admins'] }));
  expect(report).toMatchObject({ findings: [], skipped: [{ rule: 'no-administrator' }] });
});
