// Plays the table of docs/cannot-log-in.md: each message is brought about, and its command leads to a working login.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { follow, sectionOf } from '../support/advice.js';
import { fanOut, NOTES, sha1 } from '../support/notes.js';
import { commandsIn, mustPaste, paste, ROOT } from '../support/run.js';
import { Admin, everyWay, useGerrit } from './admin.js';
import { NEWEST, VERSIONS } from './release.mjs';
import { Gerrit } from './server.mjs';

const PAGE = readFileSync(join(ROOT, 'docs/cannot-log-in.md'), 'utf8');
const [ROWS, PLUGIN_ROWS] = PAGE.split('## With the saml').map((part) =>
  [...part.matchAll(/^\| `(.*?)` *\|.*?\| `(idguard .*?)`/gm)].map(([, message, command]) => ({ message, command })),
);

const MODES = ['case-sensitive', 'case-insensitive'];
const SITES = VERSIONS.flatMap((version) => MODES.slice(0, version === NEWEST ? 2 : 1).map((mode) => [version, mode]));

describe.for(SITES)('Gerrit %s, %s', ([version, mode]) => {
  const admin = useGerrit(version, mode);
  const log = () => readFileSync(join(admin.gerrit.root, 'daemon.log'), 'utf8');

  async function store(changes) {
    await admin.users.set(NOTES, { ...admin.users.files(), ...changes }, admin.users.tip());
  }
  const misfile = (key) => store({ [sha1(key)]: undefined, [sha1(`${key}\n`)]: admin.users.files()[sha1(key)] });

  /** `harm` may return the name that the person types from then on. */
  const CASES = {
    'Cannot assign external ID "username:': { harm: (name) => store({ [sha1(`gerrit:${name}`)]: undefined }) },
    'Cannot assign external ID "gerrit:': {
      harm: (name) => store({ [sha1(`gerrit:${name}`)]: `\ufeff${admin.users.files()[sha1(`gerrit:${name}`)]}` }),
    },
    'is already assigned': { harm: (name) => `${name}.new` },
    'account ID inactive': { harm: (_, id) => void admin.gerrit.rest('DELETE', `/accounts/${id}/active`) },
    'account not found': {
      harm: (_, id) => void admin.users.git('update-ref', '-d', `refs/users/${String(id).slice(-2)}/${id}`),
      reaches: expect.any(Number),
    },
    'NAME: account inactive': {
      harm: (name) => (mode === 'case-sensitive' ? name.toUpperCase() : misfile(`username:${name}`)),
      way: 'http',
    },
    'Ignoring invalid': { harm: (name) => misfile(`username:${name}`), way: 'http' },
    'Invalid id': { harm: () => store({ README: '' }) },
    'Cannot assign user name': { harm: (name) => `${name} x`, email: 'x@example.com', explains: 'does not allow' },
    'password does not match': { harm: () => {}, way: 'http', password: 'wrong', explains: 'logs in to account' },
  };

  test('the page has a row for each case', () => {
    expect(ROWS).toHaveLength(Object.keys(CASES).length);
  });

  test.for(ROWS.map((row, place) => ({ ...row, place })))('$message', async ({ message, command, place }) => {
    const { gerrit, env } = admin;
    const own = `user${place}`;
    const id = gerrit.signUp(own, `${own}@example.com`);
    const [, story] = Object.entries(CASES).find(([words]) => message.includes(words));
    const { harm, way, password, explains, email = `${own}@example.com`, reaches = id } = story;
    const name = (await harm(own, id)) ?? own;
    const logIn = () => (way === 'http' ? gerrit.http(name, password) : gerrit.web(name, email));
    const fill = (text, word) => text.replace('NAME', word).replace('ADDRESS', email).replace('FILE', 'README');

    const accounts = gerrit.accounts();
    const before = log().length;
    expect(logIn()).toBe('refused');
    const expected = fill(message, name).replace(
      'account ID ',
      version.startsWith('3.5') ? 'account ' : `account ${id} `,
    );
    expect(log().slice(before)).toContain(expected);
    const line = log()
      .slice(before)
      .split('\n')
      .find((each) => each.includes(expected));
    const byLine = admin.idguard('lookup', line);
    if (command.includes('NAME') && /NAME|ADDRESS/.test(message)) expect(byLine.said).toContain(`'${name}'`);
    else expect(byLine.said).toMatch(new RegExp(`Account ${id}:|does not say whose login failed`));

    const { stdout, said } = paste(`${fill(command, `'${name}'`)} --gerrit-site ${gerrit.dir}`, '/', env);
    if (explains) return expect(said).toContain(explains);
    const advice = commandsIn(stdout).at(-1);
    if (command === 'idguard fix') admin.followUp(stdout);
    else if (advice.startsWith('idguard')) {
      const edited = follow(advice, '/');
      admin.followUp(edited);
      if (reaches === id)
        expect(sectionOf(edited, 'Logins that start working')).toContain(`'${name}' logs in to account ${id}`);
    } else mustPaste(advice, '/', env);
    expect(logIn()).toEqual(reaches);
    if (reaches !== id) return;
    // A rename to another spelling changes the username and the login name together.
    const username = way === 'http' ? name : own;
    expect({ web: gerrit.web(name, email), http: gerrit.http(username), ssh: gerrit.ssh(username) }).toEqual(
      everyWay(id),
    );
    expect(gerrit.accounts()).toEqual(accounts);
  });

  function fixByLookup(name) {
    const { stdout } = admin.idguard('lookup', name);
    admin.followUp(follow(commandsIn(stdout).at(-1), '/'));
  }

  test('the account has lost its username', async () => {
    const id = admin.gerrit.signUp('Sam');
    await store({ [sha1(mode === 'case-sensitive' ? 'username:Sam' : 'username:sam')]: undefined });
    admin.gerrit.flush('sshkeys');
    expect(admin.gerrit.ssh('Sam')).toBe('refused');
    fixByLookup('Sam');
    expect(admin.gerrit.logins('Sam')).toMatchObject({ web: id, ssh: id });
  });

  test('a hidden note', async () => {
    const { gerrit } = admin;
    const id = gerrit.signUp('hidden');
    const { [sha1('gerrit:hidden')]: own, ...others } = Object.fromEntries(
      Object.entries(admin.users.files()).map(([path, text]) => [path.replaceAll('/', ''), text]),
    );
    await admin.users.set(NOTES, { ...fanOut(others), [sha1('gerrit:hidden')]: own }, admin.users.tip());
    gerrit.flush('external_ids_map');
    expect(gerrit.web('hidden')).toBe('refused');
    fixByLookup('hidden');
    expect(gerrit.logins('hidden')).toEqual(everyWay(id));
  });
});

