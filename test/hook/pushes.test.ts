import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  asWritten,
  CONFIG,
  fanOut,
  idOf,
  many,
  NOTES,
  note,
  noteText,
  serviceUsers,
  sha1,
  users,
} from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { jane, john, misfiled } from '../support/rules.js';

const caseSensitive = { settings: { mode: 'case-sensitive' } };
const losingLogins = { settings: { 'rule.login-lost': 'off' } };
const silent = { accepted: true, said: '' };

describe('several commits', () => {
  test('each is judged, though a later one mends the fault', async () => {
    const { client, server, base, push } = await guarded(john);
    const bad = await client.commit({ ...john, ...misfiled }, base);
    const mended = await client.commit({ ...john, ...jane }, bad);
    const result = push(mended);
    expect(result.findings).toEqual(['error note-id-mismatch']);
    expect(result.said).toContain(`commit:  ${bad.slice(0, 7)}`);
    expect(result.said).toContain('squash your commits');

    server.configure({ commits: 'tip' });
    expect(push(bad)).toMatchObject({ accepted: false, said: expect.not.stringContaining('squash') });
    expect(push(mended)).toMatchObject(silent);
  });

  test('a clash between two commits of one push is found once', async () => {
    const { client, base, push } = await guarded(john, caseSensitive);
    const both = { ...john, ...jane, ...asWritten('username:Jane', 3) };
    const second = await client.commit(both, await client.commit({ ...john, ...jane }, base));
    expect(push(await client.commit({ ...both, ...note('gerrit:x', 1) }, second)).findings).toEqual([
      'error duplicate-username',
    ]);
  });

  test('commits that reached the server under another ref are still judged', async () => {
    const { client, server, base, push } = await guarded(john);
    const tip = await client.commit(john, await client.commit({ ...john, ...misfiled }, base));
    expect(client.push(server.dir, `${tip}:refs/heads/side`)).toMatchObject(silent);
    expect(push(tip).findings).toEqual(['error note-id-mismatch']);
  });

  test('a name may be freed in one commit and taken in the next', async () => {
    const { client, base, push } = await guarded({ ...john, ...jane }, losingLogins);
    expect(
      push(await client.commit({ ...jane, ...note('username:JohnDoe', 3) }, await client.commit(jane, base))),
    ).toMatchObject(silent);
  });

  test('with only tips judged, one commit still answers for a takeover, and several do not', async () => {
    const { client, base, push } = await guarded(
      { ...john, ...jane },
      { settings: { commits: 'tip', 'rule.login-lost': 'off' } },
    );
    const taken = { ...jane, ...note('username:JohnDoe', 3) };
    expect(push(await client.commit(taken, base)).findings).toEqual(['error username-takeover']);
    expect(push(await client.commit(taken, await client.commit(jane, base)))).toMatchObject(silent);
  });

  test('a name that one side of a merge freed may be taken', async () => {
    const { client, base, push } = await guarded({ ...john, ...jane }, losingLogins);
    const taken = { ...jane, ...note('username:JohnDoe', 3) };
    const sides = [
      await client.commit({ ...john, ...jane }, base),
      await client.commit(taken, await client.commit(jane, base)),
    ];
    expect(push(await client.commit(taken, sides))).toMatchObject(silent);
  });

  test('a takeover in the middle of a push is found, and a rewind over a handover is none', async () => {
    const { client, base, push } = await guarded({ ...john, ...jane }, losingLogins);
    const taken = { ...jane, ...note('username:JohnDoe', 3) };
    const more = { ...taken, ...note('gerrit:x', 2) };
    expect(push(await client.commit(more, await client.commit(taken, base))).findings).toEqual([
      'error username-takeover',
    ]);
    expect(push(await client.commit(taken, await client.commit(jane, base)))).toMatchObject(silent);
    expect(push(base)).toMatchObject(silent);
  });

  test('an account that had the variant may take the place', async () => {
    const { client, base, push } = await guarded({ ...john, ...asWritten('username:JohnDoe', 2) }, losingLogins);
    expect(push(await client.commit(note('username:JohnDoe', 2), base))).toMatchObject(silent);
  });
});

