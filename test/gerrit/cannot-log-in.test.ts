// Plays the table of docs/cannot-log-in.md: each message is brought about, and its command leads to a working login.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { follow } from '../support/advice.js';
import { NOTES, sha1 } from '../support/notes.js';
import { commandsIn, mustPaste, paste, ROOT } from '../support/run.js';
import { useGerrit } from './admin.js';
import { VERSIONS } from './release.mjs';

const ROWS = [
  ...readFileSync(join(ROOT, 'docs/cannot-log-in.md'), 'utf8').matchAll(/^\| `(.*?)` *\|.*?\| `(idguard .*?)`/gm),
].map(([, message, command]) => ({ message, command }));

describe.for(VERSIONS)('Gerrit %s', (version) => {
  const admin = useGerrit(version, 'case-sensitive');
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
    'NAME: account inactive': { harm: (name) => name.toUpperCase(), way: 'http' },
    'Ignoring invalid': { harm: (name) => misfile(`username:${name}`), way: 'http' },
    'Invalid id': { harm: () => store({ README: '' }) },
    'Cannot assign user name': { harm: (name) => `${name} x`, email: 'x@example.com', explains: 'does not allow' },
    'password does not match': { harm: () => {}, way: 'http', password: 'wrong', explains: 'reaches account' },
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

    const before = log().length;
    expect(logIn()).toBe('refused');
    const expected = fill(message, name).replace(
      'account ID ',
      version.startsWith('3.5') ? 'account ' : `account ${id} `,
    );
    expect(log().slice(before)).toContain(expected);

    const { stdout, said } = paste(`${fill(command, `'${name}'`)} --gerrit-site ${gerrit.dir}`, '/', env);
    if (explains) return expect(said).toContain(explains);
    const advice = commandsIn(stdout).at(-1);
    if (command === 'idguard fix') admin.followUp(stdout);
    else if (advice.startsWith('idguard')) admin.followUp(follow(advice, '/'));
    else mustPaste(advice, '/', env);
    expect(logIn()).toEqual(reaches);
  });
});
