import { expect, test } from 'vitest';
import { RULE_NAMES } from '../../src/rules/table.js';
import { asWritten, CONFIG, NOTES, note, serviceUsers, sha1 } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { RULE_CASES, serverOf } from '../support/rule-cases.js';

test('every rule has a case here', () => {
  const covered = new Set([...RULE_CASES.map(({ finding }) => finding.split(' ')[1]), 'ref-deleted']);
  expect([...covered].sort()).toEqual(RULE_NAMES.toSorted());
});

test.for(RULE_CASES)('$finding, and a near miss (case %$)', async (ruleCase) => {
  const { finding, base, bad, good, ref = NOTES } = ruleCase;
  const server = await serverOf(ruleCase);
  server.install();
  const start = server.tip(ref);
  const pushChange = async (changes) =>
    server.push('.', `${await server.commit({ ...base, ...changes }, start)}:${ref}`);
  const isWarning = finding.startsWith('warning');
  expect(await pushChange(bad)).toMatchObject({ accepted: isWarning, findings: [finding] });
  expect(server.tip(ref) === start).toBe(!isWarning);

  server.git('update-ref', ref, start);
  if (isWarning) {
    server.configure({ [`rule.${finding.split(' ')[1]}`]: 'error' });
    expect(await pushChange(bad)).toMatchObject({ accepted: false, findings: [finding.replace('warning', 'error')] });
  }
  expect(await pushChange(good)).toMatchObject({ accepted: true, said: '' });
});

test('ref-deleted guards the notes, and no other ref', async () => {
  const { server, client } = await guarded(note('username:jo', 1));
  await server.set(CONFIG, serviceUsers('jo'));
  expect(client.push(server.dir, `:${NOTES}`)).toMatchObject({ accepted: false, findings: ['error ref-deleted'] });
  expect(client.push(server.dir, `:${CONFIG}`)).toMatchObject({ accepted: true, said: '' });
  expect(server.tip(NOTES)).toBeDefined();
});

test('JohnDoe beside johndoe: the message ends the search', async () => {
  const { client, base, push } = await guarded(note('username:johndoe', 1));
  const commit = await client.commit({ ...note('username:johndoe', 1), ...asWritten('username:JohnDoe', 2) }, base);
  const { said, findings } = push(commit);
  expect(findings).toEqual(['error note-id-mismatch', 'error duplicate-username']);
  expect(said).toContain("'username:JohnDoe' (account 2) differs only in case from 'username:johndoe' (account 1)");
  expect(said).toContain(`at  ${commit.slice(0, 7)} 90194fbd033d9a544d9e7df2ccbfdfa2d2e78061`);
  expect(said).toContain('Gerrit looks for it under ee8942eac80eb867f16d4d7b25c8b6999e221d71');
  expect(said.match(/fix choose another name for account 2/g)).toHaveLength(2);
  expect(said).not.toContain('idguard remove');
});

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