describe('merges', () => {
  test('a clash that only the merge makes', async () => {
    const { client, base, push } = await guarded(john, caseSensitive);
    const upper = asWritten('username:Jane', 3);
    const [left, right] = [
      await client.commit({ ...john, ...jane }, base),
      await client.commit({ ...john, ...upper }, base),
    ];
    expect(push(left)).toMatchObject(silent);
    expect(push(await client.commit({ ...john, ...jane, ...upper }, [right, left])).findings).toEqual([
      'error duplicate-username',
    ]);
  });

  test.for([0, 1])("the server's own fault is not the merge's (server as parent %i)", async (place) => {
    const { client, server, base, push } = await guarded(john);
    const serverTip = await server.set(NOTES, { ...john, ...misfiled }, base);
    client.git('fetch', '--quiet', server.dir, NOTES);
    const parents = [await client.commit({ ...john, ...jane }, base)].toSpliced(place, 0, serverTip);
    expect(push(await client.commit({ ...john, ...jane, ...misfiled }, parents))).toMatchObject(silent);
  });

  test('a merge may not bring back a fault that the server has mended', async () => {
    const { client, base, push } = await guarded({ ...john, ...misfiled });
    const mended = await client.commit(john, base);
    expect(push(mended)).toMatchObject(silent);
    const side = await client.commit({ ...john, ...misfiled, ...jane }, base);
    const merge = await client.commit({ ...john, ...misfiled, ...jane }, [mended, side]);
    expect(push(merge).findings).toEqual(['error note-id-mismatch']);
  });

  test('a merge may not settle a conflict by a takeover', async () => {
    const { client, base, push } = await guarded(jane);
    const first = await client.commit({ ...jane, ...john }, base);
    expect(push(first)).toMatchObject(silent);
    const taken = { ...jane, ...note('username:JohnDoe', 3) };
    expect(push(await client.commit(taken, [await client.commit(taken, base), first])).findings).toEqual([
      'error username-takeover',
    ]);
  });

  test('an edit of the old note elsewhere in the push does not excuse that takeover', async () => {
    const { client, base, push } = await guarded({ ...jane, ...john });
    const taken = { ...jane, ...note('username:JohnDoe', 3) };
    const edited = await client.commit({ ...jane, ...note('username:johndoe', 1, { email: 'jd@example.com' }) }, base);
    const unrelated = await client.commit(taken, await client.commit(jane));
    expect(push(await client.commit(taken, [edited, unrelated])).findings).toEqual(['error username-takeover']);
  });

  test('wrong clocks do not make old commits look new', async () => {
    const { client, server, base, push } = await guarded(john);
    const faulty = await server.commit({ ...john, ...misfiled }, base, 2_000_000_000);
    let tip = faulty;
    for (let step = 0; step < 10; step++) tip = await server.commit(john, tip, 1000 - step);
    server.git('update-ref', NOTES, tip);
    client.git('fetch', '--quiet', server.dir, NOTES);
    const side = await client.commit({ ...john, ...jane }, faulty);
    expect(push(await client.commit({ ...john, ...jane }, [tip, side]))).toMatchObject(silent);
  });
});

describe('forced pushes, rewinds and creation', () => {
  test('a rewind is judged against the old tip', async () => {
    const { client, base, push } = await guarded({ ...john, ...misfiled }, losingLogins);
    const mended = await client.commit(john, base);
    expect(push(await client.commit({ ...john, ...jane }, mended))).toMatchObject(silent);
    expect(push(mended)).toMatchObject(silent);
    expect(push(base).findings).toEqual(['error note-id-mismatch']);
  });

  test('a rewritten history may keep the old faults, and add none', async () => {
    const pair = asWritten('username:JohnDoe', 2);
    const { client, push } = await guarded({ ...john, ...misfiled, ...pair });
    const rewritten = await client.commit({ ...john, ...misfiled, ...pair }, await client.commit(john));
    expect(push(await client.commit(asWritten('username:Other', 1))).findings).toEqual(['error note-id-mismatch']);
    expect(push(rewritten)).toMatchObject(silent);
  });

  test('a new ref is judged by its tip, whole', async () => {
    const { client, push } = await guarded(undefined);
    const bad = await client.commit(misfiled);
    const result = push(await client.commit({ ...misfiled, ...john }, bad));
    expect(result.findings).toEqual(['error note-id-mismatch']);
    expect(result.said).not.toContain('each commit is checked');
    expect(push(await client.commit(john, bad))).toMatchObject(silent);
  });
});

