// What a plan promises, on random small sites.

import { escapeRegExp } from 'es-toolkit';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pick, runs } from '../support/generators.js';
import {
  fanned,
  fanOut,
  idOf,
  many,
  NOTES,
  note,
  noteText,
  PASSWORD,
  serviceUsers,
  sha1,
  userRef,
} from '../support/notes.js';
import { decide, linesOf } from '../support/plans.js';
import { run, saved } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP, LOWER_CASING_LDAP } from '../support/site.js';
import { RARE_SITES } from './rare-sites.js';

const ACCOUNTS = [1, 2, 3, 4, 5];
const BYSTANDERS = fanOut(many(12, (index) => note(`gerrit:bystander${index}`, 9)));
const name = pick('ann', 'ann', 'Ann', 'Ann', 'ANN', 'bob', 'Bob', 'cy');
const address = pick(undefined, undefined, 'a@example.com', 'b@example.com', 'c@example.com');
const rarely = (usual, ...others) =>
  fc.oneof(
    { weight: 3 * others.length, arbitrary: fc.constant(usual) },
    { weight: others.length, arbitrary: pick(...others) },
  );

const randomSite = fc.record({
  mode: pick('case-sensitive', 'case-sensitive', 'migration', 'case-insensitive'),
  to: pick(undefined, 'case-insensitive', 'case-insensitive', 'case-sensitive'),
  logins: pick('', BY_HEADER, LDAP, LOWER_CASING_LDAP),
  accounts: fc.tuple(
    ...ACCOUNTS.map(() =>
      fc.record({
        state: rarely('active', 'inactive', 'inactive', 'missing'),
        fullName: pick('Ann Lee', 'Ann Lee', 'Bob Ray'),
        preferredEmail: address,
      }),
    ),
  ),
  notes: fc.array(
    fc.record({
      scheme: pick('username', 'username', 'username', 'gerrit', 'gerrit', 'gerrit', 'oauth', 'gpgkey'),
      name: fc.oneof({ weight: 20, arbitrary: name }, pick('ann ')),
      account: pick(...ACCOUNTS),
      email: fc.oneof({ weight: 20, arbitrary: address }, pick('no address')),
      hasPassword: rarely(false, true),
      place: rarely(
        'right',
        'as written',
        'as written',
        'lower-cased',
        'wrong',
        'at the root',
        'first at the root',
        'misnamed',
      ),
      text: fc.oneof({ weight: 20, arbitrary: pick('plain') }, pick('with a mark', 'broken')),
    }),
    { minLength: 2, maxLength: 10, size: 'max' },
  ),
  entries: fc.uniqueArray(name, { maxLength: 2 }),
  picks: fc.array(fc.nat(), { minLength: 6, maxLength: 6 }),
});

function fileOf({ scheme, name, account, email, hasPassword, place, text }, mode) {
  const key = `${scheme}:${name}`;
  const right = mode === 'case-insensitive' ? idOf(key) : sha1(key);
  const paths = {
    right: fanned(right),
    'as written': fanned(sha1(key)),
    'lower-cased': fanned(idOf(key)),
    wrong: fanned(sha1(`${key}\n`)),
    'at the root': right,
    'first at the root': '0'.repeat(40),
    misnamed: `${name}.txt`,
  };
  const plain = noteText(key, account, {
    ...(email && { email }),
    ...(hasPassword && scheme === 'username' && { password: PASSWORD }),
  });
  return [paths[place], { plain, 'with a mark': `\ufeff${plain}`, broken: '[' }[text]];
}

async function siteOf({ mode, logins, accounts, notes, entries }) {
  const files = { ...Object.fromEntries(notes.map((each) => fileOf(each, mode))), ...BYSTANDERS };
  const config = `${logins}[auth]\nuserNameCaseInsensitive = ${mode !== 'case-sensitive'}\nuserNameCaseInsensitiveMigrationMode = ${mode === 'migration'}\n`;
  const site = await gerritSite({ notes: files, project: serviceUsers(...entries), config });
  await site.users.addAccounts(9);
  for (const [place, { state, fullName, preferredEmail }] of accounts.entries()) {
    if (state === 'missing') site.users.git('update-ref', '-d', userRef(place + 1));
    else
      await site.users.setAccounts({
        [place + 1]: {
          fullName,
          ...(preferredEmail && { preferredEmail }),
          ...(state === 'inactive' && { active: false }),
        },
      });
  }
  return site;
}

