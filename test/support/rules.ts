import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { RULES } from '../../src/rules/table.js';
import { clonesOf, expectFitting, follow, nextCommands, PLACES } from './advice.js';
import { inMemory } from './memory.js';
import { asWritten, CONFIG, NOTES, note } from './notes.js';
import { allUsers, Repo } from './repo.js';
import { commandsIn, idguard, mustPaste, temporaryDir, withBothReaders, writeFile } from './run.js';

import { CASE_INSENSITIVE } from './site.js';

export const john = note('username:johndoe', 1);
export const jane = note('username:jane', 2);
export const misfiled = asWritten('username:Misfiled', 3);
export const bots = { ref: CONFIG, usernames: note('username:BuildBot', 1), base: { 'project.config': '' } };

/** The bare repository of a case, with All-Users and All-Projects side by side, and in a site if the case needs one. */
export async function serverOf({ base, ref = NOTES, usernames = {}, settings = {}, accounts = {}, gerritConfig }) {
  const dir = temporaryDir();
  if (gerritConfig) writeFile(join(dir, 'etc/gerrit.config'), gerritConfig);
  const users = await allUsers(ref === CONFIG ? usernames : base, join(dir, 'git/All-Users.git'));
  await users.setAccounts(accounts);
  const server = ref === CONFIG ? Repo.bare(join(dir, 'git/All-Projects.git')) : users;
  if (ref === CONFIG) await server.set(CONFIG, base);
  server.configure(settings);
  return server;
}

const ruleOf = ({ finding }) => finding.split(' ')[1];
const titleOf = ({ finding, bad, settings }) =>
  `${finding}, for ${Object.entries(bad).map(([path, file]) => /"(.*?)"/.exec(file)?.[1] ?? path.slice(0, 14))}${settings?.mode ? `, ${settings.mode}` : ''}`;
const modeOf = ({ settings, gerritConfig }) => settings?.mode ?? (gerritConfig ? 'case-sensitive' : 'case-insensitive');

const CONFIGS = {
  'case-sensitive': '\n',
  migration: `${CASE_INSENSITIVE}\tuserNameCaseInsensitiveMigrationMode = true\n`,
  'case-insensitive': CASE_INSENSITIVE,
};

async function judgeInMemory({
  finding,
  base,
  bad,
  good,
  ref = NOTES,
  usernames = {},
  settings,
  accounts,
  gerritConfig,
}) {
  const options = { config: gerritConfig, settings, accounts, serviceUsers: base['serviceuser.db'] };
  const site = await inMemory(ref === CONFIG ? usernames : base, options);
  expect(await site.findingsOfPush({ ...base, ...bad }, ref)).toEqual([finding]);
  expect(await site.findingsOfPush({ ...base, ...good }, ref)).toEqual([]);
}

async function pushBadAndGood(ruleCase) {
  const { finding, base, bad, good, ref = NOTES } = ruleCase;
  const server = await serverOf(ruleCase);
  server.guard();
  const start = server.tip(ref);
  const pushChange = async (changes) =>
    server.push('.', `${await server.commit({ ...base, ...changes }, start)}:${ref}`);
  const isWarning = finding.startsWith('warning');
  expect(await pushChange(bad)).toMatchObject({ accepted: isWarning, findings: [finding] });
  expect(server.tip(ref) === start).toBe(!isWarning);

  server.git('update-ref', ref, start);
  if (isWarning) {
    server.configure({ [`rule.${ruleOf(ruleCase)}`]: 'error' });
    expect(await pushChange(bad)).toMatchObject({ accepted: false, findings: [finding.replace('warning', 'error')] });
  }
  expect(await pushChange(good)).toMatchObject({ accepted: true, said: '' });
}

async function findWithBothReaders(ruleCase) {
  const { finding, base, bad, ref = NOTES } = ruleCase;
  const repo = await serverOf(ruleCase);
  await repo.set(ref, { ...base, ...bad }, repo.tip(ref));
  repo.git('gc', '--quiet');
  const { findings } = withBothReaders(['check', repo.dir, '--since', `${ref}~1`]);
  expect(findings.map(({ severity, rule }) => `${severity} ${rule}`)).toEqual([finding]);
}