describe('several refs', () => {
  test('an account may arrive in the same push as its note', async () => {
    const { client, base, push } = await guarded(john);
    const commit = await client.commit({ ...john, ...note('username:new', 1000105) }, base);
    expect(push(commit, `${base}:refs/users/5/1000105`, `${base}:refs/heads/refs/users/05/1000105`).accepted).toBe(
      false,
    );
    expect(push(commit, `${base}:refs/users/05/1000105`)).toMatchObject(silent);
  });

  test('both guarded refs are judged, and one fault stops the whole push', async () => {
    const { client, server, base, push } = await guarded(john);
    const config = await client.commit(serviceUsers('johndoe', 'JOHNDOE'));
    const result = push(
      await client.commit({ ...john, ...misfiled }, base),
      `${config}:${CONFIG}`,
      `${base}:refs/heads/x`,
    );
    expect(result.findings).toEqual(expect.arrayContaining(['error note-id-mismatch', 'error duplicate-service-user']));
    expect(server.tip('refs/heads/x')).toBeUndefined();
  });

  test('other refs, and a config without the file, pass in silence', async () => {
    const { client, server } = await guarded(john);
    const commit = await client.commit({ ...misfiled, 'project.config': '[broken' });
    const refs = ['refs/heads/main', 'refs/heads/refs/meta/external-ids', 'refs/meta/external-ids-2', CONFIG];
    expect(client.push(server.dir, ...refs.map((ref) => `${commit}:${ref}`))).toMatchObject(silent);
  });
});

describe('old faults', () => {
  const old = {
    ...john,
    ...misfiled,
    ...asWritten('username:JohnDoe', 2),
    ...note('username:bad', 9, { email: 'x', password: 'y' }),
  };

  test.for([
    ['an unrelated note is added', jane],
    ['one of them is mended', { [sha1('username:Misfiled')]: undefined }],
    ['a misfiled note gets an email', asWritten('username:Misfiled', 3, { email: 'm@example.com' })],
    [
      'a faulty note is renamed',
      { [idOf('username:bad')]: undefined, ...note('username:worse', 9, { email: 'x', password: 'y' }) },
    ],
    ['the tree is fanned out', { ...many(4, (index) => ({ [Object.keys(old)[index]]: undefined })), ...fanOut(old) }],
  ])('block nothing when %s', async ([, change]) => {
    expect(await (await guarded(old)).pushChange(change)).toMatchObject(silent);
  });

  test.for([
    ['a third spelling', asWritten('username:JOHNDOE', 3), ['error duplicate-username']],
    ['a second note for a missing account', note('gerrit:bad', 9), ['error unknown-account']],
    [
      'the same bad email elsewhere',
      note('username:jane', 2, { email: 'x' }),
      ['error invalid-email', 'error duplicate-email'],
    ],
    ['another bad email', note('username:bad', 9, { email: 'z', password: 'y' }), ['error invalid-email']],
  ])('do not excuse %s', async ([, change, findings]) => {
    expect(await (await guarded(old)).pushChange(change)).toMatchObject({ accepted: false, findings });
  });

  test("a bad value that leaves one person and comes to another is the push's fault", async () => {
    const { pushChange } = await guarded({ ...note('username:a', 1, { email: 'x' }), ...note('username:b', 2) });
    const handedOn = await pushChange({ ...note('username:a', 1), ...note('username:b', 2, { email: 'x' }) });
    expect(handedOn.findings).toEqual(['error invalid-email']);
  });

  test('one old fault excuses only one', async () => {
    const { pushChange } = await guarded(note('gerrit:a', 9));
    expect(
      (await pushChange({ ...note('gerrit:a', 9, { email: 'a@example.com' }), ...note('gerrit:b', 9) })).findings,
    ).toEqual(['error unknown-account']);
  });

  test('an old stray file may stay or go, but not change or move', async () => {
    const { pushChange } = await guarded({ ...john, README: 'old' });
    for (const change of [
      { README: 'new' },
      { README: { mode: '100755', content: 'old' } },
      { README: undefined, MOVED: 'old' },
    ]) {
      expect((await pushChange(change)).findings).toEqual(['error stray-file']);
    }
    expect(await pushChange(jane)).toMatchObject(silent);
  });

  test('an old split name may not come to stop a login', async () => {
    const split = { ...john, ...note('gerrit:johndoe', 2), ...jane };
    const { pushChange } = await guarded(split);
    expect(await pushChange({ [idOf('username:jane')]: undefined })).toMatchObject({
      accepted: false,
      findings: ['error split-username'],
    });
  });

  test('a clash may shrink without being resolved', async () => {
    const three = { ...john, ...asWritten('username:JohnDoe', 2), ...asWritten('username:JOHNDOE', 3) };
    expect(
      await (await guarded(three, caseSensitive)).pushChange({ [sha1('username:JOHNDOE')]: undefined }),
    ).toMatchObject({ accepted: true, findings: ['warning login-lost'] });
  });

  test('removing an entry that hid the site does not make its faults new', async () => {
    const stray = { ['0'.repeat(40)]: noteText('username:x', 1) };
    const { pushChange } = await guarded({ ...fanOut({ ...users(10), ...old }), ...stray });
    expect((await pushChange(fanOut(jane))).said).toContain('hides 1 external ID from Gerrit');
    expect(await pushChange({ ['0'.repeat(40)]: undefined })).toMatchObject(silent);
  });

  test('refiling a note answers for the email that then counts', async () => {
    const email = { email: 'jo@example.com' };
    const { pushChange } = await guarded({ ...note('username:jo', 1, email), ...asWritten('username:Joe', 2, email) });
    const result = await pushChange({ [sha1('username:Joe')]: undefined, ...note('username:Joe', 2, email) });
    expect(result.findings).toEqual(['error duplicate-email']);
  });

  test('an old pair of service users may stay, but not grow', async () => {
    const { pushChange } = await guarded(serviceUsers('bot', 'Bot'), {
      ref: CONFIG,
      usernames: note('username:ci', 1),
    });
    expect((await pushChange(serviceUsers('bot', 'Bot', 'BOT'))).findings).toContain('error duplicate-service-user');
    expect(await pushChange(serviceUsers('ci', 'bot', 'Bot'))).toMatchObject(silent);
  });
});

