import { expect, test } from 'vitest';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import { CONFIG, fanOut, NOTES, note, noteText, person, serviceUsers } from '../support/notes.js';
import { commandsIn, mustPaste, saved } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const undoArgs = ({ undo }) => undo.split(' ').slice(1, 3);

test('it keeps what has come since, in the notes, the accounts and the service users', async () => {
  const site = await siteWith(pair, serviceUsers('Bob', 'ann'));
  const { users: repo, projects } = site;
  const { undo } = repo.json('merge', '2', '--into', '1');
  // Gerrit has also split the directory meanwhile.
  await repo.set(NOTES, fanOut({ ...repo.files(), ...person('cy', 3) }), repo.tip());
  await repo.setAccounts({ 2: { active: false, fullName: 'B. Diaz' } });
  projects.idguard('register', 'bob', '--creator', 'ann');
  projects.idguard('rename', 'bob', 'cy');
  mustPaste(undo, '/');
  expect(repo.files()).toEqual(fanOut({ ...pair, ...person('cy', 3) }));
  expect(repo.account(2)).toBe('[account]\n\tpreferredEmail = diaz@example.com\n\tfullName = B. Diaz\n');
  expect(projects.read('serviceuser.db', CONFIG)).toMatch(/"ann".*"cy".*\[user "Bob"\]\n\tcreatedBy = admin\n$/s);
});

test('each undo takes back its own edit, and can itself be undone', async () => {
  const { users: repo } = await siteWith(person('ann', 3));
  const [first] = [
    ['ray', 1],
    ['diaz', 2],
  ].map(([name, account]) => repo.json('remove', '--email', `${name}@example.com`, '--account', `${account}`));
  const preferred = () => [1, 2].map((account) => repo.account(account).includes('preferredEmail'));
  const undone = repo.json(...undoArgs(first));
  expect(preferred()).toEqual([true, false]);
  expectRefusal(repo, undoArgs(first), 'undone already');
  repo.json(...undoArgs(undone));
  expect(preferred()).toEqual([false, false]);
});

test.for([
  ['the same note', (site) => site.users.idguard('move', 'gerrit:diaz', '--to', '1'), "'gerrit:diaz' (account 2)"],
  ['the old name', (site) => site.users.idguard('rename', 'bob', 'Bob', '--account', '1'), "Bob' (account 2)"],
  ['the entry', (site) => site.projects.idguard('unregister', 'diaz'), "the service user 'diaz'"],
  ['another spelling of the old name', (site) => site.users.idguard('rename', 'bob', 'BOB'), 'the hook would reject'],
])('it refuses once %s has changed', async ([, change, text]) => {
  const site = await siteWith(pair, serviceUsers('Bob'));
  const result = site.users.json('rename', 'Bob', 'diaz');
  expect(change(site).status).toBe(0);
  expectRefusal(site.users, undoArgs(result), text);
});

test('beside a running Gerrit, no file comes back that would stop logins, and no migration is taken back', async () => {
  const site = await gerritSite({
    notes: { ...person('Ann', 1), README: '', 'jo.txt': noteText('gerrit:jo', 2) },
    config: '',
  });
  const [fixed, migrated] = [['fix'], ['migrate', '--to', 'case-insensitive']].map((args) => site.users.json(...args));
  site.setConfig(CASE_INSENSITIVE);
  site.pretendRunning();
  expectRefusal(site.users, undoArgs(migrated), 'Gerrit is running');
  expect(site.users.json(...undoArgs(fixed)).notices).toEqual([expect.stringContaining('README is not put back')]);
  expect(site.users.files()).toEqual({ ...person('Ann', 1, undefined, note), ...note('gerrit:jo', 2) });
});

test('a commit that no edit made is named as that', async () => {
  const { users: repo } = await siteWith(pair);
  expect(repo.idguard('undo', repo.tip())).toMatchObject({
    status: 2,
    said: expect.stringContaining('not the commit that an edit printed'),
  });
  expect(repo.idguard('undo', 'abcdef').said).toContain('names no commit');
});

test('a clone is told that the commit can be dropped, and undoes many accounts at once', {
  tags: ['slow'],
}, async () => {
  const ids = [1, 2, 3, 4, 5, 6];
  const site = await gerritSite({ notes: person('ann', 1) });
  await site.users.setAccounts(Object.fromEntries(ids.map((id) => [id, { preferredEmail: `${id}@example.com` }])));
  const clone = site.users.checkOut().fetchAccounts();
  const { stdout, said } = clone.idguard(
    'apply',
    saved(ids.map((id) => `remove --email ${id}@example.com --account ${id}\n`).join('')),
  );
  expect(said).toContain('can simply be dropped');
  mustPaste(commandsIn(stdout)[0], '/');
  expect(ids.map((id) => clone.account(id))).toEqual(ids.map((id) => site.users.account(id)));
});
