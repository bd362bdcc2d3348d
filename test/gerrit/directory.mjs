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

const NUMBER = '1.3.6.1.4.1.32473';
const TEXT = 'EQUALITY caseIgnoreMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.15';
const OF_USERS = ['sAMAccountName', 'userPrincipalName', 'userAccountControl', 'proxyAddresses'];

/** Gerrit knows Active Directory by one value in the root entry. The numbers are those set aside for examples. */
function passForActiveDirectory(dir) {
  writeFileSync(join(dir, 'root.ldif'), 'dn:\nsupportedCapabilities: 1.2.840.113556.1.4.800\n');
  const classes = [
    `'user' SUP inetOrgPerson STRUCTURAL MAY ( ${OF_USERS.join(' $ ')} )`,
    "'computer' SUP user STRUCTURAL",
    "'group' SUP top STRUCTURAL MAY ( cn $ sAMAccountName $ mail )",
  ];
  return [
    ...[...OF_USERS, 'supportedCapabilities'].map(
      (name, place) => `attributetype ( ${NUMBER}.1.${place + 1} NAME '${name}' ${TEXT} )`,
    ),
    ...classes.map((definition, place) => `objectclass ( ${NUMBER}.2.${place + 1} NAME ${definition} )`),
    `rootDSE ${join(dir, 'root.ldif')}`,
  ];
}

export class Directory {
  static async start(dir, kind = 'OpenLDAP') {
    const directory = new Directory();
    directory.url = `ldap://127.0.0.1:${await freePort()}`;
    mkdirSync(join(dir, 'data'), { recursive: true });
    const settings = [
      ...['core', 'cosine', 'nis', 'inetorgperson'].map((schema) => `include /etc/ldap/schema/${schema}.schema`),
      ...(kind === 'Active Directory' ? passForActiveDirectory(dir) : []),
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
