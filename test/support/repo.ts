import fs from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { CONFIG, NOTES, sha1, userRef } from './notes.js';
import { filesIn, findingsIn, idguard, idguardJson, mustRun, prose, run, temporaryDir, writeFile } from './run.js';

const SMALL = { level: 1, memLevel: 1, windowBits: 9, chunkSize: 512 };
let clock = 1_700_000_000;
let installedHooks = null;

/** A real repository. Its files are written directly, as git would write them: a process for each takes too long. */
export class Repo {
  #written = new Set();

  constructor(dir, gitDir = dir) {
    this.dir = dir;
    this.gitDir = gitDir;
  }

  static bare(dir = join(temporaryDir(), 'All-Users.git')) {
    for (const folder of ['objects/info', 'objects/pack', 'refs/heads', 'refs/tags', 'hooks'])
      fs.mkdirSync(join(dir, folder), { recursive: true });
    fs.writeFileSync(join(dir, 'HEAD'), 'ref: refs/heads/main\n');
    fs.writeFileSync(join(dir, 'config'), '[core]\n\trepositoryformatversion = 0\n\tbare = true\n');
    return new Repo(dir);
  }

  git(...args) {
    return mustRun('git', args, { cwd: this.dir });
  }

  clone(dir = join(temporaryDir(), 'clone')) {
    mustRun('git', ['clone', '--quiet', '--no-local', '--template=', this.dir, dir]);
    return new Repo(dir, join(dir, '.git'));
  }

  /** A clone with the ref fetched and checked out, detached, as admins mostly have it. */
  checkOut(ref = NOTES, dir?) {
    const clone = this.clone(dir);
    clone.git('fetch', '--quiet', 'origin', ref);
    clone.git('checkout', '--quiet', 'FETCH_HEAD');
    return clone;
  }

