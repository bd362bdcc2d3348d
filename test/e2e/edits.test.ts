import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectRefusal } from '../support/edits.js';
import {
  asWritten,
  CONFIG,
  fanned,
  fanOut,
  idOf,
  many,
  NOTES,
  note,
  noteText,
  PASSWORD,
  serviceUsers,
  sha1,
  users,
  utf16,
} from '../support/notes.js';
import { allUsers, guarded, Repo } from '../support/repo.js';
import { gitWrapper, idguard, mustRun, snapshot, temporaryDir, writeFile } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const john = note('username:johndoe', 1);
const mixed = (count) => many(count, (index) => asWritten(`gerrit:Mixed${index}`, 1));
const blobs = (repo, revision?) => Object.values(repo.listing(revision)).sort();

describe('migrate', () => {
  test('there and back keeps every note, in one commit and one pack each', async () => {
    const odd = {
      [sha1('gerrit:Odd')]: '; by hand\r\n[externalId "gerrit:Odd"]\r\naccountId=2',
      ...asWritten('mailto:Jo@Example.com', 2),
    };
    const repo = await allUsers({ ...fanOut({ ...users(200), ...mixed(200), ...odd }), README: 'kept' });
    const start = repo.tip();
    repo.git('gc', '--quiet');

    expect(repo.json('migrate', '--to', 'case-insensitive').changes).toHaveLength(201);
    expect(repo.tip(`${NOTES}^`)).toBe(start);
    expect(repo.git('count-objects')).toMatch(/^0 objects/);
    expect(blobs(repo)).toEqual(blobs(repo, start));
    expect(repo.json('check').counts).toEqual({ 'stray-file': 1 });
    expect(repo.json('migrate', '--to', 'case-insensitive')).toMatchObject({ status: 0, newCommit: null, changes: [] });

    repo.idguard('migrate', '--to', 'case-sensitive');
    expect(repo.tip(`${NOTES}^{tree}`)).toBe(repo.tip(`${start}^{tree}`));
    repo.git('fsck', '--strict');
  });

  test('a half-migrated site, with one note under both ids', async () => {
    const repo = await allUsers({
      ...note('username:Done', 1),
      ...asWritten('username:Due', 2),
      ...note('gerrit:Both', 3),
      ...asWritten('gerrit:Both', 3),
    });
    expect(
      repo
        .json('migrate', '--to', 'case-insensitive')
        .changes.map(({ action }) => action)
        .sort(),
    ).toEqual(['merge', 'move']);
    expect(repo.files()).toEqual({
      ...note('username:Done', 1),
      ...note('username:Due', 2),
      [idOf('gerrit:Both')]: `${noteText('gerrit:Both', 3)}\n`,
    });
  });

  test('with duplicates it lists them all, and picks no winner', async () => {
    const pairs = many(30, (index) => ({
      ...asWritten(`username:dup${index}`, 1),
      ...asWritten(`username:Dup${index}`, 2),
    }));
    const repo = await allUsers({ ...pairs, ...note('mailto:a@example.com', 2, { email: 'a@example.com' }) });
    const { duplicates } = expectRefusal(
      repo,
      ['migrate', '--to', 'case-insensitive'],
      '30 names are stored more than once',
    );
    expect(duplicates).toHaveLength(30);
    expect(duplicates[0]).toContainEqual({
      key: 'username:Dup0',
      account: 2,
      path: sha1('username:Dup0'),
      emails: ['a@example.com'],
      commands: [`idguard remove --account 2 -C ${repo.dir}`],
    });
  });

  test.for([
    ['would overwrite', { ...mixed(1), [idOf('gerrit:Mixed0')]: 'unreadable' }],
    ['would overwrite', { ...mixed(1), [idOf('gerrit:Mixed0')]: noteText('username:other', 2) }],
    ['hides 20 notes', { ...fanOut(mixed(20)), ['0'.repeat(40)]: '' }],
  ])('it refuses: %s', async ([text, files]) => {
    expectRefusal(await allUsers(files), ['migrate', '--to', 'case-insensitive'], text);
  });

  test("it refuses a site's own repository while Gerrit runs in a mode that would not find the result", async () => {
    const site = await gerritSite({ notes: mixed(3), config: '' });
    const migrate = ['migrate', '--to', 'case-insensitive'];
    expect(site.users.json(...migrate, '--dry-run').notices).toEqual([
      expect.stringContaining('cannot be told whether Gerrit is running'),
    ]);
    writeFile(join(site.dir, 'logs/gerrit.pid'), `${process.pid}\n`);
    expectRefusal(site.users, migrate, 'Gerrit is running');
    site.setConfig(`${CASE_INSENSITIVE}userNameCaseInsensitiveMigrationMode = true\n`);
    expect(site.users.json(...migrate)).toMatchObject({ status: 0, notices: [] });
  });

  test('the whole story, through the hook', async () => {
    const notes = {
      ...asWritten('username:JohnDoe', 1),
      ...asWritten('gerrit:JohnDoe', 1),
      ...asWritten('username:johndoe', 2),
      ...asWritten('username:BuildBot', 3),
      ...asWritten('gerrit:buildbot', 3),
      ...asWritten('gerrit:BUILDBOT', 3),
    };
    const site = await gerritSite({ notes, config: '' });
    site.users.install();
    const clone = site.users.checkOut();
    clone.configure({ mode: 'case-sensitive' });
    const push = () => clone.push('origin', `HEAD:${NOTES}`).accepted;

    expect(clone.json('check').errors).toBe(2);
    expect(clone.idguard('migrate', '--to', 'case-insensitive').status).toBe(1);
    expect(clone.idguard('rename', 'johndoe', 'john.doe2').status).toBe(0);
    expect(clone.idguard('remove', 'gerrit:BUILDBOT').status).toBe(0);
    expect(push()).toBe(true);

    const { next } = clone.json('migrate', '--to', 'case-insensitive');
    expect(next.join(' ')).toMatch(
      /MigrationMode to true.*push origin HEAD:refs.*cache sshkeys.*MigrationMode to false/,
    );
    expect(push()).toBe(false);
    site.setConfig(`${CASE_INSENSITIVE}userNameCaseInsensitiveMigrationMode = true\n`);
    expect(push()).toBe(true);
    site.setConfig(CASE_INSENSITIVE);

    expect(site.users.json('check')).toMatchObject({ mode: 'case-insensitive', findings: [] });
    expect(site.users.json('lookup', 'JOHNDOE').keys[0].match).toMatchObject({ key: 'username:JohnDoe', account: 1 });
  });
});

