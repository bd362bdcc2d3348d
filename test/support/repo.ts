import fs from 'node:fs';
import { join } from 'node:path';
import git from 'isomorphic-git';
import { CONFIG, NOTES, userRef } from './notes.js';
import { findingsIn, idguard, idguardJson, mustRun, PROGRAM, prose, run, temporaryDir } from './run.js';

let clock = 1_700_000_000;

/** A real repository. Its objects are written by isomorphic-git, which shares no code with the product's writer. */
export class Repo {
  #objects = new Map();

  constructor(dir, gitDir = dir) {
    this.dir = dir;
    this.gitDir = gitDir;
  }

  static bare(dir = join(temporaryDir(), 'All-Users.git')) {
    mustRun('git', ['init', '--quiet', '--bare', '--template=', '--initial-branch=main', dir]);
    fs.mkdirSync(join(dir, 'hooks'));
    return new Repo(dir);
  }

  git(...args) {
    return mustRun('git', args, { cwd: this.dir });
  }

  clone(dir = join(temporaryDir(), 'clone')) {
    mustRun('git', ['clone', '--quiet', '--no-local', this.dir, dir]);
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
    const object = Buffer.from(content);
    const key = `${type} ${object.toString('latin1')}`;
    if (!this.#objects.has(key)) {
      this.#objects.set(key, git.writeObject({ fs, gitdir: this.gitDir, type, object, format: 'content' }));
    }
    return this.#objects.get(key);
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
    const author = { name: 'Admin', email: 'admin@example.com', timestamp, timezoneOffset: 0 };
    const commit = { tree, parent: [parents].flat(), author, committer: author, message: `Edit ${clock++}\n` };
    return git.writeCommit({ fs, gitdir: this.gitDir, commit });
  }

  /** Moves a ref as Gerrit does, past all hooks. */
  async set(ref, files, parents = []) {
    const commit = await this.commit(files, parents);
    this.git('update-ref', ref, commit);
    return commit;
  }

  async addAccounts(...accounts) {
    const commit = await this.commit({});
    const input = accounts.map((id) => `update ${userRef(id)} ${commit}\n`).join('');
    mustRun('git', ['update-ref', '--stdin'], { cwd: this.dir, input });
  }

  /** Gives accounts an account.config, from its variables by account. */
  async setAccounts(configs) {
    for (const [id, fields] of Object.entries(configs)) {
      const lines = Object.entries(fields).map(([name, value]) => `\t${name} = ${value}\n`);
      await this.set(userRef(id), { 'account.config': `[account]\n${lines.join('')}` }, this.tip(userRef(id)) ?? []);
    }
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
    return Object.fromEntries(Object.keys(this.listing(revision)).map((path) => [path, this.read(path, revision)]));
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
    return mustRun(process.execPath, [PROGRAM, 'install', this.dir, ...args]);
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

/** All-Users with accounts 1 to 3, and these notes unless there are none. */
export async function allUsers(files?, dir?) {
  const repo = Repo.bare(dir);
  await repo.addAccounts(1, 2, 3);
  if (files) await repo.set(NOTES, files);
  return repo;
}

/** A server with the hook installed, and a client whose new objects reach it only by a push. */
export async function guarded(files?, { ref = NOTES, settings = {}, usernames = {}, installArgs = [] } = {}) {
  const root = temporaryDir();
  const users = await allUsers(ref === CONFIG ? usernames : files, join(root, 'All-Users.git'));
  const server = ref === CONFIG ? Repo.bare(join(root, 'All-Projects.git')) : users;
  if (ref === CONFIG && files) await server.set(CONFIG, files);
  const client = Repo.bare(join(root, 'client.git'));
  client.git('fetch', '--quiet', server.dir, '+refs/*:refs/server/*');
  server.configure(settings);
  server.install(...installArgs);

  const push = (commit, ...more) => client.push(server.dir, `+${commit}:${ref}`, ...more);
  /** Pushes one commit on the server's tip, whose files are the first ones with these changes. */
  const pushChange = async (changes) => push(await client.commit({ ...files, ...changes }, server.tip(ref) ?? []));
  return { root, users, server, client, base: server.tip(ref), push, pushChange };
}