const treesOf = (repo) => repo.git('for-each-ref', '--format=%(refname) %(tree)');
const commitsOf = ({ users, projects }) => users.git('for-each-ref') + projects.git('for-each-ref');

/** Parses the notes that this file writes. Gerrit cannot read one that starts with a byte order mark. */
function parseNote(text) {
  const fieldOf = (name) => new RegExp(`^\\t${name} = (.*)$`, 'm').exec(text)?.[1];
  const key = /^\[externalId "(.*)"\]/.exec(text)?.[1];
  return key && { key, account: Number(fieldOf('accountId')), email: fieldOf('email'), password: fieldOf('password') };
}

/** The note IDs under which Gerrit looks for a key, in order. */
const noteIdsOf = (key, mode) =>
  ({ 'case-sensitive': [sha1(key)], migration: [sha1(key), idOf(key)], 'case-insensitive': [idOf(key)] })[mode];

/** Reads the site with git, and finds keys in it as Gerrit does. None of the product's code is used for that. */
function stateOf({ users }, mode) {
  const grep = (...args) =>
    run('git', ['grep', '--null', ...args], { cwd: users.dir })
      .stdout.split('\n')
      .filter(Boolean)
      .map((line) => line.split('\0'));
  const texts = {};
  for (const [path, line] of grep('', NOTES)) texts[path] = `${texts[path] ?? ''}${line}\n`;
  // JGit reads the notes at the root only if the first entry is one.
  const form = /:\w{40}$/.test(Object.keys(texts)[0]) ? /:(\w\w)\/?(\w{38})$/ : /:(\w\w)\/(\w{38})$/;
  const idAt = (path) => form.exec(path)?.slice(1).join('');
  const files = Object.fromEntries(
    Object.keys(texts)
      .filter(idAt)
      .map((path) => [idAt(path), texts[path]]),
  );
  const refs = treesOf(users);
  const present = ACCOUNTS.filter((id) => refs.includes(`${userRef(id)} `));
  const inactive = grep('active = false', userRef(9), ...present.map(userRef)).join();
  const isActive = (id) => present.includes(id) && !inactive.includes(`${userRef(id)}:`);
  const filed = new Map(
    Object.entries(files)
      .map(([id, text]) => [id, parseNote(text)])
      .filter(([id, each]) => each && noteIdsOf(each.key, mode).includes(id)),
  );
  const find = (key) =>
    noteIdsOf(key, mode)
      .map((id) => filed.get(id))
      .find(Boolean);
  return { notes: [...filed.values()], find: (key) => (isActive(find(key)?.account) ? find(key) : undefined) };
}

/**
 * Returns the way of logging in that certainly works by this note, and the key that such a login looks up. A web login
 * to an account without a username may fail while it adds one, so it does not count.
 */
function loginBy(each, site, logins) {
  const [scheme, name] = each.key.split(':');
  const hasUsername = site.notes.some(({ key, account }) => account === each.account && key.startsWith('username:'));
  if (name !== name.trim()) return undefined;
  if (scheme === 'username') return each.password && !logins.includes('LDAP') && { way: 'HTTP', name, key: each.key };
  if (scheme === 'oauth') return hasUsername && logins === '' && { way: 'web', name: each.key, key: each.key };
  const key = logins === LOWER_CASING_LDAP ? each.key.toLowerCase() : each.key;
  return scheme === 'gerrit' && hasUsername && { way: 'web', name, key };
}

function expectLossesNamed(before, after, logins, plan, { effects }) {
  const merges = new Map(
    [...plan.matchAll(/(?:^|; )merge (\d) --into (\d)/gm)].map(([, from, into]) => [Number(from), Number(into)]),
  );
  for (const each of before.notes.filter(({ account }) => ACCOUNTS.includes(account))) {
    const { key, account, email, password } = each;
    const survivor = merges.get(account) ?? account;
    const named = effects
      .filter((effect) => effect.account === account)
      .map(({ message }) => message)
      .join();
    const kept = after.notes.filter((other) => other.account === survivor);
    if (email && !kept.some((other) => other.email === email)) expect(named).toContain(email);
    if (password && !kept.some((other) => other.password)) expect(named).toContain('HTTP password');
    if (key.startsWith('gpgkey:') && !kept.some((other) => other.key === key)) expect(named).toContain('GPG key');

    const login = loginBy(each, before, logins);
    if (!login || before.find(login.key) !== each) continue;
    if (![account, survivor].includes(after.find(login.key)?.account))
      expect(named, login.key).toMatch(
        new RegExp(`'${escapeRegExp(login.name)}' \\(account ${account}\\) [^']* ${login.way}\\b`, 'i'),
      );
  }
}