async function followHintOfRejection(ruleCase) {
  const { bad, ref = NOTES, wordsAloneIn = [] } = ruleCase;
  const server = await serverOf(ruleCase);
  server.configure({ [`rule.${ruleOf(ruleCase)}`]: 'error' });
  server.guard();
  const clone = clonesOf(server, ref).at(-1);
  clone.edit(bad);
  const { output, accepted } = clone.push('origin', `HEAD:${ref}`);
  expectFitting(
    output
      .replace(/ +$/gm, '')
      .replace(/^(?!remote).*/gm, '')
      .replace(/^remote: {4,}(idguard|git|echo) .*/gm, ''),
  );
  const commands = commandsIn(output);
  expect(accepted).toBe(false);
  expect(commands.length > 0).toEqual(!wordsAloneIn.includes('push'));
  if (commands.length === 0) return;
  const { stdout } = mustPaste(
    commands.map((command) => command.replace('NEW-NAME', 'renamed')),
    clone.dir,
  );
  mustPaste([...nextCommands(stdout), `git push origin HEAD:${ref}`], clone.dir);
  expect(server.json('check', '--rule', ruleOf(ruleCase)).findings).toEqual([]);
  expect(server.tip(ref)).toBe(clone.tip('HEAD'));
}

async function followHintOfAudit(ruleCase, place) {
  const { base, bad, ref = NOTES, wordsAloneIn = [] } = ruleCase;
  const rule = ruleOf(ruleCase);
  const server = await serverOf({
    ...ruleCase,
    base: { ...base, ...bad },
    gerritConfig: ruleCase.gerritConfig ?? (place === 'beside a site' ? CONFIGS[modeOf(ruleCase)] : ''),
  });
  const { cwd, flags } = PLACES[place](server, ref);
  const options = ['--mode', modeOf(ruleCase), '--rule', rule];
  const { stdout } = idguard(['check', ...flags, ...options], { cwd });
  expectFitting(stdout);
  const commands = commandsIn(stdout.slice(0, stdout.search(/^(Note|Not checked|Checked): /m)));
  expect(stdout.includes(` ${rule}:`)).toBe(true);
  expect(commands.length).toEqual(wordsAloneIn.includes('audit') ? 0 : 1);
  if (commands.length === 0) return;
  mustPaste(nextCommands(follow(commands[0], cwd)), cwd);
  expect(server.json('check', ...options).findings).toEqual([]);
}

/**
 * A case has a change to `base` that the rule finds, and a near miss that no rule finds. `wordsAloneIn` says where the
 * hint has no command, since only a person can fix the problem. Each is judged in memory, and the first is pushed. The
 * other routes repeat that, and are slow tests.
 */
export function testRule(cases) {
  const slow = { tags: ['slow'] };
  describe.for(cases.map((ruleCase) => [titleOf(ruleCase), ruleCase]))('%s', ([, ruleCase]) => {
    test('the rule finds it, and not a near miss', () => judgeInMemory(ruleCase));
    test('a push of it, and of a near miss', ruleCase === cases[0] ? {} : slow, () => pushBadAndGood(ruleCase));
    test('both readers find it', slow, () => findWithBothReaders(ruleCase));
    test('after a rejected push, the hint gets it through', slow, () => followHintOfRejection(ruleCase));
    // The rules on what a push takes away find nothing in an audit. A clone cannot know what gerrit.config says.
    if (RULES[ruleOf(ruleCase)].update || RULES[ruleOf(ruleCase)].removal) return;
    for (const place of Object.keys(PLACES)) {
      if (place.startsWith('beside') || !ruleCase.gerritConfig)
        test(`${place}, the hint fixes it`, slow, () => followHintOfAudit(ruleCase, place));
    }
  });
}