describe('fix', () => {
  const jo = noteText('username:jo', 2);
  const joId = idOf('username:jo');

  test.for([
    ['a wrong id', { [sha1('username:jo\n')]: jo }, { [joId]: jo }],
    [
      'two swapped notes',
      { [joId]: noteText('username:johndoe', 1), [idOf('username:johndoe')]: jo },
      { ...john, [joId]: jo },
    ],
    ['a byte-order mark', { [joId]: `\ufeff${jo}` }, { [joId]: jo }],
    ['UTF-16 under a wrong id', { [sha1('x')]: utf16(jo) }, { [joId]: jo }],
    ['a file name that is no id', { 'jo.txt': jo, README: 'kept' }, { [joId]: jo }],
    ['a backup of a note that is there', { [joId]: jo, 'jo.bak': `${jo}\temail = old@example.com\n` }, { [joId]: jo }],
    ['a backup of a note that is not', { ...john, 'jo.bak': jo }, { ...john, [joId]: jo }],
    [
      'a copy that says less',
      { [joId]: `${jo}\temail = jo@example.com\n`, [sha1('x')]: jo },
      { [joId]: `${jo}\temail = jo@example.com\n` },
    ],
    ['a note left at the root', { ...fanOut(users(20)), ...john }, fanOut({ ...users(20), ...john })],
    [
      'a copy left at the root',
      { ...fanOut({ ...users(20), ...john }), ...john },
      fanOut({ ...users(20), [idOf('username:johndoe')]: `${Object.values(john)}\n` }),
    ],
    [
      'a note that hides the rest',
      { ...fanOut(users(20)), ['0'.repeat(40)]: jo },
      fanOut({ ...users(20), [joId]: jo }),
    ],
    ['a subdirectory that hides the rest', { ...users(20), [`00/${joId.slice(2)}`]: jo }, { ...users(20), [joId]: jo }],
    ['a stray file that hides the rest', { ...users(20), '00/README': 'gone' }, users(20)],
    [
      'upper case out of order',
      { ...users(20), [idOf('username:johndoe').toUpperCase()]: noteText('username:johndoe', 1) },
      { ...users(20), ...john },
    ],
  ])('%s', async ([, before, after]) => {
    const repo = await allUsers(before);
    expect(repo.json('fix')).toMatchObject({ status: 0, newCommit: repo.tip() });
    expect(repo.files()).toEqual(after);
    expect(repo.json('fix')).toMatchObject({ status: 0, newCommit: null });
  });

  test('it repairs what it can, and lists what needs a person', async () => {
    const email = { email: 'a@example.com' };
    const hard = {
      ...note('username:johndoe', 1, email),
      ...asWritten('username:JohnDoe', 2),
      ...asWritten('gerrit:SameEmail', 3, email),
      ...note('gerrit:CORP\\jo', 3),
      [sha1('a')]: noteText('gerrit:twice', 1),
      [sha1('b')]: noteText('gerrit:twice', 2),
      [sha1('c')]: '[broken',
    };
    const repo = await allUsers({ ...hard, ...asWritten('username:Easy', 3) });
    const { status, said: stdout } = repo.idguard('fix', '--mode', 'case-insensitive');
    expect(stdout).not.toContain('idguard fix');
    expect(status).toBe(1);
    expect(repo.files()).toEqual({ ...hard, ...note('username:Easy', 3) });
    for (const text of [
      'These need a person',
      "its place belongs to 'username:johndoe'",
      '(duplicate-email)',
      'unescaped backslash',
      'invalid-note',
    ]) {
      expect(stdout).toContain(text);
    }
  });

  test('with no mode set it goes by the tree, or refuses', async () => {
    const repo = await allUsers(mixed(10));
    expect(repo.json('fix')).toMatchObject({
      status: 0,
      mode: 'case-sensitive',
      changes: [],
      notices: [expect.stringContaining('goes by the tree')],
    });
    repo.idguard('rename', 'Mixed1', 'Other');
    expect(repo.listing()).toHaveProperty([sha1('gerrit:Other')]);
    expect(repo.json('fix', '--mode', 'case-insensitive').changes).toHaveLength(10);

    const unclear = await allUsers({ ...john, ...mixed(2) });
    for (const args of [['fix'], ['rename', 'johndoe', 'John'], ['add', 'gerrit:Jo', '--account', '2']])
      expectRefusal(unclear, args, 'depends on the');
    expect(unclear.json('remove', 'gerrit:Mixed0').status).toBe(0);
  });

  test('a tree with one name twice loses no note', async () => {
    const repo = await allUsers();
    const keys = Array.from({ length: 3000 }, (_, index) => `gerrit:u${index}`)
      .filter((key) => idOf(key).startsWith('ff'))
      .slice(0, 3);
    const directoryOf = (some) =>
      repo.tree(Object.fromEntries(some.map((key) => [idOf(key).slice(2), noteText(key, 1)])));
    const entries = [
      ['40000', 'ff', await directoryOf(keys.slice(0, 2))],
      ['40000', 'ff', await directoryOf(keys.slice(1))],
    ];
    await repo.set(NOTES, await repo.rawTree(entries));
    expect(
      repo
        .json('check', '--rule', 'hidden-note')
        .findings.flatMap((finding) => finding.keys)
        .sort(),
    ).toEqual(keys.slice(0, 2).sort());
    expectRefusal(repo, ['remove', keys[2]], 'twice');
    expect(repo.json('fix').status).toBe(0);
    expect(keys.map((key) => repo.json('lookup', key).found)).toEqual([true, true, true]);
    expect([repo.json('check').findings, repo.git('ls-tree', '--name-only', NOTES)]).toEqual([[], 'ff']);
  });

  test('a chain of notes that each wait for the next is moved, or left whole', async () => {
    const chain = many(50, (index) => ({ [idOf(`gerrit:u${index}`)]: noteText(`gerrit:u${index + 1}`, 1) }));
    expect((await allUsers(chain)).json('fix').changes).toHaveLength(50);
    expect((await allUsers({ ...chain, ...note('gerrit:u50', 2) })).json('fix')).toMatchObject({
      status: 1,
      changes: [],
    });
  });

  test('it respells service users, and keeps their fields', async () => {
    const notes = { ...note('username:Bot', 1), ...note('username:ci', 2) };
    const site = await gerritSite({ notes, project: serviceUsers('bot', 'CI', 'ci') });
    expect(site.idguard('fix').status).toBe(0);
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('Bot', 'ci'));
  });

  test('--amend lets a rejected push go again', async () => {
    const { server, base } = await guarded(john);
    const clone = server.checkOut();
    clone.edit(asWritten('username:Jane', 2));
    const authorship = () => clone.git('log', '--format=%P %an %ad %B', '-1');
    const before = authorship();
    expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(false);
    expect(clone.json('fix', '--amend', '--mode=case-insensitive')).toMatchObject({ status: 0, notices: [] });
    expect([authorship(), clone.tip('HEAD^')]).toEqual([before, base]);
    expect(clone.push('origin', `HEAD:${NOTES}`).accepted).toBe(true);
    expectRefusal(server, ['fix', '--amend'], 'is for a clone');
  });
});

