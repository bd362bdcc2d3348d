import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectHarm, pair, siteWith } from '../support/edits.js';
import { CONFIG, NOTES, note, person, serviceUsers, sha1 } from '../support/notes.js';
import { mustPaste, temporaryDir } from '../support/run.js';
import { gerritSite } from '../support/site.js';

describe("a service user's entry", () => {
  test.for([
    [
      ['rename', 'ann', 'anne'],
      ['anne', 'bob'],
    ],
    [['remove', '--account', '3'], ['bob']],
    [
      ['rename', 'Bob', 'diaz'],
      ['Ann', 'bob'],
    ],
  ])('follows %j', async ([args, entries]) => {
    const site = await siteWith({ ...pair, [sha1('gerrit:ann')]: undefined }, serviceUsers('Ann', 'bob'));
    expect(site.users.json(...args).status).toBe(0);
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers(...entries));
  });

  test('on a server is not edited from a clone, which is refused or prints the command', async () => {
    const site = await siteWith(pair, serviceUsers('ann'));
    const [clone, rename] = [site.users.checkOut(), ['rename', 'ann', 'anne', '--gerrit-site', site.dir]];
    expectHarm(clone, rename, 'service-user');
    const { notices } = clone.json(...rename, '--allow', 'service-user');
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('ann'));
    mustPaste(notices.at(-1).replace(/.*run: /, ''), '/');
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('anne'));
  });

  test('that falls to a renamed account is mentioned', async () => {
    const site = await siteWith(pair, serviceUsers('robin'));
    expect(site.users.json('rename', 'ann', 'robin').effects).toContainEqual({
      kind: 'enters-other',
      account: 3,
      message: expect.stringContaining("the service user 'robin'"),
    });
  });
});

test.for([[['fix']], [['rename', 'ann', 'anne']]])(
  "%j gives no person's account to an entry in another spelling",
  async ([args]) => {
    const site = await siteWith({ ...person('ann', 3), ...person('bob', 1) }, serviceUsers('Ann'));
    expect(site.projects.json('check').findings).toMatchObject([{ rule: 'service-user-case', commands: [] }]);
    expect(site.users.json(...args).refusal).toBeNull();
    expect(site.projects.files(CONFIG)).toEqual(serviceUsers('Ann'));
  },
);

test('nothing is to be pushed if the hook would reject only the clone of All-Projects', async () => {
  const site = await gerritSite({ notes: note('username:bot', 1), project: serviceUsers('bot') });
  const dir = temporaryDir();
  const users = site.users.checkOut(NOTES, join(dir, 'All-Users'));
  site.projects.checkOut(CONFIG, join(dir, 'All-Projects')).edit(serviceUsers('bot', 'twin', 'Twin'));
  const { status, next } = users.json('rename', 'bot', 'robot');
  expect({ status, next }).toEqual({ status: 1, next: [expect.stringContaining('do not push yet')] });
});
