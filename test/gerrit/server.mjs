// A real Gerrit on loopback. Web logins come from a header, as behind a proxy, unless it is given a directory or OAuth.
import { spawn, spawnSync } from 'node:child_process';
import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { BASE, DIRECTORY_PASSWORD, Directory } from './directory.mjs';
import { accountIn, curl, exec, freePort } from './processes.mjs';
import { cached, digestOf, release } from './release.mjs';

export const ADMIN = 1_000_000;
export const HTTP_PASSWORD = 'secret';
const NOTES = 'refs/meta/external-ids';
const LOGGING = [
  '-Dflogger.backend_factory=com.google.common.flogger.backend.log4j.Log4jBackendFactory#getInstance',
  '-Dflogger.logging_context=com.google.gerrit.server.logging.LoggingContext#getInstance',
];
/** A test's server is short-lived, so a quick start counts for more than its top speed. */
const QUICK_START = ['-Xmx1g', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];

export class Gerrit {
  #daemon;
  #isTemplate = false;

  constructor(built, root, javaOptions = QUICK_START) {
    this.release = built;
    this.root = root;
    this.dir = join(root, 'site');
    this.javaOptions = javaOptions;
  }

  /** A stopped site with the hooks plugin, and an admin who may push to the refs that idguard guards. */
  static async create(version, { mode = 'case-insensitive', javaOptions } = {}) {
    const built = await release(version);
    const name = `${version}-site-${digestOf(fileURLToPath(import.meta.url))}`;
    const template = await cached(name, (root) => new Gerrit(built, root).#initialise());
    const gerrit = new Gerrit(built, fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'idguard-site-'))), javaOptions);
    exec('cp', ['-a', `${template}/.`, gerrit.root]);
    fs.cpSync(await built.hooksPlugin(), join(gerrit.dir, 'plugins/hooks.jar'));
    await gerrit.#choosePorts();
    gerrit.setMode(mode);
    return gerrit;
  }

  /** A stopped site with the same content, on ports of its own. */
  async copy() {
    const other = new Gerrit(this.release, fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'idguard-site-'))));
    exec('cp', ['-a', `${this.root}/.`, other.root]);
    await other.#choosePorts();
    other.authType = this.authType;
    other.actAs(...this.credentials.split(':'));
    return other;
  }

  get cookieFile() {
    return join(this.root, 'cookies');
  }

  async #choosePorts() {
    this.sshPort = await freePort();
    this.url = `http://127.0.0.1:${await freePort()}`;
    this.configure({
      'gerrit.canonicalWebUrl': `${this.url}/`,
      'httpd.listenUrl': `${this.url}/`,
      'sshd.listenAddress': `127.0.0.1:${this.sshPort}`,
    });
    this.actAs('admin', HTTP_PASSWORD);
  }

  /** Says who the administrator is, for REST calls and for the commands that a test pastes. */
  actAs(name, password) {
    this.credentials = `${name}:${password}`;
    fs.writeFileSync(join(this.root, '.netrc'), `machine 127.0.0.1 login ${name} password ${password}\n`);
  }

  async #initialise() {
    fs.mkdirSync(join(this.dir, 'etc'), { recursive: true });
    await this.#choosePorts();
    this.configure({
      'gerrit.basePath': 'git',
      'sendemail.enable': false,
      'receive.autogc': false,
      'change.submitWholeTopic': true,
      'auth.type': 'HTTP',
      'auth.httpHeader': 'X-User',
      'auth.httpEmailHeader': 'X-Email',
      'auth.gitBasicAuthPolicy': 'HTTP',
    });
    this.#isTemplate = true;
    // Only from its war does init leave a bin/gerrit.war, which the printed commands use.
    const { java, war } = this.release;
    exec(java, [...this.javaOptions, ...LOGGING, '-jar', war, 'init', '--batch', '--no-auto-start', '-d', this.dir], {
      env: this.environment,
    });
    exec('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', join(this.root, 'key')]);
    await this.start();
    try {
      // The first to log in becomes the admin.
      this.web('admin', 'admin@example.com');
      this.setOwnPassword('admin');
      this.addSshKey(ADMIN);
      this.grant('All-Projects', 'GLOBAL_CAPABILITIES', 'accessDatabase');
      this.grant('All-Projects', 'refs/meta/config', 'push');
      this.grant('All-Users', 'refs/users/*', 'read', 'push');
      this.grant('All-Users', NOTES, 'read', 'push', 'submit', 'label-Code-Review');
    } finally {
      await this.stop();
    }
  }

  /** Whoever has just logged in on the web sets an HTTP password, and acts as the administrator from then on. */
  setOwnPassword(username) {
    const session = /GerritAccount\s+(\S+)/.exec(fs.readFileSync(this.cookieFile, 'utf8'))[1];
    const json = ['-H', 'Content-Type: application/json', '-d', JSON.stringify({ http_password: HTTP_PASSWORD })];
    curl('--fail', '-X', 'PUT', ...json, `${this.url}/a/accounts/self/password.http?access_token=${session}`);
    this.actAs(username, HTTP_PASSWORD);
  }

  configure(settings) {
    this.authType = settings['auth.type'] ?? this.authType;
    for (const [name, value] of Object.entries(settings)) {
      const words = value === undefined ? ['--unset', name] : [name, String(value)];
      exec('git', ['config', '--file', join(this.dir, 'etc/gerrit.config'), ...words]);
    }
  }

  /** Starts a directory, which logins go to from the next start. The admin is not in it, and keeps an HTTP password. */
  async useDirectory(settings = {}) {
    this.directory = await Directory.start(join(this.root, 'ldap'));
    const bases = { 'ldap.accountBase': BASE, 'ldap.groupBase': BASE };
    this.configure({ 'auth.type': 'LDAP', 'ldap.server': this.directory.url, ...bases, ...settings });
    return this.directory;
  }

  /** Logins go by the provider `authentik-oauth` of the mock, from the next start. */
  async useOAuth(settings = {}) {
    fs.cpSync(await this.release.oauthPlugin(), join(this.dir, 'plugins/oauth.jar'));
    this.configure({
      'auth.type': 'OAUTH',
      'plugin.gerrit-oauth-provider-authentik-oauth.client-id': 'review',
      ...settings,
    });
  }

  setMode(mode) {
    this.configure({
      'auth.userNameCaseInsensitive': mode !== 'case-sensitive',
      'auth.userNameCaseInsensitiveMigrationMode': mode === 'migration',
    });
  }

  /** The command for one of Gerrit's programs, such as reindex. */
  command(...args) {
    const { java, war, launch, classArchive } = this.release;
    // Only Gerrit's own launcher can load the jars in the site's lib/.
    const lib = join(this.dir, 'lib');
    if (fs.existsSync(lib) && fs.readdirSync(lib).length > 0)
      return [java, ...this.javaOptions, ...LOGGING, '-jar', war, ...args, '-d', this.dir];
    const isArchiving = this.#isTemplate && args[0] === 'daemon';
    const archive = `-XX:${isArchiving ? 'ArchiveClassesAtExit' : 'SharedArchiveFile'}=${classArchive}`;
    return [java, ...this.javaOptions, archive, '-Xlog:cds*=off', ...LOGGING, ...launch, ...args, '-d', this.dir];
  }

  get environment() {
    return { ...process.env, GERRIT_TMP: join(this.root, 'tmp') };
  }

  program(...args) {
    const [java, ...rest] = this.command(...args);
    return exec(java, rest, { env: this.environment });
  }

  /** A `container` has the `words` that go before the command, and the `dir` at which the site is mounted there. */
  async start(container = { words: [], dir: this.dir }) {
    const log = join(this.root, 'daemon.log');
    const output = fs.openSync(log, 'w');
    const [program, ...args] = [
      ...container.words,
      ...this.command('daemon', '--headless', '--console-log').with(-1, container.dir),
    ];
    const daemon = spawn(program, args, { env: this.environment, stdio: ['ignore', output, output] });
    fs.closeSync(output);
    const kill = () => daemon.kill('SIGKILL');
    process.once('exit', kill);
    this.#daemon = { daemon, exit: once(daemon, 'exit').then(() => process.off('exit', kill)) };
    for (let waited = 0; !/Gerrit Code Review.* ready/.test(fs.readFileSync(log, 'utf8')); waited += 200) {
      if (daemon.exitCode !== null || waited > 280_000) {
        throw new Error(`Gerrit did not start:\n${fs.readFileSync(log, 'utf8').slice(-3000)}`);
      }
      await sleep(200);
    }
    return this;
  }

  async stop(signal = 'SIGTERM') {
    this.#daemon?.daemon.kill(signal);
    await this.#daemon?.exit;
    this.#daemon = undefined;
  }

  async destroy() {
    await this.stop('SIGKILL');
    this.directory?.stop();
    fs.rmSync(this.root, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Logs in on the web, which may create an account. Returns the account, or "refused". */
  web(name, email, externalId) {
    const cookies = this.cookieFile;
    fs.rmSync(cookies, { force: true });
    const user = ['-H', `X-User: ${name}`];
    const form = ['--data-urlencode', `username=${name}`, '--data-urlencode', `password=${DIRECTORY_PASSWORD}`];
    const headers = [
      ...user,
      ...(email ? ['-H', `X-Email: ${email}`] : []),
      ...(externalId ? ['-H', `X-External-Id: ${externalId}`] : []),
    ];
    curl('-c', cookies, ...(this.authType === 'LDAP' ? form : headers), `${this.url}/login/`);
    return accountIn(curl('-b', cookies, ...user, `${this.url}/accounts/self`));
  }

  /** The same through the mock of the saml plugin. */
  saml(name, email = '', nameId = name) {
    fs.rmSync(this.cookieFile, { force: true });
    const assertion = [name, email, nameId].flatMap((value) => ['--data-urlencode', `assertion=${value}`]);
    curl('-c', this.cookieFile, '--get', ...assertion, `${this.url}/login/`);
    return accountIn(curl('-b', this.cookieFile, `${this.url}/accounts/self`));
  }

  /** The same through the mock of the oauth plugin. */
  oauth(key, username = '', email = '') {
    const cookies = this.cookieFile;
    fs.rmSync(cookies, { force: true });
    const [, state] = /state=(\S+)$/.exec(curl('-c', cookies, '-w', '%{redirect_url}', `${this.url}/login/`));
    const code = ['--data-urlencode', `code=${[key, username, email].join('\n')}`, '--data', `state=${state}`];
    curl('-b', cookies, '-c', cookies, '--get', ...code, `${this.url}/oauth`);
    return accountIn(curl('-b', cookies, `${this.url}/accounts/self`));
  }

  http(name, password = HTTP_PASSWORD) {
    return accountIn(curl('-u', `${name}:${password}`, `${this.url}/a/accounts/self`));
  }

  get sshOptions() {
    const options = ['IdentitiesOnly=yes', 'BatchMode=yes', 'StrictHostKeyChecking=no', 'UserKnownHostsFile=/dev/null'];
    return ['-F', '/dev/null', '-q', '-i', join(this.root, 'key'), ...options.flatMap((option) => ['-o', option])];
  }

  /** The account that SSH reaches. No command prints its number, so it leaves a mark: a new key with a comment. */
  ssh(name, among = this.accounts()) {
    const comment = `mark-${process.hrtime.bigint()}`;
    const key = Buffer.from(this.publicKey.split(' ')[1], 'base64');
    generateKeyPairSync('ed25519')
      .publicKey.export({ type: 'spki', format: 'der' })
      .subarray(-32)
      .copy(key, key.length - 32);
    const command = [...this.sshOptions, '-p', String(this.sshPort), '-l', name, '127.0.0.1'];
    const input = `ssh-ed25519 ${key.toString('base64')} ${comment}\n`;
    if (spawnSync('ssh', [...command, 'gerrit', 'set-account', '--add-ssh-key', '-', 'self'], { input }).status !== 0) {
      return 'refused';
    }
    const marked = exec('git', ['grep', '-l', comment, ...among], { cwd: join(this.dir, 'git/All-Users.git') });
    return Number(/(\d+):/.exec(marked)[1]);
  }

  accounts() {
    const refs = exec('git', ['for-each-ref', '--format=%(refname)', 'refs/users'], {
      cwd: join(this.dir, 'git/All-Users.git'),
    });
    return refs.split('\n').filter(Boolean);
  }

  logins(name) {
    return { web: this.web(name), http: this.http(name), ssh: this.ssh(name) };
  }

  /** Calls the REST API as the admin. */
  rest(method, path, body) {
    const type = typeof body === 'string' ? 'text/plain' : 'application/json';
    const data = body
      ? ['-H', `Content-Type: ${type}`, '--data-raw', type === 'text/plain' ? body : JSON.stringify(body)]
      : [];
    const text = curl('-u', this.credentials, '-X', method, '-w', '%{http_code}', ...data, `${this.url}/a${path}`);
    const [answer, status] = [text.slice(0, -3), Number(text.slice(-3))];
    const log =
      status === 500
        ? fs
            .readFileSync(join(this.root, 'daemon.log'), 'utf8')
            .match(/^\S*Exception.*\n.*\n.*\n.*/gm)
            ?.at(-1)
        : '';
    if (status >= 400) throw new Error(`${method} ${path} gave ${status}: ${answer}${log}`);
    return answer.startsWith(")]}'") ? JSON.parse(answer.slice(4)) : answer;
  }

  get publicKey() {
    return fs.readFileSync(join(this.root, 'key.pub'), 'utf8').trim();
  }

  addSshKey(account) {
    this.rest('POST', `/accounts/${account}/sshkeys`, this.publicKey);
  }

  /** A person's first login, after which they set an HTTP password and an SSH key. */
  signUp(name, email) {
    const account = this.web(name, email);
    this.rest('PUT', `/accounts/${account}/password.http`, { http_password: HTTP_PASSWORD });
    this.addSshKey(account);
    return account;
  }

  grant(project, ref, ...permissions) {
    const { id } = this.rest('GET', '/groups/Administrators');
    const rule = (name) =>
      name.startsWith('label-')
        ? { label: name.slice('label-'.length), rules: { [id]: { action: 'ALLOW', min: -2, max: 2 } } }
        : { rules: { [id]: { action: 'ALLOW' } } };
    const granted = Object.fromEntries(permissions.map((name) => [name, rule(name)]));
    this.rest('POST', `/projects/${project}/access`, { add: { [ref]: { permissions: granted } } });
  }

  allowSkipValidation() {
    this.grant('All-Users', NOTES, 'forgeAuthor', 'forgeCommitter', 'forgeServerAsCommitter');
    this.grant('All-Users', `refs/for/${NOTES}`, 'pushMerge');
  }

  /** What Gerrit's own consistency checks say. */
  problems(checks = { check_account_external_ids: {}, check_accounts: {} }) {
    const results = Object.values(this.rest('POST', '/config/server/check.consistency', checks));
    return results.flatMap(({ problems }) => problems.map(({ message }) => message));
  }

  flush(cache) {
    this.rest('POST', `/config/server/caches/${cache}/flush`);
  }

  remote(project) {
    return `${this.url.replace('//', `//admin:${HTTP_PASSWORD}@`)}/a/${project}`;
  }
}