describe('remove', () => {
  const files = {
    ...john,
    ...asWritten('username:JohnDoe', 2),
    ...note('mailto:jd@example.com', 2),
    ...note('gerrit:x', 3),
  };

  test('keys, by their exact spelling', async () => {
    const repo = await allUsers(files);
    expectRefusal(repo, ['remove', 'gerrit:x', 'username:JOHNDOE'], 'Give the key as it is stored');
    repo.idguard('remove', 'username:JohnDoe', 'gerrit:x');
    expect(repo.files()).toEqual({ ...john, ...note('mailto:jd@example.com', 2) });
  });

  test('accounts, but not the last note', async () => {
    const repo = await allUsers({ ...fanOut(files), 'ff.txt': noteText('gerrit:hidden', 2) });
    repo.idguard('remove', '--account', '2', '--account', '3');
    expect(repo.files()).toEqual(fanOut(john));
    expectRefusal(repo, ['remove', '--account', '2'], 'has no external IDs');
    expect(expectRefusal(repo, ['remove', '--account', '1'], 'the hook would reject').findings[0].rule).toBe(
      'mass-removal',
    );
    repo.git('fsck', '--strict');
  });

  test('a key that two accounts have needs --account', async () => {
    const repo = await allUsers({ ...john, [sha1('x')]: noteText('username:johndoe', 2) });
    expectRefusal(repo, ['remove', 'username:johndoe'], 'is ambiguous');
    repo.idguard('remove', 'username:johndoe', '--account', '2');
    expect(repo.files()).toEqual(john);
  });

  test('a result that the hook would reject is refused', async () => {
    const files = {
      ...fanOut(users(20)),
      [`00/${'0'.repeat(38)}`]: noteText('gerrit:first', 2),
      [`01${'0'.repeat(38)}`]: '',
    };
    const { findings } = expectRefusal(await allUsers(files), ['remove', 'gerrit:first'], 'the hook would reject');
    expect(findings).toMatchObject([{ rule: 'invalid-note' }, { rule: 'hidden-note' }]);
  });
});

