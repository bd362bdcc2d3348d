import { expect, test } from 'vitest';
import { nextCommands } from '../support/advice.js';
import { ADMINISTRATORS, asWritten, NOTES, note, person, SSH_KEY, sha1 } from '../support/notes.js';
import { commandsIn, mustPaste } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite } from '../support/site.js';

const without = (...keys) => Object.fromEntries(keys.map((key) => [sha1(key), undefined]));

async function guardedSite(config = '') {
  const notes = { ...person('admin', 1), ...person('bob', 2), ...asWritten('username:deploy', 3) };
  const { users } = await gerritSite({ notes, project: ADMINISTRATORS, config: BY_HEADER + config });
  await users.setGroup('Administrators', [1]);
  await users.setAccounts({ 2: { files: SSH_KEY } });
  users.guard();
  const clone = users.checkOut();
  const push = (files?) => {
    if (files) clone.edit(files);
    return clone.push('origin', `HEAD:${NOTES}`);
  };
  return { users, clone, push };
}

test.for(['gerrit:bob', 'username:bob'])('a push that moves %s alone is rejected', async (key) => {
  const { push } = await guardedSite();
  expect(push(asWritten(key, 1))).toMatchObject({
    accepted: false,
    findings: expect.arrayContaining(['error username-takeover']),
  });
});

test("a push that moves both of a name's IDs, or deletes all IDs of an account, is accepted", async () => {
  const { push } = await guardedSite();
  expect(push({ ...person('bob', 3), ...without('username:deploy') }).accepted).toBe(true);
  expect(push(without('gerrit:bob', 'username:bob')).accepted).toBe(true);
});

test('a push that locks out the last administrator is rejected, until there is another', async () => {
  const { users, push } = await guardedSite();
  expect(push(without('gerrit:admin', 'username:admin'))).toMatchObject({
    accepted: false,
    findings: expect.arrayContaining(['error no-administrator']),
  });
  await users.setGroup('Administrators', [1, 2]);
  expect(push().accepted).toBe(true);
});

test("the advice on a push that overwrote somebody's file restores that file", async () => {
  const { users, clone, push } = await guardedSite(CASE_INSENSITIVE);
  const before = users.files();
  const { accepted, output } = push(note('username:Bob', 3));
  expect(accepted).toBe(false);
  mustPaste(nextCommands(mustPaste(commandsIn(output), clone.dir).stdout), clone.dir);
  expect(push().accepted).toBe(true);
  expect(users.files()).toEqual(before);
});

test('with --amend, the effects are those of the push', async () => {
  const { clone, push } = await guardedSite();
  expect(push({ [sha1('username:bob')]: Object.values(asWritten('username:rob', 2))[0] }).accepted).toBe(false);
  const { effects } = clone.json('fix', '--amend', '--mode', 'case-sensitive', '--dry-run');
  expect(effects).toContainEqual(
    expect.objectContaining({ kind: 'locked-out', account: 2, message: expect.stringContaining("'bob'") }),
  );
});
