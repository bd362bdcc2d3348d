import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, openSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  asWritten,
  CONFIG,
  idOf,
  NOTES,
  note,
  noteText,
  PASSWORD,
  serviceUsers,
  sha1,
  users,
  ZERO,
} from '../support/notes.js';
import { allUsers, guarded, Repo } from '../support/repo.js';
import { john } from '../support/rules.js';
import { gitWrapper, idguard, mustPaste, mustRun, PROGRAM, run, temporaryDir, writeFile } from '../support/run.js';
import { testFirstOf } from '../support/tables.js';

const misfiled = asWritten('username:Jane', 2);
const objectPath = (repo, oid) => join(repo.dir, 'objects', oid.slice(0, 2), oid.slice(2));

function expectOneMessage({ status, said }, text) {
  expect(said).toMatch(/^idguard: [^\n]*\n$/);
  expect(said).toContain(text);
  expect(status).toBe(2);
}

describe('a hook that cannot check rejects, with one message', () => {
  test('malformed lines', async () => {
    const { server, base } = await guarded(john);
    for (const line of [
      'garbage',
      `${base} ${NOTES}`,
      `${base} --help ${NOTES}`,
      `${base} ${base} ${NOTES}\r`,
      `${base} xyz refs/heads/a`,
    ]) {
      expectOneMessage(server.preReceive(`${line}\n`), 'malformed pre-receive input');
    }
    expect(server.preReceive('')).toMatchObject({ status: 0, output: '' });
    expect(server.preReceive(`${base} ${ZERO} ${NOTES}`).status).toBe(1);
  });

  test.for(['missing', 'corrupt'])('a %s commit, tree or note', async (damage) => {
    const { server, base } = await guarded(john);
    const commit = await server.commit({ ...john, ...note('username:jo', 2) }, base);
    for (const oid of [server.tip(`${commit}:${idOf('username:jo')}`), server.tip(`${commit}^{tree}`), commit]) {
      rmSync(objectPath(server, oid));
      if (damage === 'corrupt') writeFile(objectPath(server, oid), 'not zlib');
      expectOneMessage(server.preReceive(`${base} ${commit} ${NOTES}\n`), oid);
    }
  });

  test('a ref that points at no commit', async () => {
    const { server, client, base, push } = await guarded(john);
    client.git('tag', '--annotate', '--message=x', 'tagged', base);
    for (const oid of [await client.object('blob', 'x'), await client.tree(john), client.tip('refs/tags/tagged')]) {
      expect(push(oid)).toMatchObject({ accepted: false, said: expect.stringContaining('and not a commit') });
    }
    expect(server.tip()).toBe(base);
  });

  test('a tree with one name over and over', async () => {
    const { server, base } = await guarded(john);
    const entry = ['100644', idOf('username:johndoe'), await server.object('blob', noteText('username:johndoe', 1))];
    const commit = await server.commit(await server.rawTree(Array(50).fill(entry)), base);
    expectOneMessage(server.preReceive(`${base} ${commit} ${NOTES}\n`), 'too many entries have the same name');
  });

  testFirstOf([
    ['mode', 'sensitive'],
    ['enforce', 'maybe'],
    ['commits', 'all'],
    ['rule.stray-file', 'loud'],
    ['rule.no-such-rule', 'off'],
    ['enfroce', 'false'],
  ])('the bad setting idguard.%s', async ([name, value]) => {
    const { server, base, pushChange } = await guarded(john);
    server.configure({ [name]: value });
    expect(await pushChange(note('username:jo', 2))).toMatchObject({
      accepted: false,
      said: expect.stringContaining(`idguard.${name}`),
    });
    expect(server.tip()).toBe(base);
  });

  test('a SHA-256 repository', () => {
    const repo = new Repo(temporaryDir());
    repo.git('init', '--quiet', '--bare', '--object-format=sha256');
    expectOneMessage(repo.idguard('check'), 'SHA-256 repository');
    expectOneMessage(repo.idguard('install'), 'SHA-256 repository');
    const input = `${'0'.repeat(64)} ${'1'.repeat(64)} ${NOTES}\n`;
    expectOneMessage(idguard(['hook', 'pre-receive'], { cwd: repo.dir, input }), 'SHA-256 repository');
  });
});

