import { expect, test } from 'vitest';
import { person, SSH_KEY, userRef } from '../support/notes.js';
import { mustPaste, saved } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

test.for(['account.config', 'watch.config', 'preferences.config'])(
  'a broken %s refuses every login until the printed commands correct it',
  async (file) => {
    const { users } = await gerritSite({ notes: person('ann', 1), config: BY_HEADER });
    await users.set(userRef(1), { 'account.config': '', ...SSH_KEY, [file]: '[broken\n' });
    const outcomes = () =>
      users
        .json('lookup', 'ann')
        .logins.filter(({ way }) => way !== 'http')
        .map(({ outcome }) => outcome);
    const { findings } = users.json('check');
    expect(findings).toMatchObject([
      { rule: 'unreadable-account', accounts: [1], message: expect.stringContaining(file) },
    ]);
    expect(outcomes()).toEqual(['refused', 'refused']);

    mustPaste(findings[0].commands, '/', { EDITOR: `cp ${saved('')}` });
    expect([users.json('check').findings, outcomes()]).toEqual([[], ['reaches', 'reaches']]);
    expect(users.files(userRef(1))).toMatchObject(SSH_KEY);
  },
);
