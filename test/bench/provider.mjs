// A rehearsal of the change to Keycloak: from its JSON list or from CSV, and on a site with many projects.
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { addGroups, copyOf, siteToSwitch, textFileCommand } from './copies.mjs';
import { commitCommand, git, stemOf } from './site.mjs';

const CONFIG = 'refs/meta/config';
const PROJECTS = 10_000;
const PROVIDER = '[plugin "gerrit-oauth-provider-keycloak-oauth"]\n\tclient-id = review\n';

/** A user from Active Directory, with the fields that Keycloak 26 lists. */
function keycloakUser(index) {
  const username = `u${stemOf(index)}`;
  const id = `${String(index).padStart(8, '0')}-0000-4000-8000-000000000000`;
  const time = ['20240101000000.0Z'];
  return {
    id,
    username,
    firstName: 'User',
    lastName: String(index),
    email: `${username}@example.com`,
    emailVerified: false,
    attributes: {
      LDAP_ENTRY_DN: [`CN=User ${index},OU=People,DC=corp,DC=example`],
      LDAP_ID: [id],
      createTimestamp: time,
      modifyTimestamp: time,
    },
    enabled: true,
    origin: id,
    createdTimestamp: 1_704_067_200_000,
    totp: false,
    federationLink: id,
    disableableCredentialTypes: [],
    requiredActions: [],
    notBefore: 0,
    access: { manage: true },
  };
}

/** The same people in both formats. The JSON is indented, as jq leaves it in the runbook. */
function writeExports(dir, accounts) {
  const users = Array.from({ length: accounts }, (_, index) => keycloakUser(index));
  const rowOf = ({ username, email, firstName, lastName }) =>
    `keycloak-oauth:${username},${username},${email},${firstName} ${lastName}\n`;
  const files = { JSON: join(dir, 'people.json'), CSV: join(dir, 'people.csv') };
  writeFileSync(files.JSON, JSON.stringify(users, null, 2));
  writeFileSync(files.CSV, `key,username,email,name\n${users.map(rowOf).join('')}`);
  return files;
}

/** Every project has a pack of its own, and a rule for an LDAP group. */
async function addProjects(siteDir) {
  const template = join(siteDir, 'template.git');
  await execa('git', ['init', '--quiet', '--bare', '--template=', template]);
  for (let number = 0; number < PROJECTS; number++) {
    const parent = join(siteDir, 'git', `team${number % 100}`);
    const dir = join(parent, `project${number}.git`);
    const group = `Team${number % 100}`;
    mkdirSync(parent, { recursive: true });
    cpSync(template, dir, { recursive: true });
    const input = [
      commitCommand(CONFIG, number),
      textFileCommand('groups', `ldap:CN=${group},DC=corp,DC=example\tldap/${group}\n`),
      textFileCommand('project.config', `[access "refs/heads/${number}/*"]\n\tpush = group ldap/${group}\n`),
    ].join('');
    await git(dir, ['-c', 'fastimport.unpackLimit=0', 'fast-import', '--quiet'], { input });
  }
}

export async function measureRehearsals({ root, siteDir, accounts, rounds, idguard, record }) {
  const { there } = await siteToSwitch(siteDir, 'OAUTH', PROVIDER);
  const input = commitCommand(CONFIG, 0) + textFileCommand('project.config', '');
  await git(join(siteDir, 'git/All-Projects.git'), ['fast-import', '--quiet'], { input });
  await addGroups(await copyOf(root, accounts, false, join(siteDir, 'git/All-Users.git')));
  const files = writeExports(siteDir, accounts);
  const rehearse = (file, expected) => idguard([...there, 'logins', file], expected, { expectStatus: 1 });
  const everybody = /^([\d,]+) of \1 people would have a problem/m;
  for (let round = 0; round < rounds; round++)
    for (const [format, file] of Object.entries(files)) record(`rehearsal ${format}`, rehearse(file, everybody));
  await addProjects(siteDir);
  record('rehearsal projects', rehearse(files.CSV, /ldap\/Team0', in\s+team0\/project0/));
}
