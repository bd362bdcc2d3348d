// The steps of docs/changing-provider.md, for the tests that play it.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { blocksIn } from '../support/docs.js';
import { Repo } from '../support/repo.js';
import { mustRun, paste, run, temporaryDir, writeFile } from '../support/run.js';
import { Admin } from './admin.js';
import { CLIENT_SECRET, KEYCLOAK_ADMIN, REALM } from './keycloak.mjs';
import { freePort } from './processes.mjs';
import { shellOf } from './runbook.js';
import { Gerrit } from './server.mjs';

/** The admin takes the merge where there is one, and otherwise the first line of each choice. */
const EDITOR = String.raw`#!/bin/sh
cp "$1" unedited.txt
awk '/^\? / { if (line == "" || (/merge / && line !~ /merge /)) line = substr($0, 3); next }
  { if (line != "") print line; line = ""; print }' unedited.txt >"$1"
`;

const blocks = (heading) => blocksIn('changing-provider', heading);
const [fromKeycloak, fromActiveDirectory, fromOpenLdap] = blocks('Export the people');
const [commonSettings, saml, oidc] = blocks('Write the new settings');
const [membersOfActiveDirectory, membersOfOpenLdap, createGroup, copyRules, addMembers] = blocks('Give LDAP groups');

export const STEPS = {
  export: { Keycloak: fromKeycloak, 'Active Directory': fromActiveDirectory, OpenLDAP: fromOpenLdap },
  settings: { SAML: commonSettings + saml, 'OpenID Connect': commonSettings + oidc },
  members: { 'Active Directory': membersOfActiveDirectory, OpenLDAP: membersOfOpenLdap },
  createGroup,
  copyRules,
  addMembers,
  ...Object.fromEntries(
    Object.entries({
      rehearse: 'Rehearse',
      password: 'Give programs',
      plan: 'Plan',
      trial: 'Try it on a copy',
      switch: 'Switch',
      probe: 'Probe',
      rollBack: 'Rolling back',
    }).map(([name, heading]) => [name, blocks(heading)[0]]),
  ),
};

/** What "Before you start" asks for. `jar` is the real plugin, if the test has it. */
export async function installPlugin(gerrit, route, jar?) {
  const secret = (name, value) =>
    mustRun('git', ['config', '--file', join(gerrit.dir, 'etc/secure.config'), name, value]);
  if (route === 'OpenID Connect') {
    cpSync(jar ?? (await gerrit.release.oauthPlugin()), join(gerrit.dir, 'plugins/oauth.jar'));
    secret('plugin.gerrit-oauth-provider-keycloak-oauth.client-secret', CLIENT_SECRET);
    return;
  }
  cpSync(jar ?? (await gerrit.release.samlPlugin()), join(gerrit.dir, 'lib/saml.jar'));
  const store = [
    '-keystore',
    join(gerrit.dir, 'etc/saml.jks'),
    '-storetype',
    'JKS',
    '-storepass',
    'secret',
    '-keypass',
    'secret',
  ];
  mustRun(join(gerrit.release.java, '../keytool'), [
    '-genkeypair',
    '-alias',
    'gerrit',
    '-dname',
    'CN=gerrit',
    '-keyalg',
    'RSA',
    ...store,
  ]);
  for (const name of ['keystorePassword', 'privateKeyPassword']) secret(`saml.${name}`, 'secret');
}