describe('rename', () => {
  test('both keys change, and every other byte stays', async () => {
    const text = (key) =>
      `# Jos\xe9\r\n[externalId "${key}"] ; "x"\r\n\taccountId = 1\r\n\tpassword = ${PASSWORD}\r\n[externalId "${key}"]\n\tother = 1`;
    const mail = note('mailto:jo@example.com', 1);
    const repo = await allUsers({
      [idOf('username:Jo')]: Buffer.from(text('username:Jo'), 'latin1'),
      ...note('gerrit:jo', 1),
      ...mail,
    });
    expect(repo.json('rename', 'JO', 'A$&b').notices).toContainEqual(expect.stringContaining("may name 'Jo'"));
    expect(repo.files()).toEqual({
      [idOf('username:A$&b')]: text('username:A$&b'),
      ...note('gerrit:A$&b', 1),
      ...mail,
    });
    repo.idguard('rename', 'gerrit:A$&b', 'gerrit:CORP\\jo');
    expect(repo.read(idOf('gerrit:CORP\\jo'))).toBe(noteText('gerrit:CORP\\\\jo', 1));
  });

  test('a name taken in any case, an unknown one and an ambiguous one are refused', async () => {
    const repo = await allUsers({ ...john, ...asWritten('username:JohnDoe', 2), ...asWritten('gerrit:Taken', 3) });
    repo.configure({ mode: 'migration' });
    expectRefusal(repo, ['rename', 'johndoe', 'new user'], 'does not allow the username');
    expect(repo.idguard('rename', 'johndoe', 'NEW-NAME').status).toBe(2);
    expectRefusal(repo, ['rename', 'johndoe', 'TAKEN'], 'is taken by');
    expectRefusal(repo, ['rename', 'johndoe', 'JOHNDOE'], 'is taken by');
    expectRefusal(repo, ['rename', 'nobody', 'x'], 'no account has the name');
    expectRefusal(repo, ['rename', 'JOHNDOE', 'x'], 'is ambiguous');
    expect(repo.idguard('rename', 'johndoe', 'a\nb').status).toBe(2);
    expect(repo.idguard('rename', 'Taken', 'TAKEN').status).toBe(0);
  });

  test('a name that two accounts spell alike needs --account, or the whole key', async () => {
    const files = { ...asWritten('gerrit:john', 1), ...asWritten('username:John', 1), ...asWritten('gerrit:John', 2) };
    const repo = await allUsers(files);
    repo.configure({ mode: 'case-sensitive' });
    expectRefusal(repo, ['rename', 'John', 'john2'], 'is ambiguous');
    for (const args of [
      ['John', 'john2', '--account=2'],
      ['gerrit:John', 'gerrit:john2'],
    ]) {
      expect(repo.json('rename', ...args, '--dry-run').changes).toMatchObject([
        { key: 'gerrit:John', newKey: 'gerrit:john2', account: 2 },
      ]);
    }
  });

  test('a place that another note has is not overwritten', async () => {
    const repo = await allUsers({ ...john, [idOf('username:jd')]: noteText('gerrit:misfiled', 2) });
    expectRefusal(repo, ['rename', 'johndoe', 'jd'], "would overwrite 'gerrit:misfiled'");
  });

  test('a full directory is split', async () => {
    const repo = await allUsers({ ...users(256), 'jo.txt': noteText('username:jo', 2) });
    repo.idguard('rename', 'user1', 'one');
    expect(repo.listing()).toHaveProperty([idOf('gerrit:one')]);
    repo.idguard('fix');
    expect(Object.keys(repo.listing()).filter((path) => path === fanned(path.replace('/', '')))).toHaveLength(257);
  });
});

