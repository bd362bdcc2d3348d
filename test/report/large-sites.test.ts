// Text reports on a large site are shortened. Data is not, and nothing is lost.
/** @module-tag slow */

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { sectionOf, undoOf } from '../support/advice.js';
import { asWritten, many, NOTES, note, person } from '../support/notes.js';
import { decide } from '../support/plans.js';
import { allUsers } from '../support/repo.js';
import { commandsIn, findingsIn, mustPaste, saved } from '../support/run.js';
import { gerritSite } from '../support/site.js';

const PAIRS = 100;
const TWO_SCREENS = 100;
const linesIn = (text) => text.split('\n').length;
const itemsIn = (text, heading) => sectionOf(text, heading).match(/^ {2}- /gm).length;

async function siteWithPairs() {
  const notes = many(PAIRS, (index) => ({
    ...person(`user${index}`, 100 + index),
    ...person(`User${index}`, 200 + index, `${index}@example.com`),
  }));
  const site = await gerritSite({
    notes: { ...notes, ...many(500, (index) => note(`oauth:${index}`, 1)) },
    config: '',
  });
  await site.users.addAccounts(...Array.from({ length: 2 * PAIRS }, (_, index) => 100 + index));
  return site;
}

test('check gives totals and the first problems, and --full, JSON and the plan have them all', async () => {
  const site = await siteWithPairs();
  const { stdout } = site.idguard('check');
  expect(linesIn(stdout)).toBeLessThan(TWO_SCREENS);
  expect(stdout).toMatch(/^Found 200 errors/);
  expect(stdout).toContain(`... and ${PAIRS - findingsIn(stdout).length} more. Add --full`);
  expect(findingsIn(site.idguard('check', '--full').stdout)).toHaveLength(PAIRS);
  expect(site.users.json('check').findings).toHaveLength(2 * PAIRS);
  expect(site.idguard('plan').stdout.match(/^# Decide/gm)).toHaveLength(PAIRS);
});

test('a large edit and its undo are short, and save the whole report', async () => {
  const site = await siteWithPairs();
  const removals = Array.from(
    { length: PAIRS },
    (_, index) => `remove --account ${200 + index} --allow other-account\n`,
  );
  const plan = saved(`${removals.join('')}migrate --to case-insensitive`);
  const heading = "Access to another person's account";
  expect(site.idguard('apply', plan, '--dry-run').stdout).toContain('Add --full');
  expect(itemsIn(site.idguard('apply', plan, '--dry-run', '--full').stdout, heading)).toBe(PAIRS);

  const { stdout } = site.idguard('apply', plan);
  expect(stdout).toMatch(/^Applied 200 changes\..* 100\susers\sget\saccess/s);
  expect(stdout).not.toContain('--full');
  const undone = mustPaste(undoOf(stdout), '/').stdout;
  for (const text of [stdout, undone]) expect(linesIn(text)).toBeLessThan(TWO_SCREENS);

  const [report, undoReport] = [stdout, undone].map((text) =>
    readFileSync(/^Full report: (.*)/m.exec(text)[1], 'utf8'),
  );
  expect(itemsIn(report, heading)).toBe(PAIRS);
  expect(itemsIn(report, 'What accounts lose')).toBe(PAIRS);
  expect(itemsIn(report, 'All changes')).toBe(2 * PAIRS);
  expect(sectionOf(undoReport, 'Logins that start working').match(/ on the web/g)).toHaveLength(PAIRS);
});

test('the conflicts of an undo are shortened, and --full gives a command for each', async () => {
  const site = await siteWithPairs();
  const applied = site.idguard('apply', saved(decide(site.idguard('plan').stdout)));
  const removals = Array.from({ length: PAIRS }, (_, index) => `remove gerrit:User${index}-${200 + index}\n`);
  expect(site.idguard('apply', saved(removals.join(''))).status).toBe(0);
  const undo = undoOf(applied.stdout)[0].split(' ').slice(1, 3);
  expect(linesIn(site.idguard(...undo).stdout)).toBeLessThan(TWO_SCREENS);
  const commands = commandsIn(site.idguard(...undo, '--full').stdout);
  expect(commands.filter((command) => command.startsWith('idguard add gerrit:'))).toHaveLength(PAIRS);
});

test('logins lists some people of each kind, and all with --full', async () => {
  const site = await siteWithPairs();
  const rows = Array.from({ length: PAIRS }, (_, index) => `new${index},${index}@example.com\n`);
  const people = saved(`login,email\n${rows.join('')}`);
  const { stdout } = site.idguard('logins', people, '--allow', 'partial-export');
  expect(stdout).toMatch(/^100 of 100 people would have a problem/);
  expect(linesIn(stdout)).toBeLessThan(TWO_SCREENS);
  const full = site.idguard('logins', people, '--full').stdout;
  expect(itemsIn(full, 'People who cannot log in')).toBe(PAIRS);
  expect(sectionOf(full, 'Active accounts').match(/account \d+/g)).toHaveLength(
    site.users.json('logins', people).unclaimed.length,
  );
});

test('a plan lists everything that its fix line repairs', async () => {
  const repo = await allUsers(many(250, (index) => asWritten(`gerrit:Name${index}`, 1)));
  const plan = repo.idguard('plan', '--mode', 'case-insensitive').stdout;
  expect(new Set(plan.match(/'gerrit:Name\d+'/g)).size).toBe(250);
  expect(plan).toContain(`# base ${repo.tip(NOTES)}`);
});
