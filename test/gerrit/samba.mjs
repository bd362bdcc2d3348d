// A real Active Directory on loopback: Samba's domain controller, serving LDAP alone. It needs root, for port 389.
import { spawn, spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import { exec } from './processes.mjs';

export const CAN_RUN_SAMBA = process.getuid() === 0 && fs.existsSync('/usr/sbin/samba');
const [ENABLED, DISABLED] = [0x10200, 0x10202];

const line = (attribute, value) => `${attribute}:: ${Buffer.from(value).toString('base64')}`;

export class Samba {
  base = 'DC=corp,DC=example';
  bind = 'Administrator@corp.example';
  bindPassword = 'Only-for-tests-1';
  /** The DN of each person and group, by its present name. */
  #dns = new Map();
  #server;

  static async start() {
    const samba = new Samba();
    samba.dir = fs.mkdtempSync(join(tmpdir(), 'idguard-samba-'));
    // Its ports are fixed, so it gets a loopback address of its own.
    const address = `127.0.${randomInt(1, 255)}.${randomInt(2, 255)}`;
    samba.url = `ldap://${address}`;
    const config = samba.#provision(address);
    const server = spawn('/usr/sbin/samba', ['--foreground', '--no-process-group', '--model=single', '-s', config], {
      stdio: 'ignore',
    });
    const kill = () => server.kill('SIGKILL');
    process.once('exit', kill);
    samba.#server = { kill, exit: once(server, 'exit') };
    for (
      let waited = 0;
      spawnSync('ldapsearch', [...samba.#login, '-s', 'base', '-b', samba.base]).status !== 0;
      waited += 200
    ) {
      if (server.exitCode !== null || waited > 120_000) throw new Error(`Samba did not start. See ${samba.dir}/log`);
      await sleep(200);
    }
    samba.#change([`dn: ${samba.unit}`, 'objectClass: organizationalUnit']);
    return samba;
  }

  #provision(address) {
    const config = join(this.dir, 'etc/smb.conf');
    fs.mkdirSync(join(this.dir, 'etc'));
    fs.writeFileSync(config, '');
    const options = {
      interfaces: `${address}/8`,
      'bind interfaces only': 'yes',
      'server services': 'ldap',
      'pid directory': this.dir,
      'ncalrpc dir': join(this.dir, 'rpc'),
      'log file': join(this.dir, 'log'),
      // The temporary directory may have no extended attributes.
      'vfs objects': 'dfs_samba4 acl_xattr xattr_tdb',
    };
    exec('samba-tool', [
      ...['domain', 'provision', '-s', config, `--targetdir=${this.dir}`, '--realm=corp.example', '--domain=CORP'],
      ...[
        '--server-role=dc',
        '--dns-backend=NONE',
        '--host-name=dc',
        `--host-ip=${address}`,
        `--adminpass=${this.bindPassword}`,
      ],
      ...Object.entries(options).map(([name, value]) => `--option=${name}=${value}`),
    ]);
    this.database = join(this.dir, 'private/sam.ldb');
    exec('samba-tool', ['domain', 'passwordsettings', 'set', '--complexity=off', '-s', config, '-H', this.database]);
    fs.writeFileSync(
      config,
      fs.readFileSync(config, 'utf8').replace('[global]', '$&\nldap server require strong auth = no'),
    );
    return config;
  }

  async stop() {
    this.#server.kill();
    await this.#server.exit;
    fs.rmSync(this.dir, { recursive: true, force: true });
  }

  /** Where the people and the groups are. */
  get unit() {
    return `OU=Staff,${this.base}`;
  }

  /** The settings with which Gerrit's logins go to this directory. */
  get gerritSettings() {
    const bases = { 'ldap.accountBase': this.unit, 'ldap.groupBase': this.unit };
    const login = { 'ldap.username': this.bind, 'ldap.password': this.bindPassword };
    return { 'auth.type': 'LDAP', 'ldap.server': this.url, 'ldap.referral': 'ignore', ...bases, ...login };
  }

  get #login() {
    return ['-x', '-H', this.url, '-D', this.bind, '-w', this.bindPassword];
  }

  #change(lines) {
    exec('ldapmodify', ['-a', ...this.#login], { input: `${lines.join('\n')}\n` });
  }

  #addEntry(name, commonName, lines) {
    this.#dns.set(name, `CN=${commonName},${this.unit}`);
    this.#change([line('dn', this.dnOf(name)), line('sAMAccountName', name), ...lines]);
  }

  dnOf(name) {
    return this.#dns.get(name);
  }

  search(...args) {
    return spawnSync('ldapsearch', [...this.#login, ...args], { encoding: 'utf8' }).stdout;
  }

  addPerson(name, fullName, attributes = {}) {
    const [givenName, sn] = fullName.split(' ');
    const values = {
      givenName,
      sn,
      displayName: fullName,
      userPrincipalName: `${name}.upn@corp.example`,
      ...attributes,
    };
    this.#addEntry(name, fullName, [
      'objectClass: user',
      `userAccountControl: ${ENABLED}`,
      line('unicodePwd', Buffer.from(`"${DIRECTORY_PASSWORD}"`, 'utf16le')),
      ...Object.entries(values).flatMap(([attribute, value]) =>
        [value ?? []].flat().map((each) => line(attribute, each)),
      ),
    ]);
  }

  addComputer(name) {
    this.#addEntry(`${name}$`, name, ['objectClass: computer']);
  }

  /** A member may be a group. Returns the UUID that Gerrit knows the group by. */
  addGroup(name, ...members) {
    this.#addEntry(name, name, ['objectClass: group', ...members.map((member) => line('member', this.dnOf(member)))]);
    return `ldap:${this.dnOf(name)}`;
  }

  set(name, attributes) {
    const changes = Object.entries(attributes).flatMap(([attribute, values]) => [
      `replace: ${attribute}`,
      ...[values].flat().map((value) => line(attribute, String(value))),
      '-',
    ]);
    this.#change([line('dn', this.dnOf(name)), 'changetype: modify', ...changes]);
    if (attributes.sAMAccountName) this.#dns.set(attributes.sAMAccountName, this.dnOf(name));
  }

  disable(name) {
    this.set(name, { userAccountControl: DISABLED });
  }

  remove(name) {
    this.#change([line('dn', this.dnOf(name)), 'changetype: delete']);
  }
}
