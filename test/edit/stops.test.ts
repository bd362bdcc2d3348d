// Random edits, stops, reruns, undos and other people's commits. After every exit status 0, the site must equal a twin
// on which nothing was ever stopped.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { withFullDiskAt } from '../support/edits.js';
import { pick, runs } from '../support/generators.js';
import { asWritten, CONFIG, NOTES, person, sshKey, userRef } from '../support/notes.js';
import { PROGRAM, run, saved } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';

const PLANS = [
  'rename alpha beta --account 5\nrename beta alpha --account 6',
  'merge 2 --into 1',
  'merge 3 --into 4\nmerge 2 --into 1',
  'merge 1 --into 4\nrename alpha gamma',
  'rename cy sy\nremove --email ann@example.com --account 1',
];
const stop = pick(undefined, undefined, CONFIG, NOTES, NOTES, userRef(1), userRef(2), userRef(4), 'output');
const step = fc.record({
  kind: pick('edit', 'edit', 'edit', 'again', 'again', 'undo', 'login', 'full name', 'access rule', 'service user'),
  plan: pick(...PLANS),
  account: pick(1, 2, 4),
  stop,
});

async function newSite() {
  const people = ['ann', 'bob', 'cy', 'dee'].map((name, place) => person(name, place + 1, `${name}@example.com`));
  const notes = Object.assign({ ...asWritten('username:alpha', 5), ...asWritten('username:beta', 6) }, ...people);
  const db = '[user "alpha"]\n\tcreatorId = 2\n[user "beta"]\n\tcreatorId = 3\n';
  const site = await gerritSite({ notes, project: { 'serviceuser.db': db }, config: BY_HEADER });
  for (const [id, name] of ['ann', 'bob', 'cy', 'dee'].entries())
    await site.users.setAccounts({
      [id + 1]: { preferredEmail: `${name}@example.com`, files: { authorized_keys: `${sshKey(id)} laptop\n` } },
    });
  await site.users.addAccounts(5, 6, 7);
  return site;
}

async function append(repo, ref, path, text) {
  const files = repo.files(ref);
  await repo.set(ref, { ...files, [path]: (files[path] ?? '') + text }, repo.tip(ref));
}

const OTHER_PEOPLE = {
  login: ({ users }, number) => append(users, NOTES, ...Object.entries(asWritten(`oauth:${number}`, 7))[0]),
  'full name': ({ users }, number, account) =>
    append(users, userRef(account), 'account.config', `\tfullName = ${number}\n`),
  'access rule': ({ projects }, number) => append(projects, CONFIG, 'project.config', `# ${number}\n`),
  'service user': ({ projects }, number) =>
    append(projects, CONFIG, 'serviceuser.db', `[user "n${number}"]\n\tcreatorId = 7\n`),
};

/** The lines of all files. Their order does not matter, and neither does the gap that a deleted SSH key leaves. */
function contentOf({ users, projects }) {
  const refs = [NOTES, ...[1, 2, 3, 4].map(userRef)];
  const lines = users.git('grep', '.', ...refs).split('\n');
  const db = projects.git('config', '--blob', `${CONFIG}:serviceuser.db`, '--list').split('\n');
  return [
    ...lines.filter((line) => !line.endsWith('# DELETED')),
    ...db,
    projects.read('project.config', CONFIG),
  ].sort();
}

function runStoppingAt(site, args, place) {
  const all = ['-C', site.users.dir, ...args];
  if (place === 'output') return run('sh', ['-c', '"$0" "$@" >/dev/full', process.execPath, PROGRAM, ...all]);
  const work = () => site.users.idguard(...args);
  return place ? withFullDiskAt(place === CONFIG ? site.projects : site.users, place, work) : work();
}

const undoIn = (text) => /idguard (undo \w+)/.exec(text)?.[1].split(' ');

/** Returns how each command ended. */
async function play(steps) {
  const [site, twin] = [await newSite(), await newSite()];
  const endings = [];
  /** A command has its arguments for the site and for the twin. The undo of a stopped edit has none for the twin. */
  let [last, undo] = [];
  const undoOfStopped = () => undoIn(site.users.json('fix', '--dry-run').refusal ?? '');
  for (const [number, { kind, plan, account, stop }] of steps.entries()) {
    if (OTHER_PEOPLE[kind]) {
      for (const each of [site, twin]) await OTHER_PEOPLE[kind](each, number, account);
      continue;
    }
    const stopped = undoOfStopped();
    const apply = ['apply', saved(plan)];
    const isUndoStopped = last?.args[0] === 'undo';
    const back = stopped ? (isUndoStopped ? last : { args: stopped }) : undo;
    const command = { edit: { args: apply, twinArgs: apply }, again: last, undo: back }[kind];
    if (!command) continue;
    const { status, stdout, output } = runStoppingAt(site, command.args, stop);
    endings.push(`${stopped ? 'stopped, ' : ''}${command.args[0]}: ${status}`);
    if (status === 2) expect(output).toMatch(/no space left/i);
    if (status === 2 && (!stopped || kind === 'undo')) last = command;
    if (status !== 0) continue;
    const onTwin = command.twinArgs && twin.users.idguard(...command.twinArgs);
    expect(contentOf(site), `step ${number} of ${JSON.stringify(steps)}`).toEqual(contentOf(twin));
    expect(undoOfStopped()).toBeUndefined();
    last = undefined;
    if (undoIn(stdout)) undo = onTwin && { args: undoIn(stdout), twinArgs: undoIn(onTwin.stdout) };
  }
  return endings;
}

test('whenever idguard exits with 0, the site is as after unbroken runs', async () => {
  const endings = [];
  const stories = fc.sample(fc.noBias(fc.array(step, { minLength: 12, maxLength: 12 })), runs(6));
  for (const steps of stories) endings.push(...(await play(steps)));
  expect(endings).toEqual(expect.arrayContaining(['stopped, apply: 0', 'stopped, apply: 1', 'stopped, undo: 0']));
});
