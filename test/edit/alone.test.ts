// A plan for a thousand accounts or more edits most of them alone. That must come to what the draft makes of the same lines.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { asWritten, fanOut, NOTES, note, userRef } from '../support/notes.js';
import { idguard, saved } from '../support/run.js';
import { CASE_INSENSITIVE, gerritSite, LDAP } from '../support/site.js';
import { testFirstOf } from '../support/tables.js';

const SIZE = 1040;
const IDS = Array.from({ length: SIZE }, (_, place) => place + 1);
const BY_HEADER = '[auth]\n\ttype = HTTP\n\tgitBasicAuthPolicy = HTTP\n';
const nameOf = (id) => `${id % 7 === 0 ? 'U' : 'u'}${id}`;
const at = (name) => `${name}@example.com`;

/** Among the first accounts is each kind that cannot be edited alone. */
async function siteOf(config) {
  const filed = config.includes('CaseInsensitive') ? note : asWritten;
  const notes = Object.assign(
    {},
    ...IDS.flatMap((id) => [
      filed(`gerrit:${nameOf(id)}`, id, { email: at(`u${id}`) }),
      id % 5 > 0 && filed(`username:${nameOf(id)}`, id),
    ]),
    filed('gerrit:second', 3),
  );
  notes[Object.keys(filed('gerrit:u4', 4))[0]] += '# by hand\n';
  const site = await gerritSite({ notes: fanOut(notes), config });
  const active = await site.users.commit({ 'account.config': '[account]\n' });
  for (const id of IDS) site.users.setRef(userRef(id), active);
  await site.users.setAccounts({ 5: { active: false } });
  return site;
}

const newNameOf = (id) => ({ 1: 'u2', 2: 'u1' })[id] ?? (id % 11 === 0 ? `E${id}` : `e${id}`);

/** Without `--account` and with `--email`, the same lines go through the draft. */
function planOf(isAlone, ...more) {
  const lines = IDS.map((id) => {
    const rename = `rename gerrit:${nameOf(id)} gerrit:${newNameOf(id)}${isAlone || id <= 2 ? ` --account ${id}` : ''}`;
    const email = at(`new${id}`);
    return id % 3 > 0 ? rename : `${rename}; add mailto:${email} --account ${id}${isAlone ? '' : ` --email ${email}`}`;
  });
  return saved(
    [...lines, 'rename username:u1 username:u2', 'rename username:u2 username:u1 --account 2', ...more].join('\n'),
  );
}

function peopleFile() {
  // Every 13th logs in by a name that the plan does not give, and one brings another's new address.
  const rowOf = (id) => [
    id % 13 ? newNameOf(id) : `x${id}`,
    nameOf(id),
    at(id === 8 ? 'new9' : `new${id}`),
    nameOf(id),
  ];
  return saved(['login,username,email,old-login', ...IDS.map((id) => rowOf(id).join())].join('\n'));
}

const sorted = (items) => items.map((item) => JSON.stringify(item)).sort();
const gistOf = ({ ok, refusal, changes, effects, sharedLosses, findings, notices, logins, next }) => ({
  ...{ ok, refusal, logins, findings, sharedLosses, steps: next.length },
  ...{ changes: sorted(changes), effects: sorted(effects), notices: sorted(notices) },
});

const MIGRATE = 'migrate --to case-insensitive';

testFirstOf([
  [
    'a switch with a migration',
    LDAP,
    ['fix', MIGRATE],
    () => ['--people', peopleFile(), '--gerrit-config', saved(BY_HEADER + CASE_INSENSITIVE)],
  ],
  ['a file of people', LDAP + CASE_INSENSITIVE, ['fix'], () => ['--people', peopleFile()]],
  ['no file', LDAP, [], () => []],
  ['names in lower case', `${BY_HEADER}\tuserNameToLowerCase = true\n`, [], () => []],
])('with %s, the changes, the effects and the logins are those of the draft', async ([, config, more, optionsOf]) => {
  const [{ users }, options] = [await siteOf(config), optionsOf()];
  const [alone, drafted] = [true, false].map((isAlone) =>
    users.json('apply', planOf(isAlone, ...more), '--dry-run', ...options),
  );
  expect(alone.refusal).toBe(null);
  expect(alone.effects.length).toBeGreaterThan(50);
  // The draft lists its changes in the order of the lines, and those made alone come after.
  expect(alone.changes).not.toEqual(drafted.changes);
  expect(gistOf(alone)).toEqual(gistOf(drafted));
});

