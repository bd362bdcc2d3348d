// Plans that are large enough to run in batches, through the command line.
/** @module-tag slow */

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asWritten, fanOut, NOTES, note, noteText, userRef } from '../support/notes.js';
import { idguard, saved } from '../support/run.js';
import { gerritSite, LDAP } from '../support/site.js';

const SIZE = 1040;
const IDS = Array.from({ length: SIZE }, (_, place) => place + 1);
const nameOf = (id) => `${id % 7 === 0 ? 'U' : 'u'}${id}`;
const at = (name) => `${name}@example.com`;

async function siteOf(config, more = {}) {
  const filed = config.includes('CaseInsensitive') ? note : asWritten;
  const notes = Object.assign(
    {},
    ...IDS.flatMap((id) => [
      filed(`gerrit:${nameOf(id)}`, id, { email: at(`u${id}`) }),
      id % 5 > 0 && filed(`username:${nameOf(id)}`, id),
    ]),
    filed('gerrit:second', 3),
  );
  notes[Object.keys(filed('gerrit:u4', 4))[0]] += '# by hand\n';
  const site = await gerritSite({ notes: { ...fanOut(notes), ...more }, config });
  const active = await site.users.commit({ 'account.config': '[account]\n' });
  for (const id of IDS) site.users.setRef(userRef(id), active);
  await site.users.setAccounts({ 5: { active: false } });
  return site;
}

const newNameOf = (id) => ({ 1: 'u2', 2: 'u1' })[id] ?? (id % 11 === 0 ? `E${id}` : `e${id}`);

const RENAMES = [
  ...IDS.map((id) => {
    const rename = `rename gerrit:${nameOf(id)} gerrit:${newNameOf(id)} --account ${id}`;
    return id % 3 > 0 ? rename : `${rename}; add mailto:${at(`new${id}`)} --account ${id}`;
  }),
  'rename username:u1 username:u2',
  'rename username:u2 username:u1 --account 2',
];
/** Five new keys for each account, which is more lines than one batch takes. */
const NEW_KEYS = IDS.flatMap((id) => [1, 2, 3, 4, 5].map((number) => `add oauth${number}:${id} --account ${id}`));
const MIGRATE = 'migrate --to case-insensitive';

const planOf = (...lines) => saved(lines.flat().join('\n'));
const undoOf = ({ undo }) => undo.split(' ').slice(1, 3);

test('fix does not restore a stray file whose name a line has given away', async () => {
  const site = await siteOf(LDAP, { 'bob.bak': noteText('gerrit:bob', 2) });
  const { users } = site;
  const start = users.tip();
  const { changes, notices } = users.json('apply', planOf('rename gerrit:u6 gerrit:Bob --account 6', NEW_KEYS, 'fix'));
  expect(changes).toHaveLength(NEW_KEYS.length + 1);
  expect(notices).toContainEqual(expect.stringMatching(/bob\.bak was not repaired.*duplicate-username/));
  expect(users.json('check', '--since', start).ok).toBe(true);
});

test('one duplicate among very many new external IDs is refused', async () => {
  const { users } = await siteOf(LDAP);
  const lines = Array.from(
    { length: 25_000 },
    (_, number) => `add oauth:${number} --account ${(number % SIZE) + 1} --email ${at(`new${number}`)}`,
  );
  const { failures } = users.json('apply', planOf(lines, `add oauth:x --account 7 --email ${at('u8')}`));
  expect(failures).toMatchObject([
    { line: 25_001, message: expect.stringContaining('2 accounts have the email address') },
  ]);
});

test('an undo that would delete most notes is refused', async () => {
  const { users } = await siteOf(LDAP);
  const applied = users.json('apply', planOf(NEW_KEYS));
  expect(users.json(...undoOf(applied)).failures).toMatchObject([{ message: expect.stringContaining('mass-removal') }]);
});

