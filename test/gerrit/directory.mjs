// A real OpenLDAP on loopback, with its own files.
import { spawn, spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { exec, freePort } from './processes.mjs';

export const BASE = 'dc=example,dc=com';
export const DIRECTORY_PASSWORD = 'from-the-directory';
const ROOT = `cn=root,${BASE}`;

const personRecord = ({ uid, mail = [], name = uid, employeeNumber }) => [
  `dn: uid=${uid},${BASE}`,
  'objectClass: inetOrgPerson',
  `uid: ${uid}`,
  ...['cn', 'sn', 'displayName'].map((attribute) => `${attribute}: ${name}`),
  `userPassword: ${DIRECTORY_PASSWORD}`,
  ...[mail].flat().map((address) => `mail: ${address}`),
  ...(employeeNumber ? [`employeeNumber: ${employeeNumber}`] : []),
];

export class Directory {
  base = BASE;
  bind = ROOT;
  bindPassword = 'root';

  static async start(dir) {
    const directory = new Directory();
    directory.url = `ldap://127.0.0.1:${await freePort()}`;
    mkdirSync(join(dir, 'data'), { recursive: true });
    const settings = [
      ...['core', 'cosine', 'nis', 'inetorgperson'].map((schema) => `include /etc/ldap/schema/${schema}.schema`),
      'modulepath /usr/lib/ldap',
      'moduleload back_mdb',
      'database mdb',
      'dbnosync',
      `directory ${join(dir, 'data')}`,
      `suffix ${BASE}`,
      `rootdn ${ROOT}`,
      'rootpw root',
    ];
    writeFileSync(join(dir, 'slapd.conf'), `${settings.join('\n')}\n`);
    // Under Debian's own path, AppArmor would keep it from these files.
    const program = join(dir, 'slapd');
    exec('cp', ['/usr/sbin/slapd', program]);
    const server = spawn(program, ['-d', '0', '-f', join(dir, 'slapd.conf'), '-h', directory.url], { stdio: 'ignore' });
    directory.stop = () => server.kill('SIGKILL');
    process.once('exit', directory.stop);
    for (let waited = 0; spawnSync('ldapwhoami', ['-x', '-H', directory.url]).status !== 0; waited += 50) {
      if (server.exitCode !== null || waited > 60_000) throw new Error('slapd did not start');
      await sleep(50);
    }
    directory.change([`dn: ${BASE}`, 'objectClass: domain', 'dc: example']);
    return directory;
  }

  /** Each record is the lines of one entry or change in LDIF. */
  change(...records) {
    const input = records.map((lines) => `${lines.join('\n')}\n`).join('\n');
    exec('ldapmodify', ['-a', '-x', '-H', this.url, '-D', ROOT, '-w', 'root'], { input });
  }

  add(...people) {
    this.change(...people.map(personRecord));
  }

  remove(uid) {
    this.change([`dn: uid=${uid},${BASE}`, 'changetype: delete']);
  }

  /** Gives a person another name or address. */
  replace(uid, person) {
    this.remove(uid);
    this.add(person);
  }

  /** A group that lists other groups by their DN. Returns the UUID that Gerrit knows it by. */
  addOuterGroup(name, ...groups) {
    const members = groups.map((group) => `member:: ${Buffer.from(`cn=${group},${BASE}`).toString('base64')}`);
    this.change([`dn: cn=${name},${BASE}`, 'objectClass: groupOfNames', ...members]);
    return `ldap:cn=${name},${BASE}`;
  }

  /** Returns the UUID that Gerrit knows the group by. */
  addGroup(name, ...uids) {
    this.change([
      `dn: cn=${name},${BASE}`,
      'objectClass: posixGroup',
      'gidNumber: 100',
      ...uids.map((uid) => `memberUid: ${uid}`),
    ]);
    return `ldap:cn=${name},${BASE}`;
  }
}