/** `people` takes the place of people.json in every command that reads it. */
export async function runbookFor(
  gerrit,
  directory,
  { keycloakUrl = 'https://sso.example.com', people = 'people.json' } = {},
) {
  const admin = new Admin();
  admin.gerrit = gerrit;
  const trial = new Gerrit(gerrit.release, temporaryDir());
  trial.url = `http://127.0.0.1:${await freePort()}`;
  onTestFinished(() => trial.stop('SIGKILL'));
  const { env, work, runBlock } = shellOf(admin, EDITOR, {
    KEYCLOAK: keycloakUrl,
    REALM,
    KEYCLOAK_ADMIN: KEYCLOAK_ADMIN.name,
    LDAP: directory.url,
    BASE: directory.base,
    BIND: directory.bind,
    TRIAL: trial.dir,
    TRIAL_URL: trial.url,
  });
  writeFile(join(work, 'keycloak.password'), KEYCLOAK_ADMIN.password, 0o600);
  writeFile(join(work, 'ldap.password'), directory.bindPassword, 0o600);
  const adapted = (block) => block.replace(/(?<=(logins|--people) )people\.json/g, people);
  const take = (...steps) => runBlock(adapted(steps.join('')));
  const json = (command) => {
    const { status, stdout } = paste(adapted(`${command} --format json`), work, env);
    return { status, ...JSON.parse(stdout) };
  };
  const lineOf = (step, text) => step.split('\n').find((line) => line.includes(text));
  return {
    admin,
    env,
    work,
    take,
    read: (name) => readFileSync(join(work, name), 'utf8'),
    attempt: (...steps) => paste(adapted(steps.join('')), work, env),
    rehearse: (file = 'people.json') => json(lineOf(STEPS.rehearse, file)),
    dryRun: () => json(lineOf(STEPS.plan, '--dry-run')),
    async replaceGroup(kind, GROUP, uuid, ...projects) {
      Object.assign(env, { GROUP, GROUP_DN: uuid.slice('ldap:'.length) });
      await take(STEPS.members[kind], STEPS.createGroup);
      for (const project of projects) {
        env.PROJECT = project;
        await take(STEPS.copyRules);
      }
    },
    async startTrial() {
      await take(STEPS.trial.replace(lineOf(STEPS.trial, 'gerrit.sh'), ''));
      return trial.start();
    },
    /** A copy of the stopped site that has the new settings, and no plan applied. */
    async startWithSettingsAlone() {
      const copy = await gerrit.copy();
      onTestFinished(() => copy.destroy());
      cpSync(join(work, 'future.config'), join(copy.dir, 'etc/gerrit.config'));
      const url = `${copy.url}/`;
      copy.configure({ 'httpd.listenUrl': url, 'gerrit.canonicalWebUrl': url, 'sshd.listenAddress': 'off' });
      return copy.start();
    },
  };
}

/** What a rehearsal predicts for each person: an account, "new" or "refused". */
export const predictionsOf = ({ people }) =>
  people.map(({ outcome, account }) => (outcome === 'refused' ? outcome : (account ?? 'new')));

/** Turns the result of a real login into the same form. `refs` are the accounts that existed before. */
export const resultAmong = (refs) => (account) =>
  typeof account === 'string' || refs.some((ref) => ref.endsWith(`/${account}`)) ? account : 'new';

export function grant(gerrit, project, ref, permission, group, action = 'ALLOW') {
  const permissions = { [permission]: { rules: { [group]: { action } } } };
  gerrit.rest('POST', `/projects/${project}/access`, { add: { [ref]: { permissions } } });
}

export function makeAdministrators(gerrit, group) {
  for (const capability of ['administrateServer', 'accessDatabase'])
    grant(gerrit, 'All-Projects', 'GLOBAL_CAPABILITIES', capability, group);
}

export function createToolsProject(gerrit) {
  gerrit.rest('PUT', '/projects/tools');
  for (const permission of ['push', 'create', 'forgeAuthor', 'forgeCommitter'])
    grant(gerrit, 'tools', 'refs/heads/*', permission, 'global:Registered-Users');
}

/** Pushes a commit to that project over HTTP as BuildBot, and tells whether it got through. */
export async function botPushes(gerrit, password) {
  const client = Repo.bare();
  const commit = await client.commit({});
  const url = `${gerrit.url.replace('//', `//BuildBot:${encodeURIComponent(password)}@`)}/a/tools`;
  const env = { no_proxy: '127.0.0.1', GIT_TERMINAL_PROMPT: '0' };
  return (
    run('git', ['push', url, `${commit}:refs/heads/${commit.slice(0, 7)}-build`], { cwd: client.dir, env }).status === 0
  );
}