describe('register', () => {
  const notes = { ...note('username:BuildBot', 1), ...note('username:admin', 2) };

  test('under the stored spelling, with the rest untouched', async () => {
    const old = '# ours\r\n[user "admin"]\r\n\tcreatedBy = x';
    const { projects } = await gerritSite({
      notes,
      project: { 'project.config': 'p', 'rules/a': 'b', 'serviceuser.db': old },
    });
    expect(projects.idguard('register', 'BUILDBOT', '--creator', 'Admin', '--owner', sha1('group')).status).toBe(0);
    const { 'serviceuser.db': db, ...rest } = projects.files(CONFIG);
    expect(rest).toEqual({ 'project.config': 'p', 'rules/a': 'b' });
    expect(db.replace(/\w{3}, \d\d \w{3} \d{4} [\d:]{8} \+0000/, 'DATE')).toBe(
      `${old}\r\n[user "BuildBot"]\r\n\tcreatorId = 2\r\n\tcreatedBy = admin\r\n\towner = ${sha1('group')}\r\n\tcreatedAt = DATE\r\n`,
    );
  });

  test('in a clone whose branch has no such file', async () => {
    const site = await gerritSite({ notes });
    const clone = site.projects.checkOut(CONFIG);
    expect(clone.idguard('register', 'buildbot', '--creator', 'admin')).toMatchObject({
      status: 2,
      said: expect.stringContaining('--all-users'),
    });
    clone.idguard('register', 'buildbot', '--creator', 'admin', '--all-users', site.users.dir);
    expect(readFileSync(join(clone.dir, 'serviceuser.db'), 'utf8')).toMatch(/^\[user "BuildBot"\]\n/);
  });

  test("it follows the plugin's settings, and does not write to All-Users", async () => {
    const config = `${CASE_INSENSITIVE}[plugin "serviceuser"]\nblock = build*\nblock = ^ci-.*\ngroup = Service Users\n`;
    const site = await gerritSite({ notes: { ...notes, ...note('username:CI-1', 3) }, config });
    for (const name of ['BuildBot', 'ci-1'])
      expectRefusal(site.projects, ['register', name, '--creator', 'admin'], 'plugin.serviceuser.block');
    expect(site.users.idguard('register', 'admin', '--creator', 'admin')).toMatchObject({
      status: 2,
      said: expect.stringContaining('is All-Users'),
    });
    expect(site.idguard('register', 'admin', '--creator', 'admin').said).toContain("adds its users to 'Service Users'");
    expect(site.projects.idguard('remove', 'username:admin').said).toMatch(
      /is All-Projects, and external IDs are kept in All-Users. Run this there\n$/,
    );
  });

  test.for([
    ['nobody', 'admin', '', "no account has the username 'nobody'"],
    ['BuildBot', 'nobody', '', "no account has the username 'nobody'"],
    ['BuildBot', 'admin', '[user "buildbot"]\n', "already registered, as 'buildbot'"],
    ['BuildBot', 'admin', '[user', 'cannot be read'],
    ['BuildBot', 'admin', '[user "x"]\na = b\\\n', 'would be misread'],
  ])('%s by %s is refused on %j', async ([name, creator, db, text]) => {
    const { projects } = await gerritSite({ notes, project: { 'serviceuser.db': db } });
    expectRefusal(projects, ['register', name, '--creator', creator], text);
  });
});

