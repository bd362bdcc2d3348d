import { existsSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  asWritten,
  CONFIG,
  fanOut,
  idOf,
  many,
  NOTES,
  note,
  serviceUsers,
  users,
  utf16,
  ZERO,
} from '../support/notes.js';
import { Repo } from '../support/repo.js';
import { jane, john, misfiled } from '../support/rules.js';
import { filesIn, idguard, idguardJson, NO_PROGRAMS, replaceNode, writeFile, writeScript } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const silent = { status: 0, output: '' };

let firstInstall = null;

/** Only the first site of the usual layout runs `install`. The others get its hooks, with their own path in them. */
async function installedSite(options) {
  const site = await gerritSite(options);
  const hooks = join(site.dir, 'hooks');
  if (options.names || !firstInstall) expect(site.idguard('install').status).toBe(0);
  if (options.names) return site;
  firstInstall ??= { dir: site.dir, files: filesIn(hooks) };
  for (const [path, content] of firstInstall.files) {
    const isLauncher = content.subarray(0, 9).toString() === '#!/bin/sh';
    writeFile(join(hooks, path), isLauncher ? String(content).replace(firstInstall.dir, site.dir) : content, 0o755);
  }
  return site;
}

describe.for([
  ['with git', {}, []],
  ['without git', NO_PROGRAMS, ['slow']],
])('%s', ([, env, tags]) => {
  test('ref-update', async () => {
    const site = await installedSite({ notes: john });
    const update = async (files) => site.refUpdate(NOTES, await site.users.commit(files, site.users.tip()), env);
    expect(await update({ ...john, ...jane })).toMatchObject(silent);
    expect(await update({ ...john, ...misfiled })).toMatchObject({ status: 1, findings: ['error note-id-mismatch'] });
    expect(site.refUpdate(NOTES, ZERO, env)).toMatchObject({ status: 1, findings: ['error ref-deleted'] });
  });

  test('commit-received answers for one commit', { tags }, async () => {
    const site = await installedSite({ notes: john });
    const bad = await site.users.commit({ ...john, ...misfiled }, site.users.tip());
    const child = await site.users.commit({ ...john, ...misfiled, ...jane }, bad);
    const clash = await site.users.commit({ ...john, ...misfiled, ...jane, ...asWritten('username:JANE', 3) }, child);
    expect(site.commitReceived(NOTES, bad, undefined, env).findings).toEqual(['error note-id-mismatch']);
    expect(site.commitReceived(NOTES, child, undefined, env)).toMatchObject(silent);
    expect(site.commitReceived(NOTES, clash, NOTES, env).findings).toContain('error duplicate-username');
    expect(site.commitReceived(NOTES, await site.users.commit(misfiled), NOTES, env).status).toBe(1);

    // Without a word from ref-update, nothing goes unjudged.
    site.users.configure({ commits: 'tip' });
    expect([NOTES, undefined].map((cmdref) => site.commitReceived(NOTES, bad, cmdref, env).status)).toEqual([1, 1]);
  });

  test('submit: two changes that each add one spelling do not both get in', { tags }, async () => {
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

  test('submit: notes are merged by path', { tags }, async () => {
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

test('submit: what the branch has removed meanwhile is no clash', { tags: ['slow'] }, async () => {
  const site = await installedSite({ notes: note('username:Bot', 1), project: serviceUsers('bot') });
  const base = site.projects.tip(CONFIG);
  await site.projects.set(CONFIG, serviceUsers(), base);
  expect(site.submit(CONFIG, await site.projects.commit(serviceUsers('bot', 'Bot'), base))).toMatchObject(silent);
});

test('the mode and allowTLD follow gerrit.config at each run', async () => {
  const site = await installedSite({ notes: john, config: '' });
  const files = { ...john, ...asWritten('username:Jane', 2, { email: 'jane@example.corp' }) };
  const commit = await site.users.commit(files, site.users.tip());
  expect(site.refUpdate(NOTES, commit).findings).toEqual(['error unknown-email-tld']);
  site.setConfig(`${CASE_INSENSITIVE}[sendemail]\n\tallowTLD = CORP\n\tallowTLD = lan\n`);
  expect(site.refUpdate(NOTES, commit).findings).toEqual(['error note-id-mismatch']);
  site.users.configure({ mode: 'migration' });
  expect(site.refUpdate(NOTES, commit).findings).toEqual(['error note-id-mismatch']);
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
  ['is UTF-16', utf16(CASE_INSENSITIVE)],
  ['cannot be parsed: line 1', '[auth\n'],
  ['expected true or false', '[auth]\nuserNameCaseInsensitive = perhaps\n'],
])('a gerrit.config that Gerrit cannot read rejects: %s', async ([message, config]) => {
  const site = await installedSite({ notes: john });
  site.setConfig(config);
  expect(site.refUpdate(NOTES, site.users.tip())).toMatchObject({
    status: 2,
    said: expect.stringContaining(message),
  });
});

test('a site with its own paths and names', { tags: ['slow'] }, async () => {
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

test('projects renamed after the install stay guarded', { tags: ['slow'] }, async () => {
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

test('a direct push is judged once, and a review or an unjudged commit always', async () => {
  const site = await installedSite({ notes: john });
  const trace = join(site.dir, 'started');
  writeScript(join(site.dir, 'node'), `echo >>'${trace}'`);
  replaceNode(join(site.dir, 'hooks/commit-received'), join(site.dir, 'node'));
  const startsNode = (commit, cmdref) => {
    rmSync(trace, { force: true });
    site.commitReceived(NOTES, commit, cmdref);
    return existsSync(trace);
  };
  const first = await site.users.commit({ ...john, ...jane }, site.users.tip());
  const [second, bad] = [
    await site.users.commit({ ...john, ...jane, ...users(1) }, first),
    await site.users.commit(misfiled, first),
  ];
  expect(site.refUpdate(NOTES, bad).status).toBe(1);
  expect(startsNode(first, NOTES)).toBe(true);
  expect(startsNode(bad, NOTES)).toBe(true);
  expect(site.refUpdate(NOTES, second).status).toBe(0);
  expect(startsNode(first, NOTES)).toBe(false);
  expect(startsNode(second, NOTES)).toBe(false);
  expect(startsNode(second, `refs/for/${NOTES}`)).toBe(true);
  utimesSync(join(site.users.dir, 'idguard/judged', second), 1, 1);
  expect(startsNode(second, NOTES)).toBe(true);
});

test('a rejection is short, names no directory of the server, and fits its route', async () => {
  const site = await installedSite({ notes: john });
  const commit = await site.users.commit(
    { ...john, ...many(9, (index) => ({ [`file${index}`]: '' })) },
    site.users.tip(),
  );
  const [push, review, submit] = [
    site.refUpdate(NOTES, commit),
    site.commitReceived(NOTES, commit),
    site.submit(NOTES, commit),
  ];
  site.users.configure({ mode: 'nonsense' });
  for (const { output } of [push, review, submit, site.refUpdate(NOTES, commit)]) {
    expect(output).not.toMatch(/idguard-test|review site/);
    expect(output.split('\n').length).toBeLessThan(40);
  }
  expect([push, review, submit].map(({ said }) => said.split('\n').at(-3))).toEqual([
    expect.stringContaining('git commit --amend'),
    expect.stringContaining('upload it again'),
    expect.stringContaining('upload a new patch set'),
  ]);
  expect(submit.output).not.toMatch(/amend/i);
});

test('submit: a change does not bring back a fault that the branch has mended', { tags: ['slow'] }, async () => {
  const email = { email: 'x@example.com' };
  const files = { ...note('mailto:x@example.com', 1, email), ...note('gerrit:bob', 2, email) };
  const site = await installedSite({ notes: files });
  const change = await site.users.commit({ ...files, ...note('username:bob', 2, email) }, site.users.tip());
  await site.users.set(NOTES, { ...files, ...note('gerrit:bob', 2) }, site.users.tip());
  expect(site.submit(NOTES, change).findings).toEqual(['error duplicate-email']);
});

test('submit: a change must be sound without its unmerged parent, in case it is cherry-picked', {
  tags: ['slow'],
}, async () => {
  const site = await installedSite({ notes: note('username:bot', 1), project: serviceUsers('Bot') });
  const parent = await site.projects.commit(serviceUsers(), site.projects.tip(CONFIG));
  const child = await site.projects.commit(serviceUsers('bot'), parent);
  expect(site.submit(CONFIG, child)).toMatchObject({
    findings: ['error duplicate-service-user'],
    said: expect.stringContaining('Submit the parent first'),
  });
  site.projects.git('update-ref', CONFIG, parent);
  expect(site.submit(CONFIG, child)).toMatchObject(silent);
});

test('the log gets a line for each finding, and one that cannot be written changes no verdict', {
  tags: ['slow'],
}, async () => {
  const site = await gerritSite({ notes: john });
  const log = join(site.dir, 'logs/idguard.log');
  expect(site.idguard('install', '--watch')).toMatchObject({ status: 1, said: expect.stringContaining('be written') });
  const commit = await site.users.commit({ ...john, ...misfiled }, site.users.tip());
  expect(site.refUpdate(NOTES, commit)).toMatchObject({
    status: 1,
    said: expect.stringContaining('could not be written'),
  });

  writeFile(log, '');
  site.refUpdate(NOTES, commit);
  site.users.configure({ enforce: 'false' });
  expect(site.commitReceived(NOTES, commit).status).toBe(0);
  expect(
    site.fire('ref-updated', { project: 'All-Users', refname: NOTES, oldrev: site.users.tip(), newrev: commit }),
  ).toMatchObject(silent);
  const common = { time: expect.stringMatching(/^\d{4}-.*Z$/), ref: NOTES, commit, rule: 'note-id-mismatch' };
  expect(
    readFileSync(log, 'utf8')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([
    { ...common, uploader: 'Admin (admin@example.com)', verdict: 'rejected' },
    { ...common, verdict: 'not enforced' },
    { ...common, uploader: null, verdict: 'recorded' },
  ]);
  expect(JSON.parse(site.idguard('install', '--format=json').stdout)).toMatchObject({
    hooks: { length: 4 },
    actions: [],
  });
});

test('check --gerrit-site covers both repositories, or says that it does not', async () => {
  const site = await gerritSite({ notes: { ...john, ...misfiled }, project: serviceUsers('JohnDoe') });
  const check = () => JSON.parse(site.idguard('check', '--format=json').stdout);
  expect(check()).toMatchObject({
    counts: { 'note-id-mismatch': 1, 'service-user-case': 1 },
    checked: [{ ref: NOTES }, { ref: CONFIG }],
  });
  rmSync(site.projects.dir, { recursive: true });
  expect(check().skipped.map(({ rule }) => rule)).toContain('duplicate-service-user');
});

test('secure.config, an include under ~/ and repository.NAME.basePath count', { tags: ['slow'] }, async () => {
  const site = await gerritSite({ notes: john, basePath: '../fast', config: '' });
  const basePath = `[repository "All*"]\nbasePath = /nonexistent\n[repository "All-*"]\nbasePath = ${join(site.dir, '../fast')}\n`;
  const check = () => idguardJson(['check', '--gerrit-site', site.dir], { env: { HOME: site.dir } });
  site.setConfig(`${basePath}[include]\npath = ~/auth.config\n`);
  writeFile(join(site.dir, 'auth.config'), CASE_INSENSITIVE);
  expect(check().mode).toBe('case-insensitive');
  writeFile(join(site.dir, 'etc/secure.config'), '[auth]\nuserNameCaseInsensitive = false\n');
  expect(check()).toMatchObject({ mode: 'case-sensitive', modeSource: join(site.dir, 'etc/secure.config') });
});

test('on a site that was switched too early, check does not advise hiding the outage', async () => {
  const site = await gerritSite({ notes: many(5, (index) => asWritten(`gerrit:Mixed${index}`, 1)) });
  expect(site.users.json('check').notices).toEqual([
    expect.stringMatching(/gerrit.config says that this site is case-insensitive. Those people cannot log in/),
  ]);
  expect(site.users.idguard('check').stdout).not.toContain('idguard.mode');
});

test('install tells the mode and the faults, and warns of a missing plugin', async () => {
  const site = await gerritSite({ notes: { ...john, ...misfiled, [idOf('x')]: '' } });
  rmSync(join(site.dir, 'plugins/hooks.jar'));
  const { said: stdout } = site.idguard('install');
  expect(stdout).toContain(`mode: case-insensitive (from ${site.dir}/etc/gerrit.config)`);
  expect(stdout).toContain('existing problems: 2 errors');
  expect(stdout).toContain('Warning: The site does not have the hooks plugin');
  expect(site.idguard('status').status).toBe(1);
  expect(site.users.install()).toContain("Gerrit does not run a repository's own hooks");
  expect(idguard(['install', site.dir]).stderr).toContain('use --gerrit-site');
});
