// A model of a site with logins by header, written from Gerrit's behaviour. It reads the repositories with git, and uses
// none of the product's code.

import { difference, partition } from 'es-toolkit';
import { CONFIG, idOf, NOTES, sha1 } from '../support/notes.js';
import { run } from '../support/run.js';

/** The text of every file on these refs, by `ref:path`. */
function textsOn(repo, refs) {
  const texts = {};
  for (const line of run('git', ['grep', '--null', '', ...refs], { cwd: repo.dir }).stdout.split('\n')) {
    const [path, text] = line.split('\0');
    if (path) texts[path] = `${texts[path] ?? ''}${text}\n`;
  }
  return Object.entries(texts);
}

const numberIn = (text, name) => Number(new RegExp(`${name} = (\\d+)`).exec(text)?.[1]);

export function readSite({ users, projects }, { isCaseInsensitive, lowerCases, administrators, blocked }) {
  const texts = textsOn(users, [NOTES, ...users.git('for-each-ref', '--format=%(refname)', 'refs/users').split('\n')]);
  const fileOf = (account, name) => texts.find(([path]) => path.endsWith(`/${account}:${name}`))?.[1] ?? '';
  const noteIdOf = isCaseInsensitive ? idOf : sha1;
  const notes = texts
    .filter(([path]) => path.startsWith(NOTES))
    .map(([path, text]) => ({ path, key: /"(.*)"/.exec(text)[1], account: numberIn(text, 'accountId') }))
    .filter(({ path, key }) => path.endsWith(noteIdOf(key)));
  const find = (key) => notes.find(({ path }) => path.endsWith(noteIdOf(key)));
  const isActive = (account) => !fileOf(account, 'account.config').includes('active = false');
  const sshKeysOf = (account) => fileOf(account, 'authorized_keys').match(/^ssh-\S+ \S+/gm) ?? [];
  const accountOf = (key) => find(lowerCases ? key.toLowerCase() : key)?.account;
  const namesIn = (scheme) =>
    notes.filter(({ key }) => key.startsWith(scheme)).map(({ key, account }) => [key.slice(scheme.length), account]);

  const people = namesIn('gerrit:').filter(([name, account]) => accountOf(`gerrit:${name}`) === account);
  const sshUsers = namesIn('username:').filter(([name, account]) => accountOf(`username:${name}`) === account);
  const workingKeys = sshUsers.flatMap(([, account]) => (isActive(account) ? sshKeysOf(account) : []));
  const hasWebLogin = (account) => namesIn('gerrit:').some(([, owner]) => owner === account);
  const canLogIn = (account) =>
    isActive(account) &&
    (people.some(([, owner]) => owner === account) ||
      (sshUsers.some(([, owner]) => owner === account) && sshKeysOf(account).length > 0));

  const serviceUsers = [...projects.read('serviceuser.db', CONFIG).matchAll(/\[user "(.*)"\]([^[]*)/g)].map(
    ([, entry, text]) => {
      const account = namesIn('username:').find(([name]) => name === entry)?.[1];
      const isFound = account && accountOf(`username:${entry}`) === account;
      const works = isFound && isActive(account) && isActive(numberIn(text, 'creatorId'));
      return { entry, account, sshKeys: works ? sshKeysOf(account) : [] };
    },
  );
  const [enabledKeys, otherKeys] = partition([1, 2, 3, 4, 5, 6], isActive).map((some) => some.flatMap(sshKeysOf));
  return {
    people,
    notes,
    serviceUsers,
    workingKeys,
    hasWebLogin,
    isActive,
    disabledKeys: difference(otherKeys, enabledKeys),
    webLogin: (name) => [accountOf(`gerrit:${name}`)].find((account) => account && isActive(account)),
    hasAdministrator: administrators.some(canLogIn),
    isBlocked: (account) => blocked.includes(account),
  };
}

/** What the commands name: the accounts that they merge, the names that they give out, and what they take away. */
function intentOf(commands, before) {
  const survivors = new Map();
  const given = new Set();
  const edited = new Set();
  const bare = (key) => key.replace(/^\w+:/, '').toLowerCase();
  const ownersOf = (key) => before.notes.filter((note) => bare(note.key) === bare(key)).map(({ account }) => account);
  for (const [verb, first, second, third] of commands.map((command) => command.split(' '))) {
    if (verb === 'merge') survivors.set(Number(first), Number(third));
    if (['add', 'move'].includes(verb)) given.add(bare(first));
    if (verb === 'rename') given.add(bare(second));
    if (['remove', 'move', 'rename', 'unregister'].includes(verb))
      for (const account of first === '--account' ? [Number(second)] : ownersOf(first)) edited.add(account);
  }
  const survivorOf = (account, seen = []) =>
    survivors.has(account) && !seen.includes(account)
      ? survivorOf(survivors.get(account), [...seen, account])
      : account;
  const correctsEntry = commands.some((command) => command.includes('--entry'));
  return { survivorOf, edited, correctsEntry, isGiven: (name) => given.has(name.toLowerCase()) };
}

/** Returns the harms that the commands have done, by the names that `--allow` has for them. */
export function harmsBetween(before, after, commands) {
  const { survivorOf, edited, correctsEntry, isGiven } = intentOf(commands, before);
  const harms = [];
  for (const [name, account] of before.people) {
    const reached = after.webLogin(name);
    if (!reached) continue;
    if (![account, survivorOf(account)].includes(reached) && !isGiven(name))
      harms.push(`other-account: ${name} gets from account ${account} into ${reached}`);
    if (before.isActive(account) && before.isBlocked(account) && !after.isBlocked(reached))
      harms.push(`block-rule: ${name} escapes into account ${reached}`);
  }
  if (before.hasAdministrator && !after.hasAdministrator) harms.push('no-administrator: nobody is left');
  for (const { entry, account, sshKeys } of before.serviceUsers) {
    const now = after.serviceUsers.find((each) => each.entry === entry)?.account;
    if (now && now !== survivorOf(account) && after.hasWebLogin(now) && !correctsEntry)
      harms.push(`other-account: the owners of ${entry} manage account ${now}`);
    const stillWorks = after.serviceUsers.some((each) => each.sshKeys.includes(sshKeys[0]));
    if (sshKeys.length > 0 && !stillWorks && !edited.has(account)) harms.push(`service-user: ${entry} stops working`);
  }
  for (const key of before.disabledKeys) if (after.workingKeys.includes(key)) harms.push(`revived: ${key}`);
  return harms;
}
