// On an LDAP site, each edit and its follow-up do to people what the effects promised, and nothing else.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { NOTES, noteText, sha1 } from '../support/notes.js';
import { commandsIn, mustPaste } from '../support/run.js';
import { Admin } from './admin.js';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import { NEWEST, VERSIONS } from './release.mjs';
import { ADMIN, Gerrit } from './server.mjs';

describe.skipIf(!VERSIONS.includes(NEWEST))('with a directory', () => {
  const admin = new Admin();
  let [gerrit, directory] = [null, null];
  beforeAll(async () => {
    gerrit = await Gerrit.create(NEWEST, { mode: 'case-sensitive' });
    admin.gerrit = gerrit;
    directory = await gerrit.useDirectory({ 'auth.gitBasicAuthPolicy': 'HTTP_LDAP' });
    await gerrit.start();
  });
  afterAll(() => gerrit?.destroy());

  const json = (...args) => JSON.parse(admin.idguard(...args.map(String), '--format=json').stdout);
  const paste = (commands) => mustPaste(commands, '/', admin.env);
  const mailOf = (uid) => `${uid}@example.com`;

  function signUp(uid) {
    directory.add({ uid, mail: mailOf(uid) });
    return gerrit.signUp(uid);
  }

  function addGroup(name, { account, uids }) {
    gerrit.rest('PUT', `/groups/${name}`, { members: [String(account ?? ADMIN)] });
    if (uids) gerrit.rest('PUT', `/groups/${name}/groups/${encodeURIComponent(directory.addGroup(name, ...uids))}`);
  }

  function groupsOf(account) {
    gerrit.rest('POST', '/config/server/caches/', { operation: 'FLUSH_ALL' });
    const groups = gerrit.rest('GET', `/accounts/${account}/groups`).filter(({ id }) => /^[0-9a-f]{40}$/.test(id));
    return groups.map(({ name }) => name).sort();
  }

  /** In the words of the effects. The web comes last, as it may write. */
  const waysOf = (name) => ({
    'over SSH': gerrit.ssh(name),
    'over HTTP': gerrit.http(name),
    "over HTTP with the directory's password": gerrit.http(name, DIRECTORY_PASSWORD),
    'on the web': gerrit.web(name),
  });

  function promisedBy(effects, name) {
    return effects.flatMap(({ kind, message }) => {
      const [, who, ways] = /^'(.*?)' \(account \d+\) .*? ((?:on the|over) .*?)(?:,|\.|$)/.exec(message) ?? [];
      return who === name ? ways.split(/ or | and /).map((way) => `${way}: ${kind}`) : [];
    });
  }

  /** Makes the edit, runs its follow-up, and compares what becomes of each login by these names with the effects. */
  function edit(args, names, survivor?) {
    const before = names.map(waysOf);
    const known = gerrit.accounts().join();
    const result = json(...args);
    expect(result.refusal).toBeNull();
    paste(result.commands);
    for (const [place, name] of names.entries()) {
      const real = Object.entries(waysOf(name)).flatMap(([way, now]) => {
        if (now === before[place][way] || now === survivor) return [];
        if (now === 'refused') return `${way}: locked-out`;
        return `${way}: ${known.includes(now) ? 'enters-other' : 'second-account'}`;
      });
      expect(real.sort(), name).toEqual(promisedBy(result.effects, name).sort());
    }
    return {
      ...result,
      losses: result.effects
        .filter(({ kind }) => kind === 'loses')
        .map(({ message }) => message)
        .join(),
    };
  }

  test.for([
    ['esmith', 'ejones'],
    ['dan', 'Dan'],
  ])('merge after %s became %s keeps the groups of both, and those from LDAP', ([was, now]) => {
    const old = signUp(was);
    directory.remove(was);
    const second = signUp(now);
    addGroup(`${was}-old`, { account: old });
    addGroup(`${was}-new`, { account: second });
    addGroup(`${was}-ldap`, { uids: [now] });
    const { notices, losses } = edit(['merge', second, '--into', old], [now], old);
    expect(notices.join('\n')).toContain(`keeps 'gerrit:${now}'`);
    expect(losses).toContain(`the group '${was}-new', until you add account ${old} there`);
    expect(gerrit.web(now)).toEqual(old);
    expect(groupsOf(old)).toEqual([`${was}-ldap`, `${was}-new`, `${was}-old`]);
    expect(gerrit.rest('GET', `/accounts/${old}`).email).toBe(mailOf(now));
  });

  test('rename, before and after the directory follows', () => {
    const account = signUp('rita');
    addGroup('rita-ldap', { uids: ['rita'] });
    expect(edit(['rename', 'rita', 'rhea'], ['rita']).losses).toContain(
      "LDAP groups, unless the directory lists them under 'rhea'",
    );
    directory.replace('rita', { uid: 'rhea', mail: mailOf('rita') });
    expect(new Set(Object.values(waysOf('rhea')))).toEqual(new Set([account]));
    expect(groupsOf(account)).toEqual([]);
  });

  test('remove --account', () => {
    const account = signUp('gone');
    addGroup('gone-group', { account });
    const { losses, effects } = edit(['remove', '--account', account], ['gone']);
    expect(effects.map(({ kind }) => kind)).toContain('second-account');
    expect(losses).toMatch(/loses the email address 'gone@example.com'; review emails/);
    expect(groupsOf(gerrit.web('gone'))).toEqual([]);
  });

  test('remove a gerrit: key, and what lookup prints mends it', () => {
    const account = signUp('HalRoe');
    addGroup('hal-ldap', { uids: ['HalRoe'] });
    expect(edit(['remove', 'gerrit:HalRoe'], ['HalRoe']).losses).toContain('its LDAP groups');
    expect(groupsOf(account)).toEqual([]);
    paste(json('lookup', 'username:HalRoe').logins[0].commands);
    expect(gerrit.web('HalRoe')).toEqual(account);
    expect(groupsOf(account)).toEqual(['hal-ldap']);
  });

  test('remove a username, which the next web login writes again', () => {
    const account = signUp('una');
    expect(edit(['remove', 'username:una'], ['una']).notices.join()).toContain("will add the username 'una' again");
    expect(json('lookup', 'username:una').keys[0].match.account).toBe(account);
  });

  test('move a key, and add one', () => {
    const [ann, joe] = [signUp('ann'), signUp('joe')];
    expect(edit(['add', 'mailto:ann2@example.com', '--account', ann], ['ann']).effects).toEqual([]);
    const { effects, findings } = edit(['move', 'gerrit:ann', '--to', joe], ['ann', 'joe']);
    expect(effects[0].kind).toBe('enters-other');
    expect(findings.map(({ rule }) => rule)).toEqual(expect.arrayContaining(['second-login']));
  });

  test('remove --email, and a login whose address another account has taken', () => {
    const [max, other] = [signUp('max'), signUp('other')];
    json('remove', '--email', mailOf('max'), '--account', max);
    json('add', `mailto:${mailOf('max')}`, '--account', other);
    expect(gerrit.web('max')).toBe('refused');
    paste(json('lookup', 'max', '--email', mailOf('max')).logins[0].commands);
    expect(gerrit.web('max')).toBe(max);
    expect(edit(['remove', '--email', mailOf('max'), '--account', max], ['max']).notices.join()).toContain(
      'will add the email address',
    );
  });

  test('fix harms nobody', async () => {
    const account = signUp('fay');
    await admin.users.set(
      NOTES,
      { ...admin.users.files(), [sha1('x')]: noteText('mailto:f@example.com', account) },
      admin.users.tip(),
    );
    expect(edit(['fix'], ['fay'])).toMatchObject({ effects: [], changes: [{ action: 'move' }] });
  });

  test('a renamed person is mended from the two things that the error log quotes', () => {
    const account = signUp('kfox');
    directory.replace('kfox', { uid: 'kwolf', mail: mailOf('kfox') });
    expect(gerrit.web('kwolf')).toBe('refused');
    paste(json('lookup', 'gerrit:kwolf', '--email', mailOf('kfox')).logins[0].commands);
    expect(gerrit.web('kwolf')).toBe(account);
  });

  test('an inactive account is activated by the printed command', () => {
    const account = signUp('ina');
    gerrit.rest('DELETE', `/accounts/${account}/active`);
    paste(json('lookup', 'ina').logins[0].commands);
    expect(gerrit.web('ina')).toBe(account);
  });

  test('undo brings back both accounts of a merge, after other logins', () => {
    const [kept, merged] = [signUp('kim'), signUp('lee')];
    const { undo } = edit(['merge', merged, '--into', kept], ['lee'], kept);
    const later = signUp('later');
    admin.followUp(paste(undo).stdout);
    const reached = (name) => [...new Set(Object.values(waysOf(name)))];
    expect(['kim', 'lee', 'later'].map(reached)).toEqual([[kept], [merged], [later]]);
    expect(admin.search('username:lee')).toEqual([merged]);
  });

  test('the last administrator is merged only after the printed command', () => {
    const heir = signUp('heir');
    const { refusal } = json('merge', ADMIN, '--into', heir);
    expect(refusal).toContain('is the last one');
    paste(refusal.replace(/.*: curl/, 'curl'));
    expect(groupsOf(heir)).toEqual(['Administrators']);
    expect(json('merge', ADMIN, '--into', heir, '--dry-run').refusal).toBeNull();
  });

  const followLookup = (...query) => admin.followUp(paste(commandsIn(admin.idguard('lookup', ...query).stdout)).stdout);

  test('the LDAP groups that a second login name has cost come back by what lookup prints', () => {
    const account = signUp('gwen');
    directory.replace('gwen', { uid: 'gail', mail: mailOf('gwen') });
    addGroup('gail-ldap', { uids: ['gail'] });
    json('add', 'gerrit:gail', '--account', account);
    expect(groupsOf(account)).toEqual([]);
    followLookup('gail');
    expect(groupsOf(account)).toEqual(['gail-ldap']);
  });

  test('two accounts after a change of name are merged by what lookup prints', () => {
    directory.add({ uid: 'nlang', mail: mailOf('nlang') });
    const old = gerrit.web('nlang');
    directory.remove('nlang');
    const newer = signUp('nkurz');
    const accounts = gerrit.accounts();
    followLookup('nlang', '--account', String(newer));
    expect([gerrit.web('nkurz'), gerrit.http('nlang'), gerrit.ssh('nlang')]).toEqual([old, old, old]);
    expect(gerrit.accounts()).toEqual(accounts);
  });

  test('lookup of a username shows the login name that ldap.accountPattern finds, and renames nothing', async () => {
    await gerrit.stop();
    gerrit.configure({ 'ldap.accountPattern': `(cn=$\{username})` });
    await gerrit.start();
    directory.add({ uid: 'aash', name: 'Ann Ash', mail: mailOf('aash') });
    const account = gerrit.signUp('Ann Ash');
    const { logins } = json('lookup', 'aash');
    expect(logins.filter(({ way }) => way !== 'http')).toMatchObject([
      { way: 'web', name: 'Ann Ash', account },
      { way: 'ssh', name: 'aash', account },
    ]);
    expect(logins.flatMap(({ commands }) => commands)).toEqual([]);
    expect([gerrit.web('aash'), gerrit.ssh('aash')]).toEqual(['refused', account]);
  });
});