describe('what a push takes away', () => {
  const without = (files, count) =>
    Object.fromEntries(
      Object.keys(files)
        .slice(0, count)
        .map((path) => [path, undefined]),
    );

  test.for([
    [20, 11, false],
    [20, 10, true],
    [19, 18, true],
    [3, 3, false],
  ])('of %i notes, deleting %i', async ([total, deleted, accepted]) => {
    const { pushChange } = await guarded(users(total), losingLogins);
    expect(await pushChange(without(users(total), deleted))).toMatchObject({
      accepted,
      findings: accepted ? [] : ['error mass-removal'],
    });
  });

  test('moves do not count, and several commits count together', async () => {
    const { client, base, push } = await guarded(users(30), losingLogins);
    expect(push(await client.commit(users(14), await client.commit(users(22), base))).findings).toEqual([
      'error mass-removal',
    ]);
    expect(push(await client.commit(fanOut(users(30)), base))).toMatchObject(silent);
  });

  test('the gerrit: key beside a username, unless the account is inactive', async () => {
    const { server, pushChange } = await guarded({ ...john, ...note('gerrit:johndoe', 1) });
    const removal = { [idOf('gerrit:johndoe')]: undefined };
    expect((await pushChange(removal)).said).toContain('a web login with that name fails');
    expect(await pushChange({})).toMatchObject(silent);
    await server.setAccounts({ 1: { active: false } });
    expect(await pushChange(removal)).toMatchObject(silent);
  });

  test('a preferred email, unless the same push clears it', async () => {
    const { server, client, base, push } = await guarded(note('username:johndoe', 1, { email: 'jd@example.com' }));
    await server.setAccounts({ 1: { preferredEmail: 'jd@example.com' } });
    const commit = await client.commit(john, base);
    expect(push(commit).findings).toEqual(['warning orphaned-preferred-email']);
    server.git('update-ref', NOTES, base);
    expect(push(commit, `+${await client.commit({ 'account.config': '' })}:refs/users/01/1`)).toMatchObject(silent);
  });
});

describe('settings and skipped rules', () => {
  test('idguard.enforce=false reports and accepts', async () => {
    const result = await (await guarded(john, { settings: { enforce: 'false' } })).pushChange(misfiled);
    expect(result).toMatchObject({ accepted: true, findings: ['error note-id-mismatch'] });
    expect(result.said).toContain('because idguard.enforce is false');
  });

  test('a rule can be a warning, or off', async () => {
    const settings = { 'rule.note-id-mismatch': 'warning', 'rule.unknown-account': 'off' };
    const result = await (await guarded(john, { settings })).pushChange(asWritten('username:Jo', 99));
    expect(result).toMatchObject({ accepted: true, findings: ['warning note-id-mismatch'] });
  });

  test('without user refs, unknown-account is skipped and that is said', async () => {
    const { server, pushChange } = await guarded(john);
    rmSync(`${server.dir}/refs/users`, { recursive: true });
    expect(await pushChange(note('username:jo', 99))).toMatchObject({
      accepted: true,
      said: 'Not checked by idguard: unknown-account, because the repository has no refs/users/*',
    });
  });

  test('All-Users is found through the setting, or its rules are skipped', async () => {
    const { server, root, pushChange } = await guarded({}, { ref: CONFIG, settings: { allUsers: '../elsewhere.git' } });
    expect((await pushChange(serviceUsers('bot'))).said).toContain(
      'service-user-case, unknown-service-user, because All-Users is not at',
    );
    server.configure({ allUsers: `${root}/All-Users.git` });
    expect((await pushChange(serviceUsers('bot', 'ci'))).findings).toEqual(['warning unknown-service-user']);
  });
});
