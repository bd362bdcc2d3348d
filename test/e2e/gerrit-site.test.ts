import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asWritten, CONFIG, fanOut, idOf, NOTES, note, serviceUsers, users, utf16, ZERO } from '../support/notes.js';
import { Repo } from '../support/repo.js';
import { idguard, NO_PROGRAMS, replaceNode, snapshot, writeFile, writeScript } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const john = note('username:johndoe', 1);
const jane = note('username:jane', 2);
const misfiled = asWritten('username:Misfiled', 3);
const silent = { status: 0, output: '' };

async function installedSite(options) {
  const site = await gerritSite(options);
  expect(site.idguard('install').status).toBe(0);
  return site;
}

describe.for([
  ['with git', {}],
  ['without git', NO_PROGRAMS],
])('%s', ([, env]) => {
  test('ref-update', async () => {
    const site = await installedSite({ notes: john });
    const update = async (files) => site.refUpdate(NOTES, await site.users.commit(files, site.users.tip()), env);
    expect(await update({ ...john, ...jane })).toMatchObject(silent);
    expect(await update({ ...john, ...misfiled })).toMatchObject({ status: 1, findings: ['error note-id-mismatch'] });
    expect(site.refUpdate(NOTES, ZERO, env)).toMatchObject({ status: 1, findings: ['error ref-deleted'] });
  });

  test('commit-received answers for one commit', async () => {
    const site = await installedSite({ notes: john });
    const bad = await site.users.commit({ ...john, ...misfiled }, site.users.tip());
    const child = await site.users.commit({ ...john, ...misfiled, ...jane }, bad);
    const clash = await site.users.commit({ ...john, ...misfiled, ...jane, ...asWritten('username:JANE', 3) }, child);
    expect(site.commitReceived(NOTES, bad, undefined, env).findings).toEqual(['error note-id-mismatch']);
    expect(site.commitReceived(NOTES, child, undefined, env)).toMatchObject(silent);
    expect(site.commitReceived(NOTES, clash, NOTES, env).findings).toContain('error duplicate-username');
    expect(site.commitReceived(NOTES, await site.users.commit(misfiled), NOTES, env).status).toBe(1);

    site.users.configure({ commits: 'tip' });
    expect([NOTES, undefined].map((cmdref) => site.commitReceived(NOTES, bad, cmdref, env).status)).toEqual([0, 1]);
  });

  test('submit: two changes that each add one spelling do not both get in', async () => {
    const site = await installedSite({ notes: { ...note('username:bot', 1), ...jane }, project: serviceUsers('old') });
    const base = site.projects.tip(CONFIG);
    const change = (...names) => site.projects.commit(serviceUsers(...names), base);
    const [first, second, unrelated] = [
      await change('old', 'bot'),
      await change('Bot', 'old'),
      await change('old', 'jane'),
    ];
    for (const commit of [first, second]) expect(site.submit(CONFIG, commit, env).status).toBe(0);

    site.projects.git('update-ref', CONFIG, first);
    expect(site.submit(CONFIG, second, env)).toMatchObject({
      status: 1,
      findings: expect.arrayContaining(['error duplicate-service-user']),
    });
    expect(site.submit(CONFIG, unrelated, env)).toMatchObject(silent);
    expect(site.submit(CONFIG, first, env)).toMatchObject(silent);
    expect(site.submit(CONFIG, await change('old', '"'), env).findings).toEqual(['error invalid-service-user-db']);
  });

  test('submit: notes are merged by path', async () => {
    const site = await installedSite({ notes: users(5) });
    const base = site.users.tip();
    const change = (files) => site.users.commit({ ...users(5), ...files }, base);
    const email = { email: 'jo@example.com' };
    site.users.git('update-ref', NOTES, await change(note('username:jo', 1, email)));
    expect(site.submit(NOTES, await change(jane), env)).toMatchObject(silent);
    expect(site.submit(NOTES, await change(note('username:joe', 2, email)), env).findings).toEqual([
      'error duplicate-email',
    ]);
    expect(site.submit(NOTES, await change(note('username:Jo', 2)), env).findings).toEqual(['error username-takeover']);

    await site.users.set(NOTES, fanOut(users(5)), base);
    expect(site.submit(NOTES, await change(john), env).findings).toEqual(['error hidden-note']);
  });
});

