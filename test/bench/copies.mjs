// Throwaway copies of the generated sites, made ready for each kind of work.
import { copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import {
  commitCommand,
  ensureSite,
  FIRST_ACCOUNT,
  fileCommand,
  git,
  note,
  REF,
  SPARE_ACCOUNTS,
  stemOf,
} from './site.mjs';

/** Objects are shared through hard links, since git never changes one. */
export async function copyOf(root, accounts, lowerCased, dir) {
  await execa('cp', ['-al', await ensureSite(root, accounts, lowerCased), dir]);
  return { dir, accounts, tip: await git(dir, ['rev-parse', REF]) };
}

/** One commit for each spare account, on a ref of their own. Returns the first and the last. */
export async function addPushes({ dir, accounts, tip }, ref = 'refs/bench/push') {
  const commits = Array.from({ length: SPARE_ACCOUNTS }, (_, index) => {
    const added = note(
      `username:New${index}`,
      FIRST_ACCOUNT + accounts + index,
      { email: `new${index}@example.com` },
      true,
    );
    return commitCommand(ref, 10_000 + index, index === 0 && tip) + fileCommand(added, accounts);
  });
  await git(dir, ['fast-import', '--quiet'], { input: commits.join('') });
  return (await git(dir, ['rev-parse', `${ref}~${SPARE_ACCOUNTS - 1}`, ref])).split('\n');
}

/** Gives one account in so many the name of its neighbour, in upper case. Each pair is two errors. */
export async function addPairs(site, distance = 100) {
  const { dir, accounts, tip } = site;
  const commands = [commitCommand(REF, 20_000, tip)];
  for (let index = 1; index < accounts; index += distance) {
    for (const scheme of ['username', 'gerrit']) {
      const account = FIRST_ACCOUNT + index + 1;
      const [own, variant] = [`u${stemOf(index + 1)}`, `U${stemOf(index)}`].map((name) =>
        note(`${scheme}:${name}`, account, {}, false),
      );
      commands.push(
        fileCommand(own, accounts).replace(/^M 100644 inline (\S+)\n.*/s, 'D $1\n'),
        fileCommand(variant, accounts),
      );
    }
  }
  await git(dir, ['fast-import', '--quiet'], { input: commands.join('') });
  return { ...site, tip: await git(dir, ['rev-parse', REF]) };
}

/** Packed refs for stars and draft comments, four stars to one draft. Only their names are ever read. */
export async function addChangeRefs({ dir, accounts, tip }, count) {
  const path = join(dir, 'packed-refs');
  const [header, ...lines] = readFileSync(path, 'latin1').trimEnd().split('\n');
  for (let change = 1; change <= count; change++) {
    const kind = change % 5 === 0 ? 'draft-comments' : 'starred-changes';
    const shard = String(change % 100).padStart(2, '0');
    lines.push(`${tip} refs/${kind}/${shard}/${change}/${FIRST_ACCOUNT + (change % accounts)}`);
  }
  lines.sort((left, right) => (left.slice(41) < right.slice(41) ? -1 : 1));
  // The file is a hard link to that of the generated site.
  rmSync(path);
  writeFileSync(path, `${[header, ...lines].join('\n')}\n`, 'latin1');
}

export const textFileCommand = (name, text) => `M 100644 inline ${name}\ndata ${text.length}\n${text}\n`;

/** One group for every 30 accounts, each with 30 members, and its ref packed. */
export async function addGroups(site) {
  const { dir, accounts } = site;
  const commands = Array.from({ length: Math.ceil(accounts / 30) }, (_, group) => {
    const uuid = note(`group ${group}`).id;
    const members = Array.from({ length: 30 }, (_, member) => `${FIRST_ACCOUNT + 30 * group + member}\n`).join('');
    return (
      commitCommand(`refs/groups/${uuid.slice(0, 2)}/${uuid}`, group) +
      textFileCommand('group.config', `[group]\n\tname = Team ${group}\n`) +
      textFileCommand('members', members)
    );
  });
  await git(dir, ['fast-import', '--quiet', '--depth=0'], { input: commands.join('') });
  await git(dir, ['pack-refs', '--all']);
  return site;
}

/** Runs an edit, and takes it back: the refs, and the packs that it wrote. */
export async function undone({ dir }, edit) {
  const packs = join(dir, 'objects/pack');
  const [oldPacks, refs] = [readdirSync(packs), await git(dir, ['rev-parse', REF])];
  const result = await edit();
  await git(dir, ['update-ref', REF, refs]);
  rmSync(join(dir, 'refs/users'), { recursive: true, force: true });
  for (const name of readdirSync(packs).filter((each) => !oldPacks.includes(each))) rmSync(join(packs, name));
  return result;
}

const TANGLES = {
  chain: (index, count) => ({
    ...note(`gerrit:u${Math.min(index + 1, count - 1)}`, index),
    id: note(`gerrit:u${index}`).id,
  }),
  emails: (index) => ({
    ...note(`gerrit:u${index}`, index, { email: 'shared@example.com' }),
    id: note(`gerrit:v${index}`).id,
  }),
  keys: (index) => ({ ...note('gerrit:Shared', index), id: note(`gerrit:u${index}`).id }),
  ids: (index) => note(`${index % 2 ? 'gerrit' : 'username'}:u${index >> 1}`, 1),
  spellings: (index) =>
    note(
      `username:${'abcdefghijklmno'.replace(/./g, (letter, bit) => ((index >> bit) & 1 ? letter.toUpperCase() : letter))}`,
      index + 1,
    ),
};

/** A repository of notes that are all related to each other. */
export async function tangled(dir, kind, count) {
  await execa('git', ['init', '--quiet', '--bare', dir]);
  const files = Array.from({ length: count }, (_, index) => fileCommand(TANGLES[kind](index, count), count / 3));
  await git(dir, ['fast-import', '--quiet'], { input: commitCommand(REF, 0) + files.join('') });
  return dir;
}

/** A provider's export, with a row for each account. */
export function writePeople(path, accounts) {
  const rows = Array.from({ length: accounts }, (_, index) => {
    const name = `u${stemOf(index)}`;
    return `keycloak-oauth:${index}-${name},${name},${name}@example.com\n`;
  });
  writeFileSync(path, `key,username,email\n${rows.join('')}`);
  return path;
}

/** Everybody has a new login name, and an address at this domain. */
export function writeRenamedPeople(path, accounts, domain) {
  const rows = Array.from({ length: accounts }, (_, index) => {
    const name = `${index % 10 === 0 ? 'U' : 'u'}${stemOf(index)}`;
    return `e${index},${name},${name.toLowerCase()}@${domain},User ${index},${name}\n`;
  });
  writeFileSync(path, `login,username,email,name,old-login\n${rows.join('')}`);
  return path;
}

/** A plan that gives everybody a new username and login name. */
export function writeUsernamePlan(path, accounts) {
  const lineOf = (_, index) =>
    `rename ${index % 10 === 0 ? 'U' : 'u'}${stemOf(index)} e${index} --account ${FIRST_ACCOUNT + index}\n`;
  writeFileSync(path, Array.from({ length: accounts }, lineOf).join(''));
  return path;
}

/** Lays out a site that logs in by LDAP. Returns the options for the runbook's switch, and for its way back. */
export async function siteToSwitch(dir, type = 'HTTP', otherSections = '') {
  await execa('git', ['init', '--quiet', '--bare', join(dir, 'git/All-Projects.git')]);
  mkdirSync(join(dir, 'etc'));
  const [today, future] = [join(dir, 'etc/gerrit.config'), join(dir, 'future.config')];
  const old = join(dir, 'old.config');
  for (const path of [today, old]) writeFileSync(path, '[auth]\n\ttype = LDAP\n');
  const auth = `[auth]\n\ttype = ${type}\n\tgitBasicAuthPolicy = HTTP\n\tuserNameCaseInsensitive = true\n`;
  writeFileSync(future, `[httpd]\n\tlistenUrl = proxy-http://127.0.0.1:8081/\n${auth}${otherSections}`);
  mkdirSync(join(dir, 'plugins'));
  writeFileSync(join(dir, 'plugins/oauth.jar'), '');
  const towards = (config) => ['--gerrit-site', dir, '--gerrit-config', config];
  return {
    there: towards(future),
    back: towards(old),
    setConfig: (isNew) => copyFileSync(isNew ? future : old, today),
  };
}
