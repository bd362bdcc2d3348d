// In text, one mistake is one problem with one piece of advice. JSON keeps every finding.
import { expect, test } from 'vitest';
import { nextCommands } from '../support/advice.js';
import { asWritten, CONFIG, NOTES, note, noteText, person, serviceUsers, sha1 } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { bots, serverOf } from '../support/rules.js';
import { commandsIn, findingsIn, mustPaste } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const newlined = (key, account) => ({ [sha1(`${key}\n`)]: noteText(key, account) });

test.for([
  ['a case variant, hashed as written', asWritten('username:JohnDoe', 2), 'duplicate-username', 2],
  ['both keys of a case variant', person('JohnDoe', 2), 'duplicate-username', 4],
  [
    'echo without -n',
    { ...newlined('username:jo', 2), ...newlined('mailto:jo@example.com', 2) },
    'note-id-mismatch',
    2,
  ],
  ['a mistyped account', person('jo', 99), 'unknown-account', 2],
])('%s', async ([, bad, rule, inJson]) => {
  const { server } = await guarded(person('johndoe', 1));
  const clone = server.checkOut().fetchAccounts();
  clone.edit(bad);
  const { output, findings } = clone.push('origin', `HEAD:${NOTES}`);
  expect(findings).toEqual([`error ${rule}`]);
  expect(output.match(/ fix: /g)).toEqual([' fix: ']);
  expect(output.match(/^remote/gm).length).toBeLessThanOrEqual(20);

  const check = ['check', '--mode', 'case-insensitive'];
  expect(findingsIn(clone.idguard(...check).stdout)).toEqual([`error ${rule}`]);
  expect(clone.json(...check).findings).toHaveLength(inJson);
});

test('the advice for several notes mends them all', async () => {
  const { server } = await guarded(person('johndoe', 1));
  const clone = server.checkOut().fetchAccounts();
  clone.edit({ ...person('jo', 99), ...person('kim', 2) });
  const { stdout } = mustPaste(commandsIn(clone.push('origin', `HEAD:${NOTES}`).output), clone.dir);
  mustPaste(nextCommands(stdout), clone.dir);
  expect(server.files()).toEqual({ ...person('johndoe', 1), ...person('kim', 2) });
});

test('two mistakes on one note stay two, and an error never hides behind a warning', async () => {
  const { pushChange } = await guarded(person('johndoe', 1), { settings: { 'rule.duplicate-username': 'warning' } });
  expect((await pushChange(note('username:jo', 99, { email: 'jo' }))).findings).toHaveLength(2);
  expect((await pushChange(asWritten('username:JohnDoe', 2))).findings).toEqual([
    'error note-id-mismatch',
    'warning duplicate-username',
  ]);
});

test('a second spelling of a service user comes with the command that deletes it', async () => {
  const server = await serverOf({ ...bots, base: { ...bots.base, ...serviceUsers('BuildBot') } });
  server.guard();
  const commit = await server.commit({ ...bots.base, ...serviceUsers('BuildBot', 'buildbot') }, server.tip(CONFIG));
  const { output, findings } = server.push('.', `${commit}:${CONFIG}`);
  expect(findings).toEqual(['error duplicate-service-user']);
  expect(commandsIn(output)).toEqual(['idguard unregister buildbot --amend']);
});

test('lookup tells of a misfiled note once', async () => {
  const site = await gerritSite({ notes: { ...note('gerrit:jo', 1), ...newlined('username:jo', 1) } });
  const { stdout, said } = site.idguard('lookup', 'jo');
  expect(said.match(/wrong note ID/g).length).toBe(1);
  expect(commandsIn(stdout).length).toBe(1);
});
