// Without Node, a hook accepts a push if git shows that it changes nothing that idguard checks.
/** @module-tag slow */

import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CONFIG, NOTES, serviceUsers, ZERO } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { jane, john } from '../support/rules.js';
import { NO_PROGRAMS, replaceNode, run, temporaryDir, writeScript } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const BEFORE = { 'project.config': '', ...serviceUsers('bot') };
const NEW_RULES = { ...BEFORE, 'project.config': '[access "refs/*"]\n' };
const NEW_BOT = { ...BEFORE, ...serviceUsers('bot', 'Bot') };

/** Each makes commits on `tip`, and returns the last. */
const HISTORIES = {
  'new access rules': [true, (repo, tip) => repo.commit(NEW_RULES, tip)],
  'two such commits': [true, async (repo, tip) => repo.commit(BEFORE, await repo.commit(NEW_RULES, tip))],
  'a new service user': [false, (repo, tip) => repo.commit(NEW_BOT, tip)],
  'a deleted serviceuser.db': [false, (repo, tip) => repo.commit({ 'project.config': '' }, tip)],
  'a change of its mode': [
    false,
    (repo, tip) =>
      repo.commit({ ...BEFORE, 'serviceuser.db': { mode: '120000', content: BEFORE['serviceuser.db'] } }, tip),
  ],
  'a change that a later commit takes back': [
    false,
    async (repo, tip) => repo.commit(BEFORE, await repo.commit(NEW_BOT, tip)),
  ],
  'a merge that drops such a change': [
    false,
    async (repo, tip) => repo.commit(BEFORE, [tip, await repo.commit(NEW_BOT, tip)]),
  ],
};

async function siteWithoutNode() {
  const site = await gerritSite({ notes: john, project: BEFORE });
  site.idguard('install');
  for (const hook of ['ref-update', 'commit-received', 'submit'])
    replaceNode(join(site.dir, 'hooks', hook), '/gone/node');
  return site;
}

test("Gerrit's hooks", async () => {
  const site = await siteWithoutNode();
  for (const [name, [passes, make]] of Object.entries(HISTORIES)) {
    const commit = await make(site.projects, site.projects.tip(CONFIG));
    const results = [
      site.refUpdate(CONFIG, commit, NO_PROGRAMS),
      site.commitReceived(CONFIG, commit, undefined, NO_PROGRAMS),
      site.submit(CONFIG, commit, NO_PROGRAMS),
    ];
    const expected = passes
      ? { status: 0, output: '' }
      : { status: 2, output: expect.stringContaining('--bundle-node') };
    expect(results, name).toMatchObject([expected, expected, expected]);
  }
  const notes = await site.users.commit({ ...john, ...jane }, site.users.tip());
  expect(site.refUpdate(NOTES, notes, NO_PROGRAMS).status).toBe(2);
});

test('a change of access rules can be submitted after the plugin has added a service user', async () => {
  const site = await siteWithoutNode();
  const base = site.projects.tip(CONFIG);
  const change = await site.projects.commit(NEW_RULES, base);
  const tip = await site.projects.set(CONFIG, NEW_BOT, base);
  expect(site.submit(CONFIG, change, NO_PROGRAMS).status).toBe(0);
  expect(site.refUpdate(CONFIG, change, NO_PROGRAMS).status).toBe(2);
  expect(site.submit(CONFIG, await site.projects.commit(NEW_RULES, [tip, change]), NO_PROGRAMS).status).toBe(2);
});

test('what git cannot show is rejected', async () => {
  const site = await siteWithoutNode();
  const bad = await site.projects.commit(NEW_BOT, site.projects.tip(CONFIG));
  site.projects.setRef(`refs/replace/${bad}`, await site.projects.commit(NEW_RULES, site.projects.tip(CONFIG)));
  for (const commit of [bad, '1'.repeat(40), '--all', CONFIG, ''])
    expect(site.refUpdate(CONFIG, commit, NO_PROGRAMS).status, commit).toBe(2);
});

describe.for(['pre-receive', 'update', 'pre-push'])('real pushes through %s', (kind) => {
  async function pushesWithBrokenNode(files) {
    const { server, client } = await guarded(files, {
      ref: CONFIG,
      installArgs: ['--hook', kind === 'update' ? kind : 'pre-receive'],
    });
    const pusher = kind === 'pre-push' ? server.checkOut(CONFIG) : client;
    if (kind === 'pre-push') {
      server.idguard('uninstall');
      pusher.install();
    }
    const node = join(temporaryDir(), 'node');
    writeScript(node, 'echo "error while loading shared libraries" >&2; exit 127');
    replaceNode(join((kind === 'pre-push' ? pusher : server).gitDir, 'hooks', kind), node);
    return { server, pusher, push: (...refspecs) => pusher.push(server.dir, ...refspecs) };
  }

  test('only those that keep serviceuser.db pass', async () => {
    const { server, pusher, push } = await pushesWithBrokenNode(BEFORE);
    const tip = server.tip(CONFIG);
    for (const [name, [passes, make]] of Object.entries(HISTORIES)) {
      expect(push(`${await make(pusher, tip)}:${CONFIG}`, `${tip}:refs/heads/${name.length}`).accepted, name).toBe(
        passes,
      );
      server.setRef(CONFIG, tip);
    }
    expect(push(`${await pusher.commit(john)}:${NOTES}`)).toMatchObject({
      accepted: false,
      output: expect.stringContaining('shared libraries'),
    });
  });

  test('so do the creation and the deletion of a branch without that file', async () => {
    const { pusher, push } = await pushesWithBrokenNode({ 'project.config': '' });
    expect(push(`:${CONFIG}`).accepted).toBe(true);
    expect(push(`${await pusher.commit(BEFORE)}:${CONFIG}`).accepted).toBe(false);
    expect(push(`${await pusher.commit({ groups: '' })}:${CONFIG}`).accepted).toBe(true);
  });
});

test('malformed input is rejected', async () => {
  const { server, base } = await guarded(BEFORE, { ref: CONFIG, installArgs: [] });
  replaceNode(join(server.dir, 'hooks/pre-receive'), '/gone/node');
  for (const input of ['nonsense', `${base} ${CONFIG}`, `${base} ${base} ${CONFIG}\n${ZERO} ${base} ${NOTES}`])
    expect(server.preReceive(`${input}\n`, NO_PROGRAMS).status, input).toBe(2);
});

test('under bash too, a Node that cannot be started is named as the cause', async () => {
  const { server, base } = await guarded(john, { installArgs: ['--hook', 'update'] });
  const node = join(temporaryDir(), 'node');
  run('sh', ['-c', 'echo "#!/gone/loader" >"$0" && chmod +x "$0"', node]);
  replaceNode(join(server.dir, 'hooks/update'), node);
  for (const shell of [['sh'], ['bash', '--posix']])
    expect(run('env', [...shell, 'hooks/update', NOTES, base, base], { cwd: server.dir })).toMatchObject({
      status: 2,
      stderr: expect.stringContaining('Node does not start'),
    });
});
