// Runs the commands of docs/migrating.md on a messy site.
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { blocksIn } from '../support/docs.js';
import { asWritten, CONFIG, NOTES, noteText, serviceUsers, sha1 } from '../support/notes.js';
import { mustPaste, saved, temporaryDir, writeFile } from '../support/run.js';
import { Admin, everyWay } from './admin.js';
import { VERSIONS } from './release.mjs';
import { Gerrit, HTTP_PASSWORD } from './server.mjs';

export const blocksOf = (heading, page = 'migrating') => blocksIn(page, heading);

/** A shell with the variables of the runbooks. The harness stands in for gerrit.sh. */
export function shellOf({ gerrit, env: own }, editor, more = {}) {
  const work = temporaryDir();
  writeFile(join(work, 'editor.cjs'), editor, 0o755);
  // The commands must not lean on git's defaults.
  const strictGit = { GIT_DEFAULT_HASH: 'sha256', GIT_CONFIG_GLOBAL: saved('[safe]\n\tbareRepository = explicit\n') };
  const env = {
    ...own,
    ...strictGit,
    SITE: gerrit.dir,
    GERRIT: gerrit.url,
    WORK: work,
    EDITOR: join(work, 'editor.cjs'),
    ...more,
  };
  async function runBlock(block) {
    let output = '';
    for (const part of block.split(/"\$SITE\/bin\/gerrit.sh" (\w+)/)) {
      if (part === 'stop' || part === 'restart') await gerrit.stop();
      if (part === 'start' || part === 'restart') await gerrit.start();
      if (!/^\w+$/.test(part)) output += mustPaste(part, work, env).stdout;
    }
    return output;
  }
  return { env, work, runBlock };
}

/** The admin's choices: people with "same" in their name are merged, and the second of any other two gives way. */
const EDITOR = `#!${process.execPath}
const fs = require('node:fs');
const decide = (entry) => entry.replace(/^# (add mailto)/m, '$1').replace(/(^\\? .*\\n)+/gm, (block) => {
  const line = block.split('\\n').find((each) => each.includes(/same/i.test(entry) ? 'merge' : 'NEW-NAME')) ?? block.split('\\n')[0];
  return line.slice(2).replace(/(\\S+) NEW-NAME/, '$1 $1.2') + '\\n';
});
fs.writeFileSync(process.argv[2], fs.readFileSync(process.argv[2], 'utf8').split(/(?<=\\n)\\n/).map(decide).join('\\n'));
`;

export async function messySite(version) {
  const admin = new Admin();
  const gerrit = await Gerrit.create(version, { mode: 'case-sensitive' });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  await gerrit.start();
  gerrit.allowSkipValidation();
  let people = 0;
  const signUp = (name) => gerrit.signUp(name, `person${people++}@example.com`);
  /** Who is to reach which account in the end, by their stored name. */
  const kept = { admin: gerrit.web('admin') };
  for (const index of version === VERSIONS[0] ? [1, 2] : [1]) {
    kept[`same${index}`] = signUp(`same${index}`);
    signUp(`Same${index}`);
    kept[`two${index}`] = signUp(`two${index}`);
    kept[`Two${index}.2`] = signUp(`Two${index}`);
    gerrit.rest('DELETE', `/accounts/${signUp(`left${index}`)}/active`);
    kept[`Left${index}`] = signUp(`Left${index}`);
  }
  for (const name of ['MaryAnn', 'mail1', 'mail2']) kept[name] = signUp(name);
  const bot = gerrit.rest('PUT', '/accounts/BuildBot', { http_password: HTTP_PASSWORD })._account_id;

  await gerrit.stop();
  const shared = (account) => asWritten(`oauth:${account}`, account, { email: 'shared@example.com' });
  const mess = {
    ...shared(kept.mail1),
    ...shared(kept.mail2),
    [sha1('oauth:bot\n')]: noteText('oauth:bot', bot),
    README: '',
  };
  await admin.users.set(NOTES, { ...admin.users.files(), ...mess }, admin.users.tip());
  const account = `refs/users/${String(kept.MaryAnn).slice(-2)}/${kept.MaryAnn}`;
  await admin.users.set(
    account,
    { ...admin.users.files(account), 'account.config': '[account]\n\tpreferredEmail = lost@example.com\n' },
    admin.users.tip(account),
  );
  await admin.projects.set(
    CONFIG,
    { ...admin.projects.files(CONFIG), ...serviceUsers('buildbot', 'Two1') },
    admin.projects.tip(CONFIG),
  );
  expect(admin.idguard('install').status).toBe(0);
  await gerrit.start();

  const { env, work, runBlock } = shellOf(admin, EDITOR);
  const arrive = (name) => {
    kept[name] = signUp(name);
  };
  function expectAllWell(spell) {
    expect(admin.idguard('check').stdout).toMatch(/^No problems found\.\n/);
    expect(gerrit.problems()).toEqual([]);
    const accounts = gerrit.accounts();
    for (const [name, id] of Object.entries(kept)) expect(gerrit.logins(spell(name)), name).toEqual(everyWay(id));
    expect(gerrit.http(spell('BuildBot'))).toEqual(bot);
    expect(gerrit.accounts()).toEqual(accounts);
    expect(admin.search('username:two1.2')).toEqual([kept['Two1.2']]);
    expect(admin.projects.read('serviceuser.db', CONFIG)).toBe(serviceUsers('BuildBot', 'Two1.2')['serviceuser.db']);
  }
  expect(gerrit.problems().length).toBeGreaterThanOrEqual(3);
  await runBlock(blocksOf('Before you start')[0]);
  return { env, work, runBlock, arrive, expectAllWell };
}

export const swapCase = (name) =>
  name.replace(/[a-z]/gi, (letter) => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase()));
