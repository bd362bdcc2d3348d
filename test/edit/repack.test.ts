// A repack that runs during an edit must not delete the edit's objects.
/** @module-tag slow */

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { keepFiles } from '../support/edits.js';
import { CONFIG, note, serviceUsers } from '../support/notes.js';
import { gitWrapper, idguard, saved, temporaryDir, writeFile, writeScript } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const siteWithBot = () => gerritSite({ notes: note('username:ci', 1), project: serviceUsers('ci') });
const additions = (prefix) =>
  saved(Array.from({ length: 120 }, (_, index) => `add external:${prefix}${index} --account 1\n`).join(''));

function expectIntact({ users, projects }) {
  for (const repo of [users, projects]) {
    repo.git('fsck', '--connectivity-only', '--no-dangling');
    expect(keepFiles(repo)).toEqual([]);
  }
}

test.for(['repack -a -d -q', 'gc -q --prune=now'])('git %s just before the refs move', async (command) => {
  const site = await siteWithBot();
  const env = gitWrapper(temporaryDir(), `case "$*" in *update-ref*) "$real" "$1" ${command} </dev/null ;; esac`);
  const edit = (...args) => idguard([...args, '--gerrit-site', site.dir], { env });

  const renamed = edit('rename', 'ci', 'bot');
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('bot'));
  expect(edit('undo', /idguard undo (\w+)/.exec(renamed.stdout)[1]).status).toBe(0);
  expect(edit('apply', additions('new')).status).toBe(0);
  expect(Object.keys(site.users.files())).toHaveLength(121);
  expectIntact(site);
});

test('a repack that runs in a loop', async () => {
  const site = await siteWithBot();
  const stop = join(temporaryDir(), 'stop');
  const loop = spawn('sh', ['-c', 'until [ -e "$0" ]; do git repack -a -d -q; done', stop], { cwd: site.users.dir });
  const statuses = Array.from({ length: 15 }, (_, round) => site.idguard('apply', additions(`r${round}.`)).status);
  writeFile(stop, '');
  await once(loop, 'close');
  expect(new Set(statuses)).toEqual(new Set([0]));
  expect(Object.keys(site.users.files())).toHaveLength(1 + 15 * 120);
  expectIntact(site);
});

test('an edit that fails leaves no .keep file', async () => {
  const site = await siteWithBot();
  writeScript(join(site.projects.gitDir, 'hooks/reference-transaction'), 'exit 1');
  expect(site.idguard('rename', 'ci', 'bot').status).toBe(2);
  expectIntact(site);
});

test('an interrupt while the pack is written leaves no .keep file', async () => {
  const site = await siteWithBot();
  const env = gitWrapper(temporaryDir(), 'case "$*" in *index-pack*) "$real" "$@"; kill -INT $PPID $$ ;; esac');
  expect(idguard(['rename', 'ci', 'bot', '--gerrit-site', site.dir], { env }).status).toBe(2);
  expectIntact(site);
});

test("the next edit removes a killed edit's .keep file, and nobody else's", async () => {
  const site = await siteWithBot();
  const env = gitWrapper(temporaryDir(), 'case "$*" in *update-ref*) kill -KILL $PPID; exit 1 ;; esac');
  idguard(['add', 'external:a', '--account', '1', '--gerrit-site', site.dir], { env });
  expect(keepFiles(site.users)).toHaveLength(1);
  writeFile(join(site.users.gitDir, 'objects/pack/pack-1.keep'), 'receive-pack 1 on elsewhere\n');

  expect(site.idguard('add', 'external:b', '--account', '1').status).toBe(0);
  expect(keepFiles(site.users)).toEqual(['pack-1.keep']);
});