test('the changes of an undo name paths that the tree has', async () => {
  const { users } = await siteOf(LDAP);
  const { changes } = users.json(...undoOf(users.json('apply', planOf(RENAMES, MIGRATE))));
  const paths = changes.flatMap(({ to }) => to ?? []);
  expect(paths.length).toBeGreaterThan(SIZE);
  expect(Object.keys(users.listing())).toEqual(expect.arrayContaining(paths));
});

test('a plan that is applied twice is refused in a few lines', async () => {
  const { users } = await siteOf(LDAP);
  const plans = [planOf(`# base ${users.tip()}`, RENAMES), planOf(RENAMES)];
  expect(users.idguard('apply', plans[0]).status).toBe(0);
  const [withBase, withoutBase] = plans.map((plan) => users.idguard('apply', plan));
  expect(withBase).toMatchObject({ status: 1, said: expect.stringContaining("1,041 of the plan's 1,042 lines") });
  expect(withoutBase).toMatchObject({ status: 1, said: expect.stringMatching(/and 1,0\d\d more/) });
  for (const { output } of [withBase, withoutBase]) expect(output.split('\n').length).toBeLessThan(40);
  expect(users.json('apply', plans[1]).failures.length).toBeGreaterThan(1000);
});

test('an undo keeps what logins have brought', async () => {
  const { users } = await siteOf(LDAP);
  const original = users.files();
  const { undo } = users.json('apply', planOf(RENAMES, MIGRATE));
  const drafted = users.files();
  expect(users.git('log', '-1', '--format=%s', NOTES)).toMatch(/^Apply a plan of 1,389 edits/);

  const [later, kept] = [{ ...drafted }, { ...original }];
  for (const id of [4, 20, 21, 22, 33]) {
    const brings = (key, filed) => {
      const [path] = Object.keys(fanOut(filed(key, id)));
      return (files) => (files[path] = files[path].replace(at(`u${id}`), at(`new${id}`)));
    };
    brings(`gerrit:${newNameOf(id)}`, note)(later);
    brings(`gerrit:${nameOf(id)}`, asWritten)(kept);
  }
  await users.set(NOTES, later, users.tip());
  const undone = users.json(...undo.split(' ').slice(1, 3));
  expect(users.files()).toEqual(kept);
  expect(undone.effects.filter(({ kind, message }) => kind === 'loses' && message.includes("'new"))).toHaveLength(344);
  expect(users.json(...undo.split(' ').slice(1, 3)).refusal).toContain('already undone');
});

test('an edit that would run out of memory says so, and its advice helps', async () => {
  const { users } = await siteOf(LDAP);
  const plan = planOf(
    Array.from({ length: 60_000 }, (_, number) => `add oauth:${number} --account ${(number % SIZE) + 1}`),
  );
  const apply = (NODE_OPTIONS) => idguard(['-C', users.dir, 'apply', plan, '--dry-run'], { env: { NODE_OPTIONS } });
  const results = [24, 32, 40, 48, 56, 64].map((megabytes) => apply(`--max-old-space-size=${megabytes}`));
  expect(results.filter(({ status }) => status !== 0 && status !== 2)).toEqual([]);
  expect(results[0]).toMatchObject({ status: 2, said: expect.stringContaining('more memory than the 24 MB') });
  expect(apply(/NODE_OPTIONS=(\S+)/.exec(results[0].said)[1]).status).toBe(0);
});

test('too many changes of account.config are refused', async () => {
  const { users } = await gerritSite({ notes: note('gerrit:a', 1), config: LDAP });
  const commit = await users.commit({ 'account.config': `[account]\n\tpreferredEmail = ${at('old')}\n` });
  const ids = Array.from({ length: 100_001 }, (_, place) => place + 10);
  const refs = ids.map(userRef).sort();
  writeFileSync(join(users.gitDir, 'packed-refs'), refs.map((ref) => `${commit} ${ref}\n`).join(''), { flag: 'a' });
  const lines = ids.map((id) => `remove --email ${at('old')} --account ${id}`);
  expect(users.json('apply', saved(lines.join('\n'))).refusal).toMatch(/at most 100,000 accounts.*Split the plan/);
});