describe('every edit', () => {
  const files = { ...john, ...asWritten('username:Jane', 2), ...users(1) };
  const migrate = ['migrate', '--to', 'case-insensitive'];

  test.for([
    [migrate],
    [['fix']],
    [['remove', '--account', '1']],
    [['rename', 'johndoe', 'jd']],
    [['register', 'johndoe', '--creator', 'johndoe']],
  ])('%j has a dry run, makes one commit, and can be undone as it says', async ([args]) => {
    const site = await gerritSite({ notes: files });
    const ref = args[0] === 'register' ? CONFIG : NOTES;
    const repo = site.repoOf(ref);
    const [start, before] = [repo.tip(ref), snapshot(site.dir)];
    const planned = repo.json(...args, '--dry-run');
    expect(snapshot(site.dir)).toEqual(before);

    const done = repo.json(...args);
    expect(done).toMatchObject({ status: 0, changes: planned.changes, oldCommit: start, newCommit: repo.tip(ref) });
    expect(repo.tip(`${ref}^`)).toBe(start);
    mustRun('sh', ['-c', done.undo]);
    expect(repo.tip(ref)).toBe(start);
  });

  test('a checked-out tree is kept in step, and refused if dirty', async () => {
    const server = await allUsers(files);
    const clone = server.checkOut();
    clone.git('switch', '--quiet', '--create', 'work');
    for (const path of [idOf('username:johndoe'), sha1('untracked')]) {
      writeFile(join(clone.dir, path), 'edited');
      expectRefusal(clone, migrate, 'uncommitted edits');
      clone.git('stash', '--quiet', '--include-untracked');
    }
    writeFile(join(clone.dir, 'report.json'), '');
    const { undo } = clone.json(...migrate);
    expect(clone.git('status', '--porcelain', '--branch')).toBe('## work\n?? report.json');
    expect(readdirSync(clone.dir)).toContain(idOf('username:Jane'));
    expect(server.tip()).toBe(clone.tip('HEAD^'));
    mustRun('sh', ['-c', undo]);
    expect(readdirSync(clone.dir)).toContain(sha1('username:Jane'));
  });

  test('what was only fetched is edited on the local ref', async () => {
    const clone = (await allUsers(files)).clone();
    clone.git('fetch', '--quiet', 'origin', `${NOTES}:refs/remotes/origin/meta/external-ids`);
    const { movedRef, oldCommit } = clone.json(...migrate);
    expect([movedRef, clone.tip(`${NOTES}^`), clone.tip('origin/meta/external-ids')]).toEqual([
      NOTES,
      oldCommit,
      oldCommit,
    ]);
    expect(clone.json('remove', 'username:Jane').oldCommit).toBe(clone.tip(`${NOTES}^`));

    const linked = new Repo(join(temporaryDir(), 'linked'));
    clone.git('worktree', 'add', '--quiet', '-b', 'work', linked.dir, NOTES);
    linked.edit(note('gerrit:x', 1));
    expectRefusal(clone, ['remove', 'gerrit:x'], 'is checked out');
    clone.git('branch', 'other', NOTES);
    expectRefusal(clone, ['remove', 'gerrit:x'], 'could mean refs/heads/work or refs/heads/other');
  });

  test('in a clone, --gerrit-site alone says that it edits the server', async () => {
    const site = await gerritSite({ notes: files });
    const result = idguard(['fix', '--gerrit-site', site.dir], { cwd: site.users.checkOut().dir });
    expect(result).toMatchObject({ status: 0, said: expect.stringContaining('not the clone that you are in') });
  });

  test.for(['a bare repository', 'a clone'])('a competing ref update loses nothing in %s', async (kind) => {
    const server = await allUsers(files);
    const [repo, ref] = kind === 'a clone' ? [server.checkOut(), 'HEAD'] : [server, NOTES];
    const rival = await repo.commit({ ...files, ...note('username:rival', 3) }, repo.tip(ref));
    const env = gitWrapper(
      temporaryDir(),
      `case "$*" in *update-ref*) "$real" -C '${repo.dir}' update-ref ${ref} ${rival} ;; esac`,
    );
    expect(idguard(['-C', repo.dir, ...migrate], { env })).toMatchObject({
      status: 1,
      said: expect.stringContaining('in the meantime'),
    });
    if (repo !== server) repo.git('reset', '--quiet', '--hard');
    expect(repo.tip(ref)).toBe(rival);
    expect(repo.idguard(...migrate).status).toBe(0);
    expect(blobs(repo, ref)).toEqual(blobs(repo, rival));
  });

  test.for([
    ['in the middle of the pack', '*index-pack*) head -c 3000 | { "$real" "$@"; kill -9 $PPID; }; exit 1'],
    ['before the ref moves', '*update-ref*) kill -9 $PPID; exit 1'],
  ])('a kill %s loses nothing', async ([, mischief]) => {
    const repo = await allUsers(fanOut(mixed(200)));
    const start = repo.tip();
    const env = gitWrapper(temporaryDir(), `case "$*" in ${mischief} ;; esac`);
    expect(idguard(['-C', repo.dir, ...migrate], { env }).status).toBeNull();
    expect(repo.tip()).toBe(start);
    repo.git('fsck', '--strict');
    expect(repo.json(...migrate).changes).toHaveLength(200);
    expect(blobs(repo)).toEqual(blobs(repo, start));
  });
});

test('--amend leaves a commit alone that the server has', async () => {
  const clone = (await allUsers({ ...john, README: '' })).checkOut();
  const start = clone.tip('HEAD');
  expect(clone.json('fix', '--amend').notices).toEqual([expect.stringContaining('on the server already')]);
  expect(clone.tip('HEAD^')).toBe(start);
});
