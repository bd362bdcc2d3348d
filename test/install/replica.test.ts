import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { NOTES, person } from '../support/notes.js';
import { allUsers, Repo } from '../support/repo.js';
import { idguard, replaceNode, run, temporaryDir } from '../support/run.js';
import { gerritSite } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const pair = { ...person('ann', 1), ...person('Ann', 2) };

async function replicaOf(notes, ...args) {
  const primary = await allUsers(notes);
  const replica = Repo.bare(join(temporaryDir(), 'All-Users.git'));
  const install = (...more) => idguard(['install', replica.dir, '--mode', 'case-sensitive', ...more]);
  expect(install(...args).status).toBe(0);
  /** As the plugin does: forced, with several refs together. */
  const replicate = (refs = 'refs/*') =>
    run('git', ['push', '--quiet', replica.dir, `+${refs}:${refs}`], { cwd: primary.dir });
  const path = join(replica.dir, 'idguard.log');
  const logged = () =>
    existsSync(path)
      ? readFileSync(path, 'utf8')
          .trim()
          .split('\n')
          .map((line) => JSON.parse(line))
      : [];
  return { primary, replica, install, replicate, logged };
}

testFirstOf([[[]], [['--hook', 'update']]])(
  'a replica takes a duplicate, a new ref and a rewritten one, and logs them %j',
  async ([args]) => {
    const { primary, replica, replicate, logged } = await replicaOf(pair, '--replica', ...args);
    expect(replicate(NOTES)).toMatchObject({ status: 0, output: '' });
    expect(logged()).toContainEqual(expect.objectContaining({ rule: 'duplicate-username', verdict: 'recorded' }));
    await primary.set(NOTES, { ...person('bob', 3), README: '' });
    expect(replicate().status).toBe(0);
    expect(replica.tip()).toEqual(primary.tip());
    expect(logged().map(({ rule }) => rule)).toContain('stray-file');
  },
);

test('a hook that has stopped replication is changed over, and an upgrade keeps that', { tags: ['slow'] }, async () => {
  const { primary, replica, install, replicate } = await replicaOf(pair);
  expect(replicate().status).toBe(1);
  install('--replica');
  expect(install().stdout).toContain('set up as a replica');
  expect(replicate().status).toBe(0);
  expect(replica.tip()).toEqual(primary.tip());
  expect(replica.json('status').ok).toBe(true);
});

const hookOf = (replica) => join(replica.dir, 'hooks/pre-receive');

testFirstOf([
  ['a bad setting', (replica) => replica.git('config', 'idguard.mode', 'nonsense')],
  ['a damaged program', (replica) => writeFileSync(join(replica.dir, 'hooks/idguard.d/idguard.cjs'), '(')],
  ['a missing program', (replica) => rmSync(join(replica.dir, 'hooks/idguard.d'), { recursive: true })],
  ['a Node that fails', (replica) => replaceNode(hookOf(replica), '/bin/false')],
])('with %s it accepts, and says that nothing was checked', async ([, spoil]) => {
  const { replica, replicate, logged } = await replicaOf(pair, '--replica');
  spoil(replica);
  const { status, output } = replicate();
  expect(status).toBe(0);
  expect(output).toContain('accepted without a check');
  expect(output).not.toContain('rejected');
  expect(logged()).toMatchObject([{ hook: 'pre-receive', verdict: 'unchecked', severity: 'error', keys: [] }]);
  expect(Date.parse(logged()[0].time)).toBeGreaterThan(0);
  expect(replica.idguard('status').status).not.toBe(0);
});

test('a first login whose account comes in a later push is no error', async () => {
  const { primary, replicate, logged } = await replicaOf(person('ann', 1), '--replica');
  replicate();
  await primary.addAccounts(77);
  await primary.set(NOTES, { ...person('ann', 1), ...person('eve', 77) }, primary.tip());
  replicate(NOTES);
  expect(new Set(logged().map(({ rule, severity }) => `${severity} ${rule}`))).toEqual(
    new Set(['warning unknown-account']),
  );
});

test("status fails once the hook's Node has gone, though the caller has another", { tags: ['slow'] }, async () => {
  const { replica } = await replicaOf(pair, '--replica');
  replaceNode(hookOf(replica), '/gone/node');
  expect(replica.idguard('status')).toMatchObject({
    status: 1,
    said: expect.stringContaining('no longer at /gone/node'),
  });
  const clone = (await allUsers(pair)).checkOut();
  clone.install('--mode', 'case-sensitive');
  replaceNode(join(clone.dir, '.git/hooks/pre-push'), '/gone/node');
  expect(clone.idguard('status').status).toBe(0);
});

test('--watch logs a change that it could not check', { tags: ['slow'] }, async () => {
  const site = await gerritSite({ notes: pair });
  mkdirSync(join(site.dir, 'logs'));
  site.idguard('install', '--watch');
  site.users.git('config', 'idguard.log', 'watch.log');
  site.users.git('config', 'idguard.typo', '1');
  const tip = site.users.tip();
  site.fire('ref-updated', { project: 'All-Users', refname: NOTES, oldrev: tip, newrev: tip });
  expect(JSON.parse(readFileSync(join(site.users.dir, 'watch.log'), 'utf8'))).toMatchObject({ verdict: 'unchecked' });
});

test('status fails if a hook that only records cannot write its log', { tags: ['slow'] }, async () => {
  const { replica, replicate } = await replicaOf(pair, '--replica');
  mkdirSync(join(replica.dir, 'idguard.log'));
  expect(replicate()).toMatchObject({ status: 0, output: expect.stringContaining('could not be written') });
  expect(replica.json('status')).toMatchObject({
    ok: false,
    hooks: [{ problem: expect.stringContaining('cannot be written') }],
  });

  const site = await gerritSite({ notes: pair });
  mkdirSync(join(site.dir, 'logs/idguard.log'), { recursive: true });
  expect(site.idguard('install', '--watch').said).toContain('does not run');
  expect(site.idguard('status').status).toBe(1);
});

test('--replica is refused for a Gerrit site', async () => {
  expect((await gerritSite()).idguard('install', '--replica')).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('needs a repository'),
  });
});