test.for([
  ['a name that is taken', 'add gerrit:E12 --account 30'],
  ['an address that is taken', `add oauth:1 --account 30 --email ${at('new33')}`],
  ['a key that is not there', 'rename gerrit:nobody gerrit:x --account 30'],
  ['a bad address', 'add mailto:nothing --account 30'],
])('%s is refused as in the draft', { tags: ['slow'] }, async ([, line]) => {
  const { users } = await siteOf(LDAP + CASE_INSENSITIVE);
  const [alone, drafted] = [true, false].map((isAlone) => users.json('apply', planOf(isAlone, line)));
  expect(alone.failures.length).toBeGreaterThan(0);
  expect(alone.failures).toEqual(drafted.failures);
});

test('the tree is that of the draft, and an undo keeps what logins have brought', { tags: ['slow'] }, async () => {
  const { users } = await siteOf(LDAP);
  const [start, original] = [users.tip(), users.files()];
  users.idguard('apply', planOf(false, MIGRATE));
  const drafted = users.files();
  users.setRef(NOTES, start);
  const { undo } = users.json('apply', planOf(true, MIGRATE));
  expect(users.files()).toEqual(drafted);
  expect(users.git('log', '-1', '--format=%s', NOTES)).toMatch(/^Apply a plan of 1,389 edits/);

  const [later, kept] = [{ ...drafted }, { ...original }];
  for (const id of [4, 20, 21, 22, 33]) {
    const brings = (key, filed) => {
      const [path] = Object.keys(fanOut(filed(key, id)));
      return (files) => (files[path] = files[path].replace(at(`u${id}`), at(`new${id}`)));
    };
    brings(`gerrit:${newNameOf(id)}`, note)(later);
    brings(`gerrit:${nameOf(id)}`, asWritten)(kept);
  }
  await users.set(NOTES, later, users.tip());
  const undone = users.json(...undo.split(' ').slice(1, 3));
  expect(users.files()).toEqual(kept);
  expect(undone.effects.filter(({ kind, message }) => kind === 'loses' && message.includes("'new"))).toHaveLength(344);
  expect(users.json(...undo.split(' ').slice(1, 3)).refusal).toContain('undone already');
});

test('an edit that would run out of memory says so first, and its advice helps', { tags: ['slow'] }, async () => {
  const { users } = await siteOf(LDAP);
  const plan = saved(Array.from({ length: 20_000 }, (_, id) => `remove --password --account ${id}\n`).join(''));
  const apply = (NODE_OPTIONS) => idguard(['-C', users.dir, 'apply', plan], { env: { NODE_OPTIONS } });
  const { status, said } = apply('--max-old-space-size=64');
  expect([status, said]).toEqual([2, expect.stringContaining('has to hold 20,000 accounts')]);
  expect(apply(/NODE_OPTIONS=(\S+)/.exec(said)[1]).stdout).toMatch(/not applied: [\d,]+ lines fail/);
});

test('too many changes of account.config are refused before any note is read', { tags: ['slow'] }, async () => {
  const { users } = await gerritSite({ notes: note('gerrit:a', 1), config: LDAP });
  const commit = await users.commit({ 'account.config': `[account]\n\tpreferredEmail = ${at('old')}\n` });
  const ids = Array.from({ length: 100_001 }, (_, place) => place + 10);
  const refs = ids.map(userRef).sort();
  writeFileSync(join(users.gitDir, 'packed-refs'), refs.map((ref) => `${commit} ${ref}\n`).join(''), { flag: 'a' });
  // None of these accounts has a note, so each line would fail if it ran.
  const lines = ids.map((id) =>
    [
      `merge ${id} --into 1`,
      `remove --account ${id}`,
      `remove --email ${at('old')} --account ${id}`,
      `rename mailto:${at('old')} mailto:${at(id)} --account ${id}`,
    ].at(id % 4),
  );
  expect(users.json('apply', saved(lines.join('\n'))).refusal).toMatch(/more than 100,000 accounts.*in parts/);
});
