import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CONFIG, NOTES, note, serviceUsers } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { john, misfiled } from '../support/rules.js';
import { replaceNode, saved, writeFile } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const programOf = (repo, name) => join(repo.dir, 'hooks/idguard.d', name);
function withNode(content) {
  return (repo) => {
    const node = saved('', 'node');
    writeFile(node, content, 0o755);
    replaceNode(join(repo.dir, 'hooks/pre-receive'), node);
  };
}
function cutOff(name, end) {
  return (repo) => {
    const text = readFileSync(programOf(repo, name), 'utf8');
    writeFileSync(programOf(repo, name), text.slice(0, text.indexOf(end) + end.length));
  };
}

test.for([
  ['an empty Node', withNode('')],
  ['a Node that is full of zeros', withNode(Buffer.alloc(4096))],
  ['a Node that does nothing', withNode('#!/bin/sh\necho v22.0.0\n')],
  ['a program that ends after a statement', cutOff('idguard.cjs', '"use strict";')],
  ["a hook's bundle that ends after a statement", cutOff('hook.cjs', '"use strict";')],
])('with %s, no guarded push gets through, and status fails', async ([, damage]) => {
  const { server, client, pushChange } = await guarded(john, { installArgs: [] });
  damage(server);
  expect((await pushChange(note('username:new', 2))).accepted).toBe(false);
  expect(server.idguard('status').status).toBe(1);
  const pushConfig = async (files) => client.push(server.dir, `+${await client.commit(files)}:${CONFIG}`).accepted;
  expect([await pushConfig({ 'project.config': '' }), await pushConfig(serviceUsers('bot'))]).toEqual([true, false]);
});

test.for(['pre-receive', 'update'])(
  '%s checks a push through symbolic refs like one to the ref itself',
  async (hook) => {
    const { server, client, base } = await guarded(john, { installArgs: ['--hook', hook] });
    server.git('symbolic-ref', 'refs/heads/inner', NOTES);
    server.git('symbolic-ref', 'refs/heads/ids', 'refs/heads/inner');
    const push = async (files) =>
      client.push(server.dir, `${await client.commit({ ...john, ...files }, base)}:refs/heads/ids`);
    expect(await push(misfiled)).toMatchObject({ accepted: false, findings: ['error note-id-mismatch'] });
    expect((await push(note('username:new', 2))).accepted).toBe(true);
    expect(server.tip()).not.toBe(base);
  },
);

test('a push to the ref that refs/meta/external-ids points at is checked too', async () => {
  const { server, client, base } = await guarded(john);
  server.setRef('refs/heads/real', base);
  server.git('symbolic-ref', NOTES, 'refs/heads/real');
  const pushed = client.push(server.dir, `${await client.commit({ ...john, ...misfiled }, base)}:refs/heads/real`);
  expect(pushed).toMatchObject({ accepted: false, findings: ['error note-id-mismatch'] });
});

test("Gerrit's ref-update follows symbolic refs too", async () => {
  const site = await gerritSite({ notes: john });
  site.idguard('install');
  site.users.git('symbolic-ref', 'refs/heads/ids', NOTES);
  const [oldrev, newrev] = [site.users.tip(), await site.users.commit({ ...john, ...misfiled }, site.users.tip())];
  expect(site.fire('ref-update', { project: 'All-Users', refname: 'refs/heads/ids', oldrev, newrev })).toMatchObject({
    status: 1,
    findings: ['error note-id-mismatch'],
  });
});
