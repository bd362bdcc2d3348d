// Whether Gerrit runs decides what remains to do after an edit.
import { readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { person } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { PROGRAM, prose, run, startProcess, writeFile } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const RENAME = ['rename', 'ann', 'anna', '--dry-run'];
const UNSHARE = ['--map-root-user', '--pid', '--fork', '--mount-proc'];
const BOTH = [
  'Next steps after a real run, if Gerrit is running:',
  'Next steps after a real run, if Gerrit is stopped:',
];
const headingsIn = ({ stdout }) => stdout.match(/^Next steps.*/gm);

async function startedOnce() {
  const site = await gerritSite({ notes: person('ann', 1) });
  writeFile(join(site.dir, 'index/accounts_0014/write.lock'), '');
  return site;
}

test.runIf(readlinkSync('/proc/self/ns/pid') === 'pid:[4026531836]')('on the host, no lock means stopped', async () => {
  const result = (await startedOnce()).idguard(...RENAME);
  expect(result.said).toMatch(/Next steps after a real run: 1\. Rebuild the accounts index/);
});

test.runIf(run('unshare', [...UNSHARE, 'true']).status === 0)('in a container, no lock means nothing', async () => {
  const args = [...UNSHARE, process.execPath, PROGRAM, ...RENAME, '--gerrit-site', (await startedOnce()).dir];
  expect(headingsIn(run('unshare', args))).toEqual(BOTH);
});

test('a pid file that names another program here, or none, may be from another host', async () => {
  const site = await startedOnce();
  for (const pid of [startProcess('cron').pid, 2 ** 22 + 1]) {
    writeFile(join(site.dir, 'logs/gerrit.pid'), `${pid}\n`);
    expect(headingsIn(site.idguard(...RENAME))).toEqual(BOTH);
  }
  site.pretendRunning();
  expect(site.idguard(...RENAME).said).toContain("Next steps after a real run: 1. Flush Gerrit's sshkeys cache");
});

test('after a migration outside a site, the online and the offline route each have a list', async () => {
  const repo = await allUsers({ ...person('Ann', 1) });
  repo.configure({ mode: 'case-sensitive' });
  const migrate = ['migrate', '--to', 'case-insensitive', '--dry-run'];
  const [, running, stopped] = prose(repo.idguard(...migrate).stdout).split('Next steps');
  expect(running).toMatch(/MigrationMode to true.*sshkeys.*replication.*MigrationMode to false.*idguard.mode/);
  expect(stopped).toMatch(
    /Before you start Gerrit, set auth.userNameCaseInsensitive to true.*replication.*idguard.mode/,
  );
  expect(stopped).not.toMatch(/restart|flush/);
  expect(repo.json(...migrate).next.map((step) => step.split(',')[0])).toEqual([
    'if Gerrit is running',
    'if Gerrit is running',
    'if you use replication or multi-site',
    'if Gerrit is running',
    'if Gerrit is stopped',
    expect.stringMatching(/^set the new mode for idguard/),
  ]);
});