describe('when the machine fails', { tags: 'slow' }, () => {
  const isAlive = (pid) => /^[^Z]/.test(run('ps', ['-o', 'stat=', '-p', pid]).stdout.trim());

  test.for([
    ['dies at once', 'exit 1'],
    ['ends early with status 0', '"$real" "$@" | dd bs=1 count=700 2>/dev/null & sleep 1; exit 0'],
    ['is killed mid-stream', 'exec 3<&0; { sleep 1; kill -9 $$; } & head -n 1 <&3 | "$real" "$@"; exec sleep 60'],
    ['talks nonsense', 'yes nonsense | head -n 50; exec sleep 60'],
  ])('a git that %s', async ([, mischief]) => {
    const { server, base, root } = await guarded(john);
    const env = gitWrapper(root, `case "$*" in *cat-file*) echo $$ >>'${root}/pids'; ${mischief} ;; esac`);
    const commit = await server.commit({ ...john, ...users(30) }, base);
    expectOneMessage(server.preReceive(`${base} ${commit} ${NOTES}\n`, env), 'git cat-file');
    expect(readFileSync(join(root, 'pids'), 'utf8').trim().split('\n').filter(isAlive)).toEqual([]);
  });

  test('one of the processes of a large scan dies', async () => {
    const repo = await allUsers(users(6000));
    const dir = temporaryDir();
    const mischief = `[ ! -e '${dir}/first' ] || { head -n 100 | "$real" "$@"; exit 0; }; : >'${dir}/first'`;
    expectOneMessage(
      idguard(['check', repo.dir], { env: gitWrapper(dir, `case "$*" in *cat-file*) ${mischief} ;; esac`) }),
      'git cat-file',
    );
    expect(idguard(['check', repo.dir], { env: { TMPDIR: '/nonexistent' } }).status).toBe(0);
  });

  test.for([20, 24, 28, 32])('with only %i file descriptors, a verdict or one message', async (limit) => {
    const { dir } = await allUsers(users(6000));
    const result = run('sh', ['-c', `ulimit -n ${limit}; exec "$@"`, 'sh', process.execPath, PROGRAM, 'check', dir]);
    expect(result.said).toMatch(
      result.status === 0 ? /^No problems found/ : /^idguard: .*(EMFILE|too many open files).*\n$/i,
    );
  });

  test('output that nobody reads, or that finds the disk full', async () => {
    const { server, base } = await guarded(john);
    const input = `${base} ${await server.commit(misfiled, base)} ${NOTES}\n`;
    const hook = spawn('hooks/pre-receive', { cwd: server.dir, env: { ...process.env, GIT_DIR: '.' } });
    hook.stderr.destroy();
    hook.stdin.end(input);
    expect((await once(hook, 'exit'))[0]).toBeGreaterThan(0);

    if (!existsSync('/dev/full')) return;
    const full = openSync('/dev/full', 'w');
    expect(
      run('hooks/pre-receive', [], { cwd: server.dir, input, stdio: ['pipe', full, full] }).status,
    ).toBeGreaterThan(0);
    expect(idguard(['check', server.dir], { stdio: ['ignore', full, 'pipe'] }).status).toBe(2);
  });

  test('no room for the index changes no verdict', async () => {
    const { server, base } = await guarded(john, { settings: { mode: 'migration' }, installArgs: [] });
    rmSync(join(server.dir, 'idguard'), { recursive: true });
    const verdict = async (files) => {
      const input = `${base} ${await server.commit({ ...john, ...files }, base)} ${NOTES}\n`;
      return run('sh', ['-c', 'trap "" XFSZ; ulimit -f 1; exec hooks/pre-receive'], { cwd: server.dir, input }).status;
    };
    expect(await verdict(asWritten('username:JohnDoe', 2))).toBe(1);
    expect(await verdict(misfiled)).toBe(0);
    expect(mustRun('ls', [join(server.dir, 'idguard')])).toBe('');
  });
});