test.skipIf(!VERSIONS.includes(NEWEST)).for(MODES)('the refusals of the saml and oauth plugins, %s', async (mode) => {
  const admin = new Admin();
  const gerrit = await Gerrit.create(NEWEST, { mode });
  admin.gerrit = gerrit;
  onTestFinished(() => gerrit.destroy());
  function fixLogin({ message, command }, words, logIn) {
    const fill = (text) => text.replace(/\b(ID|NAME|ADDRESS)\b/g, (word) => words[word]);
    expect(logIn()).toBe('refused');
    expect(readFileSync(join(gerrit.root, 'daemon.log'), 'utf8')).toContain(fill(message));
    const { stdout } = paste(`${fill(command)} --gerrit-site ${gerrit.dir}`, '/', admin.env);
    admin.followUp(follow(commandsIn(stdout).at(-1), '/'));
    return logIn();
  }
  expect(PLUGIN_ROWS).toHaveLength(2);

  gerrit.configure({ 'auth.httpExternalIdHeader': 'X-External-Id' });
  await gerrit.start();
  const leaver = gerrit.web('e104', 'old@example.com', 'saml/4711');
  const dan = fixLogin(PLUGIN_ROWS[0], { ID: 'saml/4711' }, () => gerrit.web('dan', 'dan@example.com', 'saml/4711'));
  expect(dan).toBeGreaterThan(leaver);
  await gerrit.stop();

  await gerrit.useOAuth({ 'plugin.gerrit-oauth-provider-authentik-oauth.link-to-existing-gerrit-accounts': true });
  await gerrit.start();
  expect(gerrit.oauth('authentik-oauth:7', 'dstone', 'stone@example.com')).toBeGreaterThan(dan);
  const words = { NAME: 'dan', ADDRESS: 'stone@example.com' };
  expect(fixLogin(PLUGIN_ROWS[1], words, () => gerrit.oauth('authentik-oauth:7', 'dan', 'stone@example.com'))).toBe(
    dan,
  );
});
