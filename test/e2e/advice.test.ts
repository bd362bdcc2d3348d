// Every printed command runs as printed, from where the user stands, and does what it promises.

import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { asWritten, CONFIG, NOTES, note, person, serviceUsers, userRef } from '../support/notes.js';
import { guarded, Repo } from '../support/repo.js';
import { RULE_CASES, serverOf } from '../support/rule-cases.js';
import { commandsIn, idguard, mustPaste, mustRun, temporaryDir, writeFile } from '../support/run.js';

const siblingsOf = (server) =>
  ['All-Users', 'All-Projects'].map((name) => new Repo(join(dirname(server.dir), `${name}.git`)));

function clonesOf(server, ref, prepare) {
  const root = temporaryDir();
  const [users, projects] = siblingsOf(server);
  const clones = [users.checkOut(NOTES, join(root, 'All-Users')).fetchAccounts()];
  if (ref === CONFIG) clones.push(projects.checkOut(CONFIG, join(root, 'All-Projects')));
  for (const clone of clones) prepare?.(clone);
  return clones;
}

/** Each gives the directory to stand in, and the flags that name the repository from there. */
const PLACES = {
  'beside a bare repository': (server) => ({ cwd: '/', flags: ['-C', server.dir] }),
  'beside a site': (server) => ({ cwd: '/', flags: ['--gerrit-site', join(server.dir, '../..')] }),
  'in a mirror': (server) => {
    const root = temporaryDir();
    for (const { dir } of siblingsOf(server))
      mustRun('sh', ['-c', '[ ! -d "$0" ] || git clone -q --mirror "$0"', dir], { cwd: root });
    return { cwd: join(root, server.dir.split('/').at(-1)), flags: [] };
  },
  'in a detached clone': (server, ref) => ({ cwd: clonesOf(server, ref).at(-1).dir, flags: [] }),
  'on a branch': (server, ref) => ({
    cwd: clonesOf(server, ref, (clone) => clone.git('switch', '-qc', 'work')).at(-1).dir,
    flags: [],
  }),
};

function expectFitting(text) {
  const commands = commandsIn(text);
  // A temporary directory's path can be longer than a line.
  expect(
    text
      .split('\n')
      .filter((line) => line.length > 80 && !commands.includes(line.trim()) && !line.includes('idguard-test')),
  ).toEqual([]);
}

/** The pushes and idguard commands of a text. What needs a Gerrit is run by the tests that have one. */
const nextCommands = (text) =>
  commandsIn(text.slice(text.indexOf('What remains to do:'))).filter((command) => /^(git|xargs git) /.test(command));
const undoOf = (text) => commandsIn(text.slice(text.indexOf('to undo:')).split('What remains')[0]);

/** Runs a hint, and then what its output says. Of a plan it keeps the first of each choice. */
function follow(command, cwd) {
  let { stdout } = mustPaste(command, cwd);
  if (command.startsWith('idguard plan')) {
    const file = join(temporaryDir(), 'plan');
    writeFile(file, stdout.replace(/^\? (.*\n)(\? .*\n)*/gm, '$1'));
    ({ stdout } = mustPaste(command.replace('plan', `apply ${file}`), cwd));
  }
  expectFitting(stdout);
  return stdout;
}

/** Only a person can mend these, so their hints are words alone. */
const WORDS_ALONE = {
  audit: [
    'invalid-username',
    'unreachable-key',
    'second-username',
    'invalid-note',
    'invalid-service-user-db',
    'duplicate-service-user',
    'warning split-username',
  ],
  push: [
    'invalid-username',
    'unreachable-key',
    'invalid-note',
    'invalid-service-user-db',
    'duplicate-service-user',
    'split-username',
    'username-takeover',
    'mass-removal',
    'warning login-lost',
  ],
};
const isAmong = (finding, names) => names.some((name) => finding.endsWith(name));
const modeOf = ({ settings, gerritConfig }) => settings?.mode ?? (gerritConfig ? 'case-sensitive' : 'case-insensitive');

// The rules on what a push takes away find nothing in an audit. A clone cannot know what gerrit.config says.
const AUDITED = RULE_CASES.filter(({ finding }) => !isAmong(finding, ['takeover', 'mass-removal', 'login-lost']));

