import { expect, test } from 'vitest';
import { followUpOf } from '../support/advice.js';
import { expectRefusal, pair, siteWith } from '../support/edits.js';
import { CONFIG, fanOut, NOTES, note, noteText, person, serviceUsers } from '../support/notes.js';
import { commandsIn, mustPaste, saved } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const undoArgs = ({ undo }) => undo.split(' ').slice(1, 3);

test('it keeps what has come since, in the notes, the accounts and the service users', async () => {
  const site = await siteWith(pair, serviceUsers('Bob', 'ann'));
  const { users: repo, projects } = site;
  const { undo } = repo.json('merge', '2', '--into', '1', '--allow', 'service-user');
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
  expectRefusal(repo, undoArgs(first), 'already undone');
  repo.json(...undoArgs(undone));
  expect(preferred()).toEqual([false, false]);
});

const afterLogin = (repo, ...notes) => repo.set(NOTES, Object.assign(repo.files(), ...notes), repo.tip());

test('a key goes back to its old name or account, and keeps the address and the password that have come since', async () => {
  const { users: repo } = await siteWith({ ...person('bob', 1, 'ray@example.com'), ...person('di', 2) });
  const plan = 'rename bob e1\nmove gerrit:di --to 1\nadd oauth:7 --account 2\nadd oauth:8 --account 2\n';
  const { undo } = repo.json('apply', saved(plan));
  const [email, password] = ['new@example.com', 'bcrypt0:4:AAAAAAAAAAAAAAAAAAAAAA==:AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA'];
  const others = [note('gerrit:di', 1, { email: 'di@example.com' }), note('oauth:7', 2, { email: 'o@example.com' })];
  await afterLogin(repo, note('gerrit:e1', 1, { email }), note('username:e1', 1, { password }), ...others);
  await repo.setAccounts({ 1: { preferredEmail: email } });
  mustPaste(undo, '/');
  expect(repo.files()).toEqual({
    ...note('gerrit:bob', 1, { email }),
    ...note('username:bob', 1, { password }),
    ...person('di', 2, 'di@example.com'),
    ...note('mailto:o@example.com', 2, { email: 'o@example.com' }),
  });
  expect(repo.json('check')).toMatchObject({ errors: 0 });
  expect(repo.account(1)).toContain(email);
});

test('after a merge, an address that a login has copied goes back with its own account', async () => {
  const notes = { ...person('bob', 1, 'ray@example.com'), ...person('di', 2, 'diaz@example.com') };
  const { users: repo } = await siteWith(notes);
  const { undo } = repo.json('apply', saved('merge 2 --into 1\nrename gerrit:bob gerrit:e1\n'));
  await afterLogin(repo, note('gerrit:e1', 1, { email: 'diaz@example.com' }));
  await repo.setAccounts({ 1: { preferredEmail: 'diaz@example.com' } });
  mustPaste(undo, '/');
  expect(repo.files()).toEqual(notes);
  expect(repo.json('check').findings).toEqual([]);
});

test('so does an address that a login has stored in a note which the edit only moved', async () => {
  const notes = { ...person('Old', 1, 'roy@example.com'), ...person('New', 2, 'Roy@example.com') };
  const { users: repo } = await gerritSite({ notes, config: '' });
  const plan = 'remove --email roy@example.com --account 1\nmigrate --to case-insensitive\n';
  const { undo } = repo.json('apply', saved(plan));
  await afterLogin(repo, note('gerrit:New', 2, { email: 'roy@example.com' }));
  mustPaste(undo, '/');
  expect(repo.files()).toEqual(notes);
});

test('a preferred email that comes back follows the address that its note has now', async () => {
  const { users: repo } = await siteWith({
    ...person('bob', 1, 'ray@example.com'),
    ...person('di', 2, 'diaz@example.com'),
  });
  const { undo } = repo.json('merge', '2', '--into', '1');
  await afterLogin(repo, note('gerrit:di', 1, { email: 'new@example.com' }));
  mustPaste(undo, '/');
  expect(repo.account(2)).toContain('preferredEmail = new@example.com');
});

