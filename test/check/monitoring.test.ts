// Runs the examples of docs/installing.md. The CI job needs a server, and runs in gerrit/container.test.ts.
import { mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { blocksIn } from '../support/docs.js';
import { asWritten, NOTES, person } from '../support/notes.js';
import { findingsIn, mustPaste, paste, run, temporaryDir, writeFile } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const pairOf = (name) => ({ ...asWritten(`gerrit:${name}`, 1), ...asWritten(`gerrit:${name.toUpperCase()}`, 2) });

test('the cron job mails each new error once, and its baseline gives the counts', { tags: ['slow'] }, async () => {
  const site = await gerritSite({ notes: pairOf('ann'), config: '' });
  site.idguard('install', '--bundle-node');
  mkdirSync(join(site.dir, 'data'));
  const work = temporaryDir();
  symlinkSync(site.dir, join(work, 'site'));
  const here = (block) => block.replaceAll('/var/gerrit', join(work, 'site'));
  const [script, firstBaseline] = blocksIn('installing', 'Monitoring').map(here);
  writeFile(join(work, 'nightly'), script, 0o755);
  const nightly = () => run('env', ['-i', 'PATH=/usr/bin:/bin', join(work, 'nightly')]);
  const silent = { status: 0, output: '' };

  expect(nightly()).toMatchObject({ status: 2, said: expect.stringContaining('does not exist') });
  paste(firstBaseline, work);
  expect(nightly()).toMatchObject(silent);
  await site.users.set(NOTES, { ...pairOf('ann'), ...pairOf('bo') });
  const { status, stdout } = nightly();
  expect(status).toBe(1);
  expect(stdout).toContain('gerrit:BO');
  expect(findingsIn(stdout)).toEqual(['error duplicate-username']);
  expect(nightly()).toMatchObject(silent);

  mustPaste(here(blocksIn('installing', 'Monitoring')[4]), work);
  expect(readFileSync(join(work, 'idguard.prom'), 'utf8')).toBe(
    'idguard_errors 2\nidguard_warnings 0\nidguard_skipped_rules 0\nidguard_problems{rule="duplicate-username"} 2\n',
  );

  rmSync(site.users.dir, { recursive: true });
  expect(nightly()).toMatchObject({ status: 2, said: expect.stringContaining('All-Users') });
  expect(JSON.parse(readFileSync(join(site.dir, 'data/idguard-known.json'), 'utf8')).errors).toBe(2);
});

test('two people with one full name are reported once they are not in the baseline', async () => {
  const site = await gerritSite({ notes: { ...person('ann', 1), ...person('alee', 2) } });
  const [save, compare] = blocksIn('installing', 'Monitoring')[2]
    .replaceAll('/var/gerrit', `'${site.dir}'`)
    .split('\n');
  const work = temporaryDir();
  mustPaste(save, work);
  await site.users.setAccounts({ 1: { fullName: 'Ann Lee' }, 2: { fullName: 'Ann Lee' } });
  expect(findingsIn(mustPaste(compare, work).stdout)).toEqual(['warning same-full-name']);
  expect(findingsIn(mustPaste([save, compare], work).stdout)).toEqual([]);
});