test('submit: what the branch has removed meanwhile is no clash', async () => {
  const site = await installedSite({ notes: note('username:Bot', 1), project: serviceUsers('bot') });
  const base = site.projects.tip(CONFIG);
  await site.projects.set(CONFIG, serviceUsers(), base);
  expect(site.submit(CONFIG, await site.projects.commit(serviceUsers('bot', 'Bot'), base))).toMatchObject(silent);
});

test('the mode and allowTLD follow gerrit.config at each run', async () => {
  const site = await installedSite({ notes: john, config: '' });
  const files = { ...john, ...asWritten('username:Jane', 2, { email: 'jane@example.corp' }) };
  const commit = await site.users.commit(files, site.users.tip());
  expect(site.refUpdate(NOTES, commit).findings).toEqual(['warning unknown-email-tld']);
  site.setConfig(`${CASE_INSENSITIVE}[sendemail]\n\tallowTLD = CORP\n\tallowTLD = lan\n`);
  expect(site.refUpdate(NOTES, commit).findings).toEqual(['error note-id-mismatch']);
  site.users.configure({ mode: 'migration' });
  expect(site.refUpdate(NOTES, commit)).toMatchObject(silent);
});

test.for([
  ['', 'case-sensitive'],
  ['[auth]\nuserNameCaseInsensitiveMigrationMode = true\n', 'case-sensitive'],
  [`${CASE_INSENSITIVE}userNameCaseInsensitiveMigrationMode = true\n`, 'migration'],
  [`\ufeff${CASE_INSENSITIVE}`, 'case-insensitive'],
  ['\r\n[AUTH]\r\n\r\n  USERNAMECASEINSENSITIVE = Yes\r\n', 'case-insensitive'],
  [Buffer.from(`# Büro\n[auth]\nuserNameCaseInsensitive\n`, 'latin1'), 'case-insensitive'],
  ['[include]\npath = auth.config\n', 'case-insensitive'],
])('gerrit.config %j gives %s', async ([config, mode]) => {
  const site = await gerritSite({ config });
  writeFile(join(site.dir, 'etc/auth.config'), CASE_INSENSITIVE);
  expect(site.users.json('check')).toMatchObject({ mode, modeSource: join(site.dir, 'etc/gerrit.config') });
});

test.for([
  [utf16(CASE_INSENSITIVE), 'is UTF-16'],
  ['[auth\n', 'does not parse: line 1'],
  ['[auth]\nuserNameCaseInsensitive = perhaps\n', 'expected true or false'],
])('a gerrit.config that Gerrit cannot read rejects (case %$)', async ([config, message]) => {
  const site = await installedSite({ notes: john });
  site.setConfig(config);
  expect(site.refUpdate(NOTES, site.users.tip())).toMatchObject({
    status: 2,
    output: expect.stringContaining(message),
  });
});

test('a site with its own paths and names', async () => {
  const config = `${CASE_INSENSITIVE}[gerrit]\nbasePath = ../repos\nallUsers = meta/People\nallProjects = Root\n[hooks]\npath = bin/my hooks\nsubmitHook = on-submit\n`;
  const layout = { basePath: '../repos', hooksPath: 'bin/my hooks', names: ['meta/People', 'Root'] };
  const site = await installedSite({ notes: note('username:Bot', 1), config, ...layout });
  const commit = await site.projects.commit(serviceUsers('bot'), site.projects.tip(CONFIG));
  expect(site.fire('on-submit', { commit, branch: CONFIG, project: 'Root' }).findings).toEqual([
    'warning service-user-case',
  ]);
  expect(site.refUpdate(NOTES, ZERO).status).toBe(1);
  expect(site.idguard('status').status).toBe(0);
  expect(site.idguard('lookup', 'BOT').status).toBe(0);
});