  async object(type, content) {
    const object = Buffer.concat([Buffer.from(`${type} ${Buffer.byteLength(content)}\0`), Buffer.from(content)]);
    const oid = sha1(object);
    const dir = join(this.gitDir, 'objects', oid.slice(0, 2));
    if (this.#written.has(oid)) return oid;
    this.#written.add(oid);
    fs.mkdirSync(dir, { recursive: true });
    if (!fs.existsSync(join(dir, oid.slice(2)))) fs.writeFileSync(join(dir, oid.slice(2)), deflateSync(object, SMALL));
    return oid;
  }

  /** Writes entries of the form [mode, name, oid] in the given order, valid or not. */
  rawTree(entries) {
    const rows = entries.flatMap(([mode, name, oid]) => [Buffer.from(`${mode} ${name}\0`), Buffer.from(oid, 'hex')]);
    return this.object('tree', Buffer.concat(rows));
  }

  /** Files are by path: content, { mode, content }, { mode, oid }, or undefined for none. */
  async tree(files) {
    const entries = [];
    const directories = new Map();
    for (const [path, file] of Object.entries(files).filter(([, file]) => file !== undefined)) {
      const [name, ...rest] = path.split('/');
      if (rest.length > 0)
        directories.set(name, Object.assign(directories.get(name) ?? {}, { [rest.join('/')]: file }));
      else entries.push([file.mode ?? '100644', name, file.oid ?? (await this.object('blob', file.content ?? file))]);
    }
    for (const [name, inner] of directories) entries.push(['40000', name, await this.tree(inner)]);
    const sortKey = ([mode, name]) => Buffer.from(mode === '40000' ? `${name}/` : name);
    return this.rawTree(entries.sort((left, right) => sortKey(left).compare(sortKey(right))));
  }

  /** `content` is files, or the id of a tree. */
  async commit(content, parents = [], timestamp = clock++) {
    const tree = typeof content === 'string' ? content : await this.tree(content);
    const who = `Admin <admin@example.com> ${timestamp} +0000`;
    const parentLines = [parents].flat().map((parent) => `parent ${parent}\n`);
    return this.object(
      'commit',
      `tree ${tree}\n${parentLines.join('')}author ${who}\ncommitter ${who}\n\nEdit ${clock++}\n`,
    );
  }

  /** Moves a ref as Gerrit does, past all hooks. */
  async set(ref, files, parents = []) {
    const commit = await this.commit(files, parents);
    this.setRef(ref, commit);
    return commit;
  }

  setRef(ref, commit) {
    const path = join(this.gitDir, ref);
    writeFile(`${path}.lock`, `${commit}\n`);
    fs.renameSync(`${path}.lock`, path);
  }

  async addAccounts(...accounts) {
    const commit = await this.commit({});
    for (const id of accounts) this.setRef(userRef(id), commit);
  }

  /** Gives accounts an account.config, from its variables by account, and any other `files`. */
  async setAccounts(configs) {
    for (const [id, { files, ...fields }] of Object.entries(configs)) {
      const lines = Object.entries(fields).map(([name, value]) => `\t${name} = ${value}\n`);
      await this.set(
        userRef(id),
        { ...files, 'account.config': `[account]\n${lines.join('')}` },
        this.tip(userRef(id)) ?? [],
      );
    }
  }

  /** Returns the UUID. */
  async setGroup(name, members, subgroups = []) {
    const uuid = sha1(name);
    const lines = (entries) => (entries.length > 0 ? `${entries.join('\n')}\n` : undefined);
    const files = {
      'group.config': `[group]\n\tname = ${name}\n`,
      members: lines(members),
      subgroups: lines(subgroups),
    };
    await this.set(`refs/groups/${uuid.slice(0, 2)}/${uuid}`, files);
    return uuid;
  }

  account(id) {
    return this.read('account.config', userRef(id));
  }

  /** Sets a clone up to hold every account, as the runbook does. */
  fetchAccounts() {
    this.git('config', '--add', 'remote.origin.fetch', '+refs/users/*:refs/users/*');
    this.git('fetch', '--quiet', '--append', 'origin', '+refs/users/*:refs/users/*');
    return this;
  }

  tip(revision = NOTES) {
    const loose = join(this.gitDir, revision);
    const stored = fs.existsSync(loose) ? fs.readFileSync(loose, 'latin1') : '';
    if (/^[0-9a-f]{40}\n$/.test(stored)) return stored.trim();
    const isElsewhere = stored || ['packed-refs', 'reftable'].some((name) => fs.existsSync(join(this.gitDir, name)));
    if (/^refs\/[\w/-]+$/.test(revision) && !isElsewhere && !fs.existsSync(join(this.gitDir, 'commondir')))
      return undefined;
    return run('git', ['rev-parse', '--quiet', '--verify', revision], { cwd: this.dir }).stdout.trim() || undefined;
  }

  /** Blob ids by path. */
  listing(revision = NOTES) {
    const lines = this.git('ls-tree', '-r', '-z', revision).split('\0').filter(Boolean);
    return Object.fromEntries(lines.map((line) => [line.slice(line.indexOf('\t') + 1), line.split(/\s/)[2]]));
  }

  read(path, revision = NOTES) {
    return run('git', ['cat-file', 'blob', `${revision}:${path}`], { cwd: this.dir, encoding: 'latin1' }).stdout;
  }

  files(revision = NOTES) {
    const paths = Object.keys(this.listing(revision));
    if (paths.length < 100) return Object.fromEntries(paths.map((path) => [path, this.read(path, revision)]));
    const input = paths.map((path) => `${revision}:${path}\n`).join('');
    const { stdout } = run('git', ['--git-dir', this.gitDir, 'cat-file', '--batch=%(objecttype)'], { input });
    const contents = `\n${stdout.slice(0, -1)}`.split('\nblob\n').slice(1);
    return Object.fromEntries(paths.map((path, place) => [path, contents[place]]));
  }

  /** In a clone: writes files, or deletes those that are undefined, and commits. */
  edit(files) {
    for (const [path, content] of Object.entries(files)) {
      fs.mkdirSync(join(this.dir, path, '..'), { recursive: true });
      if (content === undefined) fs.rmSync(join(this.dir, path));
      else fs.writeFileSync(join(this.dir, path), content);
    }
    this.git('add', '--all');
    this.git('commit', '--quiet', '--message', 'Edit by hand');
    return this.tip('HEAD');
  }

  push(...args) {
    const { status, output } = run('git', ['push', '--quiet', ...args], { cwd: this.dir });
    const said = prose([...output.matchAll(/^remote: .*$/gm)].join('\n'));
    return { accepted: status === 0, findings: findingsIn(output), said, output };
  }

  configure(settings) {
    for (const [name, value] of Object.entries(settings)) this.git('config', `idguard.${name}`, value);
  }

  install(...args) {
    const { status, output, stdout } = idguard(['install', this.dir, ...args]);
    if (status !== 0) throw new Error(output);
    return stdout.trimEnd();
  }

  /** Copies a pre-receive hook that was installed earlier, where the install is not the point. It makes its own index. */
  guard() {
    installedHooks ??= hooksOfNewInstall();
    for (const [path, content] of installedHooks) writeFile(join(this.gitDir, 'hooks', path), content, 0o755);
  }

  idguard(...args) {
    return idguard(['-C', this.dir, ...args]);
  }

  json(...args) {
    return idguardJson(['-C', this.dir, ...args]);
  }

  /** Runs the installed pre-receive hook as git does, for input that no real push gives. */
  preReceive(input, env = {}) {
    return run('hooks/pre-receive', [], { cwd: this.dir, input, env: { GIT_DIR: '.', ...env } });
  }
}

function hooksOfNewInstall() {
  const repo = Repo.bare();
  repo.install();
  return filesIn(join(repo.dir, 'hooks'));
}

/** All-Users with accounts 1 to 3, and these notes unless there are none. */
export async function allUsers(files?, dir?) {
  const repo = Repo.bare(dir);
  await repo.addAccounts(1, 2, 3);
  if (files) await repo.set(NOTES, files);
  return repo;
}

/** A server with the hook installed, and a client whose new objects reach it only by a push. */
export async function guarded(files?, { ref = NOTES, settings = {}, usernames = {}, installArgs = null } = {}) {
  const root = temporaryDir();
  const users = await allUsers(ref === CONFIG ? usernames : files, join(root, 'All-Users.git'));
  const server = ref === CONFIG ? Repo.bare(join(root, 'All-Projects.git')) : users;
  if (ref === CONFIG && files) await server.set(CONFIG, files);
  const client = Repo.bare(join(root, 'client.git'));
  fs.cpSync(join(server.dir, 'objects'), join(client.dir, 'objects'), { recursive: true });
  server.configure(settings);
  if (installArgs) server.install(...installArgs);
  else server.guard();

  const push = (commit, ...more) => client.push(server.dir, `+${commit}:${ref}`, ...more);
  /** Pushes one commit on the server's tip, whose files are the first ones with these changes. */
  const pushChange = async (changes) => push(await client.commit({ ...files, ...changes }, server.tip(ref) ?? []));
  return { root, users, server, client, base: server.tip(ref), push, pushChange };
}

export const blobs = (repo, revision?) => Object.values(repo.listing(revision)).sort();
