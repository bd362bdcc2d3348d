import { join } from 'node:path';
import { expect, test } from 'vitest';
import { person, serviceUsers } from '../support/notes.js';
import { idguard, idguardJson, mustPaste, temporaryDir } from '../support/run.js';
import { gerritSite } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const siteWithAnn = () => gerritSite({ notes: person('ann', 1), project: serviceUsers('ann', 'Ann') });

const WAYS = {
  GERRIT_SITE: ({ dir }) => [[], { cwd: '/', env: { GERRIT_SITE: dir } }],
  'the working directory': ({ dir }) => [[], { cwd: join(dir, 'etc') }],
  '-C': ({ dir }) => [['-C', dir], { cwd: '/' }],
};

testFirstOf(Object.keys(WAYS))('every command finds the site by %s', async (way) => {
  const site = await siteWithAnn();
  const [flags, options] = WAYS[way](site);
  const json = (...args) => idguardJson([...args, ...flags], options);

  expect(json('lookup', 'ann')).toMatchObject({ found: true, mode: 'case-insensitive' });
  expect(json('check').counts).toHaveProperty('duplicate-service-user');
  expect(json('unregister', 'Ann').ok).toBe(true);
  expect(json('install').ok).toBe(true);
  expect(json('status').ok).toBe(true);

  const before = site.users.files();
  mustPaste(json('add', 'oauth:1', '--account', '1').undo, temporaryDir());
  expect(site.users.files()).toEqual(before);
});

test('a repository at hand comes before GERRIT_SITE', async () => {
  const [site, other] = [await siteWithAnn(), await gerritSite({ notes: person('bo', 2) })];
  const options = { cwd: other.users.checkOut().dir, env: { GERRIT_SITE: site.dir } };
  expect(idguardJson(['lookup', 'bo'], options).found).toBe(true);
});

test('no site is guessed where that could be the wrong one', async () => {
  const [site, other] = [await siteWithAnn(), await siteWithAnn()];
  const failure = (args, cwd, env) => {
    const { status, said } = idguard(args, { cwd, env });
    expect(status).toBe(2);
    return said;
  };
  const env = { GERRIT_SITE: site.dir };
  expect(failure(['check'], other.dir, env)).toContain('Choose one with --gerrit-site');
  expect(failure(['check'], '/', { GERRIT_SITE: temporaryDir() })).toContain('GERRIT_SITE is');
  expect(failure(['check', temporaryDir()], '/', env)).toContain('is not in a git repository');
  expect(failure(['check'], '/', { ...env, GIT_DIR: temporaryDir() })).toContain('GIT_DIR');
  expect(failure(['check'], '/', {})).toContain('--gerrit-site');
});
