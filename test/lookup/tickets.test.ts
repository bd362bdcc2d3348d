import { describe, expect, test } from 'vitest';
import { follow, sectionOf } from '../support/advice.js';
import { ADMINISTRATORS, asWritten, fanOut, many, person, SSH_KEY, TOKEN, userRef, users } from '../support/notes.js';
import { commandsIn, mustPaste, prose } from '../support/run.js';
import { BY_HEADER, gerritSite, LDAP, WITH_URL } from '../support/site.js';

async function siteWith(notes, accounts = {}, config = BY_HEADER) {
  const site = await gerritSite({ notes, config: config + WITH_URL, project: ADMINISTRATORS });
  await site.users.setAccounts(accounts);
  return { ...site, lookup: (...args) => site.users.json('lookup', ...args) };
}

const numbers = (accounts) => accounts.map(({ account }) => account);
const withoutPlace = (commands) => commands.map((command) => command.replace(/ -C .*/, ''));

describe('two accounts', () => {
  test.for([
    ['a username in another case', person('JohnDoe', 2)],
    ['an email address in another case', person('jd', 2, 'JOHN@example.com')],
    ["a provider's ID in another case", asWritten('oauth:JD', 2)],
  ])('are found by %s, from either side', async ([, other]) => {
    const own = { ...person('johndoe', 1, 'john@example.com'), ...asWritten('oauth:jd', 1) };
    const { lookup } = await siteWith({ ...own, ...other, ...person('ann', 3) });
    const [first, second] = [lookup('johndoe'), lookup('--account', '2')];
    expect([first, second].map(({ otherAccounts }) => numbers(otherAccounts))).toEqual([[2], [1]]);
    for (const { mergeCommands } of [first, second])
      expect(withoutPlace(mergeCommands)).toEqual(['idguard merge 2 --into 1']);
    expect(lookup('ann')).toMatchObject({ otherAccounts: [], merge: null });
  });

  test('are each shown with what they have', async () => {
    const files = {
      ...SSH_KEY,
      ...TOKEN,
      'watch.config': '[project "core"]\nnotify = * [ALL]\nnotify = is:wip [ALL]\n',
    };
    const site = await siteWith({ ...person('johndoe', 1), ...person('JohnDoe', 2) }, { 2: { files } });
    await site.users.setGroup('Release', [2]);
    const star = await site.users.object('blob', 'star');
    site.users.setRef('refs/starred-changes/07/7/2', star);
    site.users.setRef('refs/starred-changes/02/2/12', star);
    site.users.git('pack-refs', '--all');
    site.users.setRef('refs/draft-comments/07/7/2', star);

    expect(site.lookup('johndoe').otherAccounts).toMatchObject([
      {
        created: '2023-11-14',
        groups: [{ name: 'Release' }],
        sshKeys: ['one'],
        tokens: ['default'],
        watchedProjects: ['core'],
        starredChanges: 1,
        changesWithDrafts: 1,
        changesUrl: 'https://review.example.com/q/owner:2',
      },
    ]);
    expect(site.idguard('lookup', 'johndoe').stdout).toMatch(/^2 accounts may belong to this person: 1 and 2\./);
    const inClone = site.users.checkOut().json('lookup', 'johndoe', '--mode', 'case-sensitive');
    expect(inClone.otherAccounts).toMatchObject([{ sshKeys: null, starredChanges: null, created: null }]);
    expect(inClone.mergeCommands.join()).not.toContain('--with-settings');
  });

  test('an address that many accounts share shows only some of them, and no merge', async () => {
    const notes = many(30, (index) => person(`user${index}`, index + 1, 'team@example.com'));
    const { lookup } = await siteWith(
      notes,
      many(30, (index) => ({ [index + 1]: {} })),
    );
    const { otherAccounts, notices, mergeCommands } = lookup('user0');
    expect(otherAccounts).toHaveLength(10);
    expect(notices.join()).toContain('29 accounts share');
    expect(mergeCommands).toEqual([]);
  });

  test('three accounts are merged in one edit', async () => {
    const site = await siteWith({ ...person('jo', 1), ...person('Jo', 2), ...person('JO', 3) });
    mustPaste(site.lookup('jo').mergeCommands, '/');
    expect(site.lookup('JO')).toMatchObject({ merge: null, logins: [{ way: 'web', account: 1 }, {}, {}] });
  });

  test("the merge keeps an administrator's account, and says why", async () => {
    const site = await siteWith({ ...person('johndoe', 1), ...person('JohnDoe', 2) });
    await site.users.setGroup('Administrators', [2]);
    expect(site.lookup('johndoe').merge).toMatch(/keeps account 2, because it is an administrator's.*merge 1 --into 2/);
  });

  test('with nothing in common are looked up together, and the ticket is over after the merge', async () => {
    const site = await siteWith({ ...person('meier', 1), ...person('schulz', 2) });
    expect(site.idguard('lookup', 'schulz').said).toContain('add --account 2');
    follow(commandsIn(site.idguard('lookup', 'meier', '--account', '2').stdout)[0], '/');
    const after = site.lookup('schulz');
    expect(after).toMatchObject({ merge: null, logins: [{ way: 'web', account: 1 }, {}, { way: 'ssh' }] });
    expect(after.logins[2].fix).toContain("which is 'meier'");
  });

  test('after a merge by case, neither spelling leads to advice that renames a working login', async () => {
    const site = await siteWith({ ...person('johndoe', 1), ...person('JohnDoe', 2) });
    mustPaste(site.lookup('johndoe').mergeCommands, '/');
    for (const name of ['johndoe', 'JohnDoe'])
      expect(commandsIn(site.idguard('lookup', name).stdout).join()).not.toContain('idguard rename');
  });
});

test("a new hire with a former employee's name is told how to free the name, and not to take over the account", async () => {
  const { lookup } = await siteWith(
    { ...person('carol', 1, 'carol@example.com'), ...person('ann', 2) },
    { 1: { active: false } },
  );
  const newHire = () => lookup('carol', '--email', 'carol.chen@example.com');
  const [command] = newHire().logins.find(({ way }) => way === 'web').commands;
  mustPaste(command, '/');
  expect(newHire().logins).toContainEqual(expect.objectContaining({ way: 'web', outcome: 'new-account' }));
});

describe('the query', () => {
  const named = { 1: { fullName: 'Zoë Meier' }, 2: { fullName: 'Meier, Zoe A.' }, 3: { fullName: 'Zoe' } };
  const notes = { ...person('zm', 1), ...person('zoe', 2), ...person('1', 3) };

  test('may be a full name, in any case and order', async () => {
    const { lookup } = await siteWith(notes, named);
    const result = lookup('zoe meier');
    expect(result).toMatchObject({ status: 0, keys: [], accounts: [{ account: 1 }, { account: 2 }] });
    expect(result.logins.map(({ outcome }) => outcome)).not.toContain('new-account');
    expect(numbers(lookup('Meier,Zoe').accounts)).toEqual([1, 2]);
    expect(lookup('Nobody Known')).toMatchObject({ status: 1, accounts: [] });
  });

  test('says when not all full names could be searched', async () => {
    const site = await siteWith(notes, named);
    await site.users.set(userRef(2), { 'account.config': '[account\n' });
    expect(site.lookup('zoe meier').notices.join()).toContain('cannot be parsed: 2');
    expect(site.users.checkOut().json('lookup', 'zoe meier').notices.join()).toContain('cannot be searched');
  });

  test('may be an account number, unless somebody has that number as a name', async () => {
    const { lookup } = await siteWith(notes, named);
    expect(lookup('2')).toMatchObject({ status: 0, accounts: [{ account: 2 }], logins: [{ name: 'zoe' }, {}, {}] });
    const asName = lookup('1');
    expect(numbers(asName.accounts)).toEqual([3]);
    expect(asName.notices.join()).toContain('idguard lookup --account 1');
  });
});

describe('with ldap.accountPattern', () => {
  const byPattern = (pattern) => `${LDAP}[ldap]\n\taccountPattern = ${pattern}\n`.replaceAll('NAME', '$\x7busername}');
  const ann = { ...asWritten('gerrit:Ann Ash', 1), ...asWritten('username:aash', 1) };

  test.for(['(&(objectClass=person)(cn=NAME))', '(|(uid=NAME)(cn=NAME))'])(
    '%s, both names show all logins',
    async (pattern) => {
      const { lookup } = await siteWith(ann, { 1: { files: SSH_KEY } }, byPattern(pattern));
      for (const name of ['aash', 'Ann Ash']) {
        const { logins } = lookup(name);
        expect(logins.filter(({ way }) => way !== 'http')).toMatchObject([
          { way: 'web', name: 'Ann Ash', account: 1 },
          { way: 'ssh', name: 'aash', account: 1 },
        ]);
        expect(logins.flatMap(({ commands }) => commands)).toEqual([]);
      }
    },
  );

  test('the first value counts if it is repeated', async () => {
    const { lookup } = await siteWith(ann, {}, byPattern('(cn=NAME)\n\taccountPattern = (uid=NAME)'));
    expect(lookup('aash').logins[0]).toMatchObject({ way: 'web', name: 'Ann Ash', account: 1 });
  });

  test('the username is not proposed as the missing login name', async () => {
    const { lookup } = await siteWith(asWritten('username:aash', 1), {}, byPattern('(cn=NAME)'));
    expect(withoutPlace(lookup('aash').logins[0].commands)).toEqual(['idguard add gerrit:NEW-NAME --account 1']);
  });

  test('a pattern on the usual attribute changes nothing', async () => {
    const { lookup } = await siteWith(ann, {}, byPattern('(sAMAccountName=NAME)'));
    expect(lookup('aash').logins[0]).toMatchObject({ name: 'aash', outcome: 'refused' });
  });
});

describe('lookup says what it cannot know, or what else is wrong', () => {
  test('the ID that a SAML login sends', async () => {
    const notes = { ...person('holm', 1), ...asWritten('external:saml/7', 1), ...person('berg', 2) };
    const { lookup } = await siteWith(notes, {}, `${BY_HEADER}\thttpExternalIdHeader = X-Id\n`);
    expect(lookup('berg').logins[0].message).toContain('auth.httpExternalIdHeader');
    expect(lookup('holm').logins[0].message).not.toContain('auth.httpExternalIdHeader');
    expect(lookup('external:saml/7', '--account', '2').mergeCommands).toHaveLength(1);
  });

  test('a missing account sequence, for somebody new', async () => {
    const site = await siteWith(person('ann', 1));
    site.users.git('update-ref', '-d', 'refs/sequences/accounts');
    expect(site.lookup('ann').notices).toEqual([]);
    mustPaste(commandsIn(site.idguard('lookup', 'newcomer').stdout)[0], '/');
    expect(site.lookup('newcomer').logins[0].outcome).toBe('new-account');
  });

  test('a second login name, which can cost the LDAP groups', async () => {
    const site = await siteWith({ ...person('new', 1), ...asWritten('gerrit:old', 1) }, {}, LDAP);
    expect(site.lookup('--account', '1').notices.join()).toContain('look up the name');
    mustPaste(commandsIn(site.idguard('lookup', 'new').stdout), '/');
    expect(site.users.files()).toEqual(person('new', 1));
  });
});

test.for([
  ['a missing login name', asWritten('username:bob', 1), ['bob'], "'bob' logs in to account 1 on the web"],
  [
    'a reused email address',
    { ...person('bob', 1), ...person('leaver', 2, 'b@example.com') },
    ['bob', '--email', 'b@example.com'],
    "no longer blocks a login that sends the email address 'b@example.com'",
  ],
  ['an account that is gone', { ...person('bob', 7), ...person('ann', 1) }, ['bob'], "'bob' gets a new, empty account"],
  ['a stray file', { ...person('bob', 1), README: '' }, ['bob'], "'README' can no longer make logins fail"],
  [
    'a hidden note',
    { ...fanOut({ ...users(20), ...asWritten('username:bob', 2) }), ...asWritten('gerrit:bob', 2) },
    ['bob'],
    "finds 'gerrit:bob' (account 2) after a restart",
  ],
])('the repair of %s confirms its result', async ([, notes, query, confirmation]) => {
  const site = await siteWith(notes);
  const output = follow(commandsIn(site.idguard('lookup', ...query).stdout).at(-1), '/');
  expect(prose(sectionOf(output, 'Logins that start working'))).toContain(confirmation);
});