test('a preferred email that was chosen since stays, and so does the owner of a renamed service user', async () => {
  const site = await siteWith(pair, serviceUsers('Bob'));
  const { undo } = site.users.json('apply', saved('remove --email ray@example.com --account 1\nrename Bob diaz\n'));
  await site.users.setAccounts({ 1: { preferredEmail: 'other@example.com' } });
  const db = (name) => ({ 'serviceuser.db': `[user "${name}"]\n\tcreatedBy = admin\n\towner = abc\n` });
  await site.projects.set(CONFIG, db('diaz'), site.projects.tip(CONFIG));
  mustPaste(undo, '/');
  expect(site.users.files()).toEqual(pair);
  expect(site.users.account(1)).toContain('other@example.com');
  expect(site.projects.files(CONFIG)).toEqual(db('Bob'));
});

test('one run names all that cannot be taken back, and after its commands the undo goes through', {
  tags: ['slow'],
}, async () => {
  const names = ['moved', 'renamed', 'gone', 'taken', 'variant', 'mail'];
  const people = names.map((name, place) => note(`gerrit:${name}`, place + 1, { email: `${name}@example.com` }));
  const site = await gerritSite({
    // Account 10 has the names that would be suggested first.
    notes: Object.assign(note('username:ci', 9), note('gerrit:taken-7', 10), note('username:variant-8', 10), ...people),
    project: serviceUsers('ci', 'old'),
    config: '',
  });
  const repo = site.users;
  const lines = names.map((name, place) => `rename ${name} e${place + 1}\n`);
  const result = repo.json(
    'apply',
    saved(`${lines.join('')}remove --email mail@example.com --account 6\nunregister old\n`),
  );
  const since =
    'move gerrit:e1 --to 9\nrename e2 x2\nremove gerrit:e3\nadd gerrit:taken --account 7\nadd gerrit:VARIANT --account 8\n';
  await repo.addAccounts(7, 8, 9);
  expect(repo.json('apply', saved(`${since}add mailto:mail@example.com --account 7\n`)).refusal).toBe(null);
  const entries = `${serviceUsers('ci')['serviceuser.db']}[user "old"]\n\tcreatedBy = another\n`;
  await site.projects.set(CONFIG, { 'serviceuser.db': entries }, site.projects.tip(CONFIG));

  expectRefusal(repo, undoArgs(result), '7 conflicts prevent this undo');
  expect(repo.json(...undoArgs(result)).failures).toHaveLength(7);
  mustPaste(commandsIn(repo.idguard(...undoArgs(result)).stdout), '/');
  mustPaste(result.undo, '/');
  expect(repo.files()).toMatchObject(Object.assign({}, ...people));
  expect(site.projects.files(CONFIG)).toEqual(serviceUsers('ci', 'old'));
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
  expect(site.users.json(...undoArgs(fixed)).notices).toEqual([expect.stringContaining('README is not restored')]);
  expect(site.users.files()).toEqual({ ...person('Ann', 1, undefined, note), ...note('gerrit:jo', 2) });
});

test('the migration that an undo asks for goes through, though the undo has brought duplicates back', async () => {
  const notes = { ...person('bob', 1), ...person('Bob', 2) };
  const site = await gerritSite({ notes, config: '' });
  const repo = site.users;
  const { undo } = repo.json('apply', saved('merge 2 --into 1\nmigrate --to case-insensitive\n'));
  await afterLogin(repo, person('Cy', 3, undefined, note));
  site.setConfig(CASE_INSENSITIVE);
  mustPaste(followUpOf(mustPaste(undo, '/').stdout)[0], '/');
  expect(repo.files()).toEqual({ ...notes, ...person('Cy', 3) });
});

test('a commit that no edit made is named as that', async () => {
  const { users: repo } = await siteWith(pair);
  expect(repo.idguard('undo', repo.tip())).toMatchObject({
    status: 2,
    said: expect.stringContaining('cannot be undone by idguard'),
  });
  expect(repo.idguard('undo', 'abcdef').said).toContain('there is no commit');
});

test('a clone is told how to undo an edit of many accounts, and undoes many accounts at once', {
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
  expect(said).toContain('on all its refs at once');
  mustPaste(commandsIn(stdout)[0], '/');
  expect(ids.map((id) => clone.account(id))).toEqual(ids.map((id) => site.users.account(id)));
});