describe.for(Object.keys(PLACES))('%s', (place) => {
  const isOnServer = place.startsWith('beside');

  test.for(AUDITED.filter(({ gerritConfig }) => isOnServer || !gerritConfig))(
    'the hint for $finding mends it (case %$)',
    async (ruleCase) => {
      const { finding, base, bad, ref = NOTES } = ruleCase;
      const rule = finding.split(' ')[1];
      const server = await serverOf({
        ...ruleCase,
        base: { ...base, ...bad },
        gerritConfig: ruleCase.gerritConfig ?? (place === 'beside a site' ? '\n' : ''),
      });
      const { cwd, flags } = PLACES[place](server, ref);
      const options = ['--mode', modeOf(ruleCase), '--rule', rule];
      const { stdout } = idguard(['check', ...flags, ...options], { cwd });
      expectFitting(stdout);
      const commands = commandsIn(stdout.slice(0, stdout.indexOf('\nchecked ')));
      expect([stdout.includes(` ${rule}:`), commands.length]).toEqual([
        true,
        isAmong(finding, WORDS_ALONE.audit) ? 0 : 1,
      ]);
      if (commands.length === 0) return;
      mustPaste(nextCommands(follow(commands[0], cwd)), cwd);
      expect(server.json('check', ...options).findings).toEqual([]);
    },
  );

  const pair = { ...person('bob', 1, 'ray@example.com'), ...person('Bob', 2, 'diaz@example.com') };
  test.for([
    ['fix', { README: '' }, [NOTES], person('bob', 1)],
    ['migrate --to case-insensitive', asWritten('gerrit:Ann', 3), [NOTES], person('bob', 1)],
    ['add oauth:1 --account 3', {}, [NOTES]],
    ['move gerrit:Bob username:Bob --to 3', {}, [NOTES, userRef(2)]],
    ['merge 2 --into 1', {}, [NOTES, userRef(2), CONFIG]],
    ['rename Bob diaz', {}, [NOTES, CONFIG]],
    ['remove --email diaz@example.com --account 2', {}, [NOTES, userRef(2)]],
    ['remove --account 2', {}, [NOTES, userRef(2), CONFIG]],
    ['register bob --creator ann', {}, [CONFIG], { ...person('bob', 1), ...person('ann', 2) }],
    ['unregister Bob', {}, [CONFIG]],
  ])('%s can be undone, done again and pushed', async ([line, more, refs, notes = pair]) => {
    const entries = serviceUsers(...(notes === pair ? ['Bob'] : []));
    const gerritConfig =
      place === 'beside a site'
        ? '[auth]\nuserNameCaseInsensitive = true\nuserNameCaseInsensitiveMigrationMode = true\n'
        : '';
    const projects = await serverOf({
      ref: CONFIG,
      base: entries,
      usernames: { ...notes, ...more },
      accounts: { 2: { preferredEmail: 'diaz@example.com' } },
      gerritConfig,
    });
    const [users] = siblingsOf(projects);
    const isForProjects = line.includes('register');
    let { cwd, flags } = PLACES[place](isForProjects ? projects : users, CONFIG);
    if (!isForProjects) cwd = cwd.replace('All-Projects', 'All-Users');
    const tips = () => [users.tip(), users.tip(userRef(2)), projects.tip(CONFIG)];
    const before = tips();
    const edit = () => {
      const { status, stdout, output } = idguard([...line.split(' '), ...flags, '--mode', 'case-sensitive'], { cwd });
      expect(status, output).toBe(0);
      expectFitting(stdout);
      return stdout;
    };
    const withoutCommits = (text) => text.split('committed')[0];

    const first = edit();
    mustPaste(undoOf(first), cwd);
    expect(tips()).toEqual(before);
    const second = edit();
    expect(withoutCommits(second)).toBe(withoutCommits(first));
    mustPaste(nextCommands(second), cwd);
    expect([NOTES, userRef(2), CONFIG].filter((_, index) => tips()[index] !== before[index])).toEqual(refs);
  });
});

describe('after a rejected push', () => {
  test.for(RULE_CASES)('the hint for $finding gets it through (case %$)', async (ruleCase) => {
    const { finding, bad, ref = NOTES } = ruleCase;
    const server = await serverOf(ruleCase);
    server.configure({ [`rule.${finding.split(' ')[1]}`]: 'error' });
    server.install();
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
    const isOtherPersonsName = finding.endsWith('duplicate-username') && Object.values(bad).join().includes('= 2');
    expect([accepted, commands.length > 0]).toEqual([
      false,
      !isAmong(finding, WORDS_ALONE.push) && !isOtherPersonsName,
    ]);
    if (commands.length === 0) return;
    const { stdout } = mustPaste(commands, clone.dir);
    mustPaste([...nextCommands(stdout), `git push origin HEAD:${ref}`], clone.dir);
    expect(server.json('check', '--rule', finding.split(' ')[1]).findings).toEqual([]);
    expect(server.tip(ref)).toBe(clone.tip('HEAD'));
  });

  async function rejectedClone(...commits) {
    const { server } = await guarded(note('username:john', 1));
    const clone = server.checkOut();
    clone.configure({ mode: 'case-insensitive' });
    for (const files of commits) clone.edit(files);
    return { server, clone, rejection: clone.push('origin', `HEAD:${NOTES}`).output };
  }

  test('a fault in an earlier commit: the hook says how to squash', async () => {
    const { server, clone, rejection } = await rejectedClone({ README: '' }, note('gerrit:x', 2));
    mustPaste([...commandsIn(rejection), `git push origin HEAD:${NOTES}`], clone.dir);
    expect(server.files()).toEqual({ ...note('username:john', 1), ...note('gerrit:x', 2) });
  });

  test('a fix without --amend says how to squash', async () => {
    const { server, clone } = await rejectedClone(asWritten('username:Jane', 2));
    mustPaste(nextCommands(clone.idguard('fix').stdout), '/');
    expect(server.listing()).toHaveProperty(Object.keys(note('username:Jane', 2)));
  });

  test('a fix that makes a takeover does not say to push', async () => {
    const { clone } = await rejectedClone({
      [Object.keys(note('username:john', 1))[0]]: undefined,
      ...asWritten('username:John', 2),
    });
    expect(clone.json('fix', '--amend')).toMatchObject({
      status: 1,
      commands: [],
      next: [expect.stringMatching(/^do not push yet.*username-takeover/)],
    });
  });
});

test('the undo takes back its own branch, whatever is checked out by then', async () => {
  const { server } = await guarded({ ...note('username:john', 1), ...note('gerrit:x', 2) });
  const clone = server.checkOut();
  clone.git('switch', '-qc', 'ids');
  const { undo } = clone.json('rename', 'john', 'jd');
  clone.git('switch', '-q', '--orphan', 'config');
  const work = clone.edit({ 'project.config': '' });
  mustPaste(undo, '/');
  expect([clone.tip('ids'), clone.tip('config')]).toEqual([server.tip(), work]);
});
