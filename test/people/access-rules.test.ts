// When Gerrit stops asking LDAP, the rules that name its groups stop applying.
import { rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import { CONFIG, person, sha1 } from '../support/notes.js';
import { Repo } from '../support/repo.js';
import { idguardJson, mustRun, NO_PROGRAMS, saved, temporaryDir } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP, ON_LOOPBACK } from '../support/site.js';

const GROUPS = [
  'ldap:cn=ext\tldap/ext',
  'global:Registered-Users\tRegistered Users',
  ...['Filled', 'Empty', 'Wrapper', 'ext'].map((name) => `${sha1(name)}\t${name}`),
].join('\n');
const BLOCK = '[access "refs/*"]\nread = block group ldap/ext\n';

async function siteOf(config = LDAP) {
  const site = await gerritSite({ notes: person('ann', 1), config });
  await site.users.setGroup('Filled', [1]);
  await site.users.setGroup('Empty', []);
  await site.users.setGroup('Wrapper', [], ['ldap:cn=ext']);
  await site.users.setGroup('ext', [], [sha1('Filled'), sha1('ext')]);
  async function addProject(name, rules, dir = join(site.dir, 'git', `${name}.git`)) {
    const project = Repo.bare(dir);
    await project.set(CONFIG, { groups: GROUPS, 'project.config': rules });
    return project;
  }
  const args = (future = BY_HEADER) => ['--gerrit-site', site.dir, '--gerrit-config', saved(future)];
  const rehearse = (future?, options?) => idguardJson(['logins', saved('login\nann\n'), ...args(future)], options);
  return { ...site, addProject, args, rehearse };
}

test.for([
  ['a block', BLOCK, 1],
  ['a deny', '[access "refs/*"]\nread = deny group ldap/ext\n', 1],
  ['a block of votes', '[access "refs/*"]\nlabel-Verified = block -1..+1 group ldap/ext\n', 1],
  ['a denied capability', '[capability]\nemailReviewers = deny group ldap/ext\n', 1],
  ['a block on a Gerrit group that only includes an LDAP group', BLOCK.replace('ldap/ext', 'Wrapper'), 1],
  ['a block beside one on an empty group', `${BLOCK}read = block group Empty\n`, 1],
  ['a block beside one on another permission', `${BLOCK}push = block group ext\n`, 1],
  ['a block beside one on other refs', `${BLOCK}[access "refs/tags/*"]\nread = block group ext\n`, 1],
  ['a block beside a mere deny', `${BLOCK}read = deny group ext\n`, 1],
  [
    'a block beside one on forced pushes only',
    '[access "x"]\npush = block group ldap/ext\npush = block +force group ext\n',
    1,
  ],
  ['a block beside one on an unrelated group with members', `${BLOCK}read = block group Filled\n`, 1],
  ['a block beside one on a group of the same name with members', `${BLOCK}read = block group ext\n`, 0],
  ['a block beside one on everybody', `${BLOCK}read = block group Registered Users\n`, 0],
  ['a block on a Gerrit group', BLOCK.replace('ldap/ext', 'Empty'), 0],
  ['a grant', BLOCK.replace('block ', ''), 0],
])('%s', async ([, rules, errors]) => {
  const site = await siteOf();
  await site.addProject('secret', rules);
  const { status, findings } = site.rehearse();
  expect({ status, errors: findings.length }).toEqual({ status: errors, errors });
});

test('a real apply is refused too, but not while Gerrit goes on asking LDAP', async () => {
  const site = await siteOf();
  await site.addProject('secret', BLOCK);
  const { findings } = expectRefusal(site.users, ['apply', saved('rename ann anne'), ...site.args()], 'block');
  expect(findings).toMatchObject([{ rule: 'unsafe-settings', message: expect.stringContaining("'secret'") }]);
  expect(site.rehearse(`${ON_LOOPBACK}[auth]\ntype = HTTP_LDAP\n`)).toMatchObject({ status: 0, findings: [] });
});

test('projects are found at any depth, behind links and under other base paths, and their grants are listed', async () => {
  const [elsewhere, linked] = [temporaryDir(), temporaryDir()];
  const site = await siteOf(`${LDAP}[repository "far/*"]\nbasePath = ${elsewhere}\n`);
  const grant = BLOCK.replace('block ', '');
  const many = Array.from({ length: 60 }, (_, number) => `many/${100 + number}`);
  for (const name of ['a/b/deep', 'odd: "name"\\', ...many]) await site.addProject(name, `${grant}# ${sha1(name)}\n`);
  (await site.addProject('packed', grant)).git('gc', '--quiet');
  await site.addProject('', grant, join(elsewhere, 'far/away.git'));
  await site.addProject('', grant, join(linked, 'one.git'));
  await site.addProject('in-clone/one', grant);
  mustRun('git', ['init', '--quiet', join(site.dir, 'git/in-clone')]);
  symlinkSync(linked, join(site.dir, 'git/linked'));
  symlinkSync('.', join(site.dir, 'git/loop'));
  Repo.bare(join(site.dir, 'git/no-config.git'));
  expect(site.rehearse()).toMatchObject({
    status: 0,
    ldapGroups: [
      {
        name: 'ldap/ext',
        projects: ['a/b/deep', 'far/away', 'in-clone/one', 'linked/one', ...many, 'odd: "name"\\', 'packed'],
      },
    ],
  });
});

test('a project that cannot be read is named, and hides nothing in the others', async () => {
  const site = await siteOf();
  await site.addProject('secret', BLOCK);
  await site.addProject('unparsable', '[access');
  (await site.addProject('missing', '')).setRef(CONFIG, '1'.repeat(40));
  const corrupt = await site.addProject('corrupt', '# only here\n');
  const blob = corrupt.listing(CONFIG)['project.config'];
  writeFileSync(join(corrupt.dir, 'objects', blob.slice(0, 2), blob.slice(2)), 'garbage');
  rmSync(join((await site.addProject('headless', '')).dir, 'HEAD'));
  symlinkSync('/nonexistent', join(site.dir, 'git/unmounted'));
  const { status, findings } = site.rehearse();
  expect(status).toBe(1);
  expect(findings.map(({ message }) => /project '(\w+)'(,| could)/.exec(message).slice(1).join(''))).toEqual([
    ...['corrupt', 'headless', 'missing', 'unmounted', 'unparsable'].map((name) => `${name} could`),
    'secret,',
  ]);
});

test('without git, the rehearsal says that the rules were not checked', async () => {
  const site = await siteOf();
  expect(site.rehearse(BY_HEADER, { env: NO_PROGRAMS }).notices).toContainEqual(
    expect.stringContaining('access rules were not checked'),
  );
});

test('a project.config that is too large is never taken for an empty one', { tags: ['slow'] }, async () => {
  const site = await siteOf();
  const tooLarge = '#'.repeat(65 * 2 ** 20);
  await site.addProject('large', tooLarge);
  expect(site.rehearse().findings).toMatchObject([{ message: expect.stringMatching(/'large'.*limit of 64 MiB/) }]);
  await site.projects.set(CONFIG, { 'project.config': tooLarge });
  expect(site.users.idguard('remove', 'gerrit:ann')).toMatchObject({
    status: 2,
    said: expect.stringContaining('limit of 64 MiB'),
  });
});