test('projects renamed after the install stay guarded', async () => {
  const site = await installedSite({ notes: john });
  site.setConfig('[gerrit]\r\n\tallusers="People" # moved\r\n');
  const people = Repo.bare(join(site.dir, 'git/People.git'));
  const values = { refname: NOTES, oldrev: await people.set(NOTES, john), newrev: ZERO };
  expect(site.fire('ref-update', { project: 'People', ...values }).findings).toEqual(['error ref-deleted']);
  expect(site.refUpdate(NOTES, ZERO)).toMatchObject(silent);
});

test('what is not ours ends in the launcher', async () => {
  const site = await installedSite({ notes: john });
  const trace = join(site.dir, 'started');
  writeScript(join(site.dir, 'node'), `: >'${trace}'`);
  Repo.bare(join(site.dir, 'git/app.git'));
  for (const hook of ['ref-update', 'commit-received', 'submit']) {
    replaceNode(join(site.dir, 'hooks', hook), join(site.dir, 'node'));
    const ref = hook === 'submit' ? 'branch' : 'refname';
    for (const [project, name] of [
      ['app', CONFIG],
      ['app', NOTES],
      ['All-Users', CONFIG],
      ['All-Projects', 'refs/heads/main'],
    ]) {
      expect(site.fire(hook, { project, [ref]: name, uploader: '--refname', x: NOTES }, NO_PROGRAMS)).toMatchObject(
        silent,
      );
    }
  }
  expect(existsSync(trace)).toBe(false);
  site.refUpdate(NOTES, ZERO);
  expect(existsSync(trace)).toBe(true);
});

test('values that look like options, and missing ones', async () => {
  const site = await installedSite({ notes: john });
  const values = { uploader: '--help', project: 'All-Users', refname: NOTES, oldrev: site.users.tip() };
  expect(site.fire('ref-update', { ...values, newrev: ZERO }).status).toBe(1);
  expect(site.fire('ref-update', values)).toMatchObject({
    status: 2,
    output: expect.stringContaining('--newrev is missing'),
  });
});

test('one script that serves several hooks by name keeps working, and is restored', async () => {
  const site = await gerritSite({ notes: john });
  const log = join(site.dir, 'log');
  writeFile(join(site.dir, 'hooks/helper'), 'beside');
  for (const hook of ['ref-update', 'submit']) {
    writeScript(join(site.dir, 'hooks', hook), `echo "$(basename "$0") $(cat "$(dirname "$0")/helper") $#" >>'${log}'`);
  }
  const before = snapshot(join(site.dir, 'hooks'));
  site.idguard('install');
  site.refUpdate(NOTES, site.users.tip());
  site.submit(CONFIG, site.projects.tip(CONFIG));
  expect(readFileSync(log, 'utf8')).toBe('ref-update beside 12\nsubmit beside 14\n');
  site.idguard('uninstall');
  expect(snapshot(join(site.dir, 'hooks'))).toEqual(before);
  expect(existsSync(join(site.dir, 'hooks.idguard'))).toBe(false);
});

test('install tells the mode and the faults, and warns of a missing plugin', async () => {
  const site = await gerritSite({ notes: { ...john, ...misfiled, [idOf('x')]: '' } });
  rmSync(join(site.dir, 'plugins/hooks.jar'));
  const { stdout } = site.idguard('install');
  expect(stdout).toContain(`mode case-insensitive (from ${site.dir}/etc/gerrit.config)`);
  expect(stdout).toContain('2 errors, 0 warnings');
  expect(stdout).toContain('warning: the site has no hooks plugin');
  expect(site.idguard('status').status).toBe(1);
  expect(site.users.install()).toContain("Gerrit does not run a repository's own hooks");
  expect(idguard(['install', site.dir]).stderr).toContain('use --gerrit-site');
});
