// `install` only succeeds if the hooks will guard the repository.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asWritten, mixed, NOTES, note } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { snapshot } from '../support/run.js';
import { gerritSite } from '../support/site.js';

test('it fails on a site without the hooks plugin', async () => {
  const site = await gerritSite();
  rmSync(join(site.dir, 'plugins/hooks.jar'));
  expect(site.idguard('install')).toMatchObject({ status: 1, said: expect.stringContaining('they do not work') });
});

test('without a gerrit.config, it saves the mode that the note IDs show', async () => {
  const repo = await allUsers(mixed(4));
  expect(repo.install()).toContain('mode: case-sensitive');
  const push = async (added) =>
    repo.push('.', `${await repo.commit({ ...mixed(4), ...added }, repo.tip())}:${NOTES}`).accepted;
  expect(await push(note('username:Jane', 2))).toBe(false);
  expect(await push(asWritten('username:Jane', 2))).toBe(true);
});

test('it asks for the mode if the note IDs disagree', async () => {
  const repo = await allUsers({ ...mixed(2), ...note('username:Jane', 2) });
  const before = snapshot(repo.dir);
  expect(repo.idguard('install')).toMatchObject({ status: 2, said: expect.stringContaining('Add --mode') });
  expect(snapshot(repo.dir)).toEqual(before);
  expect(repo.idguard('install', '--mode', 'migration').status).toBe(0);
});

test('it refuses a mode that the hooks of a site would not use', async () => {
  const site = await gerritSite();
  expect(site.idguard('install', '--mode', 'case-sensitive')).toMatchObject({
    status: 2,
    said: expect.stringContaining('Leave the option out'),
  });
});
