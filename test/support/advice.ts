// Every printed command runs as printed, from where the user stands, and does what it promises.

import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { CONFIG, NOTES } from './notes.js';
import { Repo } from './repo.js';
import { commandsIn, mustPaste, mustRun, temporaryDir, writeFile } from './run.js';

export const siblingsOf = (server) =>
  ['All-Users', 'All-Projects'].map((name) => new Repo(join(dirname(server.dir), `${name}.git`)));

export function clonesOf(server, ref, prepare) {
  const root = temporaryDir();
  const [users, projects] = siblingsOf(server);
  const clones = [users.checkOut(NOTES, join(root, 'All-Users')).fetchAccounts()];
  if (ref === CONFIG) clones.push(projects.checkOut(CONFIG, join(root, 'All-Projects')));
  for (const clone of clones) prepare?.(clone);
  return clones;
}

/** Each gives the directory to stand in, and the flags that name the repository from there. */
export const PLACES = {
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

export function expectFitting(text) {
  const commands = commandsIn(text);
  // A temporary directory's path can be longer than a line.
  expect(
    text
      .split('\n')
      .filter((line) => line.length > 80 && !commands.includes(line.trim()) && !line.includes('idguard-test')),
  ).toEqual([]);
}

/** The last section of a text that starts with these words. Sections have an empty line between them. */
export const sectionOf = (text, start) => text.split(/\r?\n\r?\n/).findLast((each) => each.startsWith(start)) ?? '';

/** If idguard cannot tell whether Gerrit is running, these are the steps for a stopped Gerrit. */
export const followUpOf = (text) => commandsIn(sectionOf(text, 'Next steps'));

/** The git commands among the next steps. What needs a Gerrit is run by the tests that have one. */
export const nextCommands = (text) => followUpOf(text).filter((command) => /^(git|xargs git) /.test(command));
export const undoOf = (text) => commandsIn(sectionOf(text, 'To undo'));

/** Runs a hint, and then what its output says. Of a plan it keeps the first of each choice. */
export function follow(command, cwd) {
  let { stdout } = mustPaste(command, cwd);
  if (command.startsWith('idguard plan')) {
    const file = join(temporaryDir(), 'plan');
    writeFile(file, stdout.replace(/^\? (.*\n)(\? .*\n)*/gm, '$1'));
    ({ stdout } = mustPaste(command.replace('plan', `apply ${file}`), cwd));
  }
  expectFitting(stdout);
  return stdout;
}

/** The names of the places, with the options that leave all but these to the slow tests. */
export const placesWithTags = (...quick) =>
  Object.keys(PLACES).map((place) => [place, { tags: quick.includes(place) ? [] : ['slow'] }]);