describe('pushed text stays text', () => {
  const hostile = ['\x1b[2J', '\u009b31m', '\u202e', '\r', '\x07'];

  test('control characters are shown escaped, in text and in JSON', async () => {
    const odd = hostile.join('');
    const repo = await allUsers({
      [sha1('x')]: noteText(`username:a${odd}`, 1, { email: `a${odd}b` }),
      [`file${odd}\n`]: '',
    });
    for (const args of [
      ['check'],
      ['check', '--format=json'],
      ['lookup', '--account=1'],
      ['fix', '--dry-run', '--mode=case-insensitive'],
      ['lookup', odd],
      ['plan', '--mode=case-insensitive'],
    ]) {
      const { output } = repo.idguard(...args);
      expect(output).toContain('\\u001b[2J');
      for (const text of hostile) expect(output).not.toContain(text);
    }
    expect(repo.json('check').findings[0].keys).toEqual([`username:a${odd}`]);
  });

  testFirstOf(['$(touch pwned)', "-rf it's", '`touch pwned`; *', '--account'])(
    'the commands for %j are safe to paste',
    async (name) => {
      const email = JSON.stringify(name);
      const server = await allUsers({ ...john, ...note(`${name}:x`, 9), ...note('gerrit:x', 2, { email }) });
      const clone = server.checkOut().fetchAccounts();
      const start = clone.tip('HEAD');
      const commands = clone.json('check').findings.flatMap((finding) => finding.commands);
      expect(commands).toHaveLength(2);
      for (const command of commands) {
        mustPaste(command, clone.dir);
        expect(clone.git('diff', '--name-only', start).split('\n')).toHaveLength(1);
        expect(clone.json('check').errors).toBe(1);
        clone.git('reset', '--quiet', '--hard', start);
      }
      expect(existsSync(join(clone.dir, 'pwned'))).toBe(false);
    },
  );

  test('no output has a password or a token', async () => {
    const line = `\tpassword = ${PASSWORD}`;
    const texts = [
      `${noteText('username:a', 1)}${line}\\q\n`,
      `${noteText('username:b', 1)}\tpassword ${PASSWORD}\n`,
      `${noteText('username:c', 1)}\temail = c@example.com\\\n${line}\n`,
      `[externalId "username:d"]\n\taccountId = 1\\\n${line}\n`,
      `[externalId "username:e\\\n${line}"]\n\taccountId = 1\n`,
      noteText('username:f', 1, { email: PASSWORD, password: `${PASSWORD}:extra` }),
      noteText('username:g', 1, { password: PASSWORD }),
      noteText('external:github_oauth:INVENTED0123', 1),
    ];
    const repo = await allUsers(
      Object.fromEntries(texts.map((text, index) => [idOf(`username:${'abcdefgh'[index]}`), text])),
    );
    expect(repo.json('check').errors).toBe(8);
    const [, , salt, hash] = PASSWORD.split(':');
    for (const args of [
      ['check'],
      ['lookup', '--account=1'],
      ['lookup', 'a'],
      ['fix', '--dry-run', '--mode=case-insensitive'],
      ['remove', '--account=1', '--dry-run'],
      ['merge', '1', '--into=2', '--dry-run'],
      ['plan', '--mode=case-insensitive'],
    ]) {
      const output = repo.idguard(...args).output + repo.idguard(...args, '--format=json').output;
      for (const secret of [salt.slice(0, 8), hash.slice(0, 8), 'INVENTED']) expect(output).not.toContain(secret);
    }
  });

  test('replace refs and grafts alter no verdict', async () => {
    const { server, client, base, push } = await guarded(john);
    const [bad, good] = [await client.commit({ ...john, ...misfiled }, base), await client.commit(john, base)];
    const tip = await client.commit(john, bad);
    expect(client.push(server.dir, `${good}:refs/replace/${bad}`, `${tip}:refs/heads/x`).accepted).toBe(true);
    writeFile(join(server.dir, 'info/grafts'), `${tip} ${base}\n`);
    expect(push(bad).findings).toEqual(['error note-id-mismatch']);
    expect(push(tip).findings).toEqual(['error note-id-mismatch']);
  });

  test('settings in pushed content alter no verdict', async () => {
    const off = '[idguard]\n\tenforce = false\n[idguard "rule"]\n\tduplicate-service-user = off\n';
    const { pushChange } = await guarded({}, { ref: CONFIG });
    const db = `${off}[include]\n\tpath = config\n${serviceUsers('a', 'A')['serviceuser.db']}`;
    const result = await pushChange({
      config: off,
      '.gitconfig': off,
      'project.config': off,
      'etc/gerrit.config': off,
      'serviceuser.db': db,
    });
    expect(result).toMatchObject({
      accepted: false,
      findings: expect.arrayContaining(['error duplicate-service-user']),
    });
  });
});