async function logInNewcomer({ users }) {
  const [[path, text]] = Object.entries(fanOut(note('gerrit:newcomer', 9)));
  const input = `commit ${NOTES}\ncommitter G <g@example.com> 1800000000 +0000\ndata 0\nfrom ${NOTES}^0\nM 100644 inline ${path}\ndata ${text.length}\n${text}`;
  expect(run('git', ['fast-import', '--quiet'], { cwd: users.dir, input }).status).toBe(0);
  return path;
}

/** Returns the refusal, if there is one. */
async function applyAndUndo(site, { mode, to, logins }, plan, isUndoneLater) {
  const { users, projects } = site;
  const others = () => treesOf(users).replace(/.*external-ids.*/, '') + treesOf(projects);
  const [commits, trees, listing, before] = [commitsOf(site), others(), users.listing(), stateOf(site, mode)];
  const result = users.json('apply', saved(plan));
  if (result.refusal) {
    expect(commitsOf(site)).toBe(commits);
    return `${result.refusal}. ${result.findings.map(({ message }) => message)}`;
  }
  const { errors, findings } = JSON.parse(site.idguard('check', '--mode', to ?? mode, '--format=json').stdout);
  expect(result.status, JSON.stringify(findings)).toBe(0);
  expect(errors, JSON.stringify(findings)).toBe(0);
  expect(
    findings.filter(({ rule }) => rule === 'unreachable-key'),
    JSON.stringify(findings),
  ).toEqual([]);
  expectLossesNamed(before, stateOf(site, to ?? mode), logins, plan, result);
  if (!result.undo) return null;

  const newcomer = isUndoneLater ? await logInNewcomer(site) : undefined;
  // A service user whose username only the new mode finds stops working again.
  const undone = users.json(...result.undo.split(' ').slice(1, 3), '--allow', 'service-user');
  expect(undone.refusal, `undo: ${undone.findings.map(({ message }) => message)}`).toBeNull();
  expect(users.listing()).toEqual({ ...listing, ...(newcomer && { [newcomer]: expect.any(String) }) });
  expect(others()).toEqual(trees);
  return null;
}

async function keepsPromises(drawn) {
  const site = await siteOf(drawn);
  const { stdout, status, output } = site.idguard('plan', ...(drawn.to ? ['--to', drawn.to] : []));
  expect(status, output).toBe(0);
  const picks = [...drawn.picks];
  let plan = stdout.replace(/^\? (.*\n)(\? .*\n)*/gm, '$1');
  try {
    expect(await applyAndUndo(site, drawn, plan, false)).toBeNull();
    plan = decide(stdout, (lines) => lines[(picks.pop() ?? 0) % lines.length]);
    expect(await applyAndUndo(site, drawn, plan, true)).toBeNull();
  } catch (error) {
    const notes = drawn.notes.map((each) =>
      fileOf(each, drawn.mode)
        .join(' ')
        .replace(/(\w{8})\w{30,}/, '$1')
        .replace(/\s+/g, ' '),
    );
    const { mode, to, logins, entries } = drawn;
    error.message = [error.message, JSON.stringify({ mode, to, logins, entries }), ...notes, ...linesOf(plan)].join(
      '\n',
    );
    throw error;
  }
}

const { seed, numRuns } = runs(40);
for (let each = seed; each < seed + numRuns; each++) {
  test(`the site of seed ${each}`, { tags: each === seed ? [] : ['slow'] }, () =>
    keepsPromises(fc.sample(fc.noBias(randomSite), { seed: each, numRuns: 1 })[0]),
  );
}

for (const [title, site] of Object.entries(RARE_SITES)) test(title, { tags: ['slow'] }, () => keepsPromises(site));
