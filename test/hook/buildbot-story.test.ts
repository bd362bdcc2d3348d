import { expect, test } from 'vitest';
import { asWritten, note, sha1 } from '../support/notes.js';
import { guarded } from '../support/repo.js';

test('the BuildBot story on a case-sensitive site', async () => {
  const { server, pushChange } = await guarded(note('username:buildbot', 1), { settings: { mode: 'case-sensitive' } });
  expect(server.json('lookup', 'BuildBot')).toMatchObject({
    status: 1,
    keys: [{ noteIds: ['c1dec325e27ad0f815b7d105b352d6187cd948b9'], misses: [{ cause: 'other-spelling' }] }, {}],
  });
  expect((await pushChange(asWritten('username:BuildBot', 1))).findings).toEqual(['error duplicate-username']);
  expect((await pushChange(note('username:BuildBot', 1))).findings).toEqual(['error note-id-mismatch']);
  expect(
    (await pushChange({ [sha1('username:buildbot')]: undefined, ...asWritten('username:BuildBot', 1) })).accepted,
  ).toBe(true);
  expect(server.idguard('lookup', 'BuildBot').status).toBe(0);
});

test('the BuildBot story on a case-insensitive site', async () => {
  const { server, pushChange } = await guarded(note('username:buildbot', 1));
  expect(server.json('lookup', 'BuildBot')).toMatchObject({
    status: 0,
    keys: [{ noteIds: ['760a1054f05d5fe7a6110256d88e95fb71c700a0'], match: { key: 'username:buildbot' } }, {}],
  });
  const moved = { [sha1('username:buildbot')]: undefined, ...asWritten('username:BuildBot', 1) };
  expect((await pushChange(moved)).findings).toEqual(['error note-id-mismatch']);
  expect((await pushChange(note('username:BuildBot', 1))).accepted).toBe(true);
});
