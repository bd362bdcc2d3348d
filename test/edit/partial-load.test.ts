// An edit has the same result whether it loads only what it needs, or the whole site and runs in portions, and the hook accepts what it commits.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { pluginFor } from '../../src/cli/people.js';
import { runEdit } from '../../src/edit/run-edit.js';
import { readUndo } from '../../src/edit/undo/read-edit.js';
import { findRepository } from '../../src/git/location.js';
import { readPlan } from '../../src/plan/file/read-plan.js';
import { toEditResult } from '../../src/report/edit-result.js';
import { withSite } from '../../src/site/site.js';
import { requireTip, stateAt } from '../../src/site/tip.js';
import { pick, runs } from '../support/generators.js';
import {
  ADMINISTRATORS,
  asWritten,
  NOTES,
  note,
  noteText,
  PASSWORD,
  SSH_KEY,
  serviceUsers,
  sha1,
  userRef,
  utf16,
} from '../support/notes.js';
import { idguard, saved } from '../support/run.js';
import { BY_HEADER, CASE_INSENSITIVE, gerritSite, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

const NAMES = ['ann', 'Bob', 'cy', 'Dee', 'eve', 'fay', 'Gus', 'hal', 'ida', 'jo'];
const ACCOUNTS = NAMES.map((_, place) => place + 1);
const nameOf = (account) => NAMES[account - 1];
const at = (name) => `${name.toLowerCase()}@example.com`;

const account = fc.noBias(pick(...ACCOUNTS));
const newName = fc.noBias(pick('new1', 'New1', 'new2', 'new3', 'new4', 'New5', 'bob', 'Cy', 'eve', 'kim'));

/** Each makes the files of one problem, on an account and with a name. */
const PROBLEMS = {
  duplicate: (id, name) => asWritten(`username:${name.toUpperCase()}`, id),
  misfiled: (id, name) => ({ [sha1(`elsewhere ${name}`)]: noteText(`gerrit:${name}`, id) }),
  backup: (id, name) => ({ [`${name}.bak`]: noteText(`gerrit:${name}`, id) }),
  unreadable: (_, name) => ({ [sha1(`username:${name}`)]: '[externalId' }),
  encoded: (id, name) => ({ [sha1(`oauth:${name}`)]: utf16(noteText(`oauth:${name}`, id, { email: at(name) })) }),
  sharedEmail: (id, name) => asWritten(`oauth:${id}`, id, { email: at(name) }),
  hidden: (id) => ({ [`ab/${'c'.repeat(38)}`]: noteText('oauth:hidden', id) }),
};

const LINES = [
  (id, _, name) => `rename ${nameOf(id)} ${name}`,
  (id, _, name) => `rename ${nameOf(id)} ${name} --account ${id}`,
  (id, _, name) => `rename gerrit:${nameOf(id)} gerrit:${name} --account ${id}`,
  (id, other) => `rename ${nameOf(id)} swap; rename ${nameOf(other)} ${nameOf(id)}; rename swap ${nameOf(other)}`,
  (id, _, name) => `rename mailto:${at(nameOf(id))} mailto:${at(name)}`,
  (id, _, name) => `add oauth:${name} --account ${id}`,
  (id, _, name) => `add gerrit:${name} --account ${id}`,
  (id, _, name) => `add external:${id} --account ${id} --email ${at(name)}`,
  (id, other) => `merge ${id} --into ${other === id ? 99 : other}`,
  (id, other) => `move gerrit:${nameOf(id)} username:${nameOf(id)} --to ${other}`,
  (id) => `remove --account ${id}`,
  (id) => `remove gerrit:${nameOf(id)}  # while ${id} loses nothing`,
  (id) => `remove --email ${at(nameOf(id))} --account ${id}`,
  (id) => `remove --password --account ${id}`,
  (_, __, name) => `remove --path ${sha1(`username:${name}`)}`,
  (id) => `register ${nameOf(id)} --creator ann`,
  (id) => `unregister ${nameOf(id)}`,
];

const linesOf = (most) =>
  fc
    .array(fc.tuple(fc.noBias(pick(...LINES)), account, account, newName), {
      minLength: 1,
      maxLength: most,
      size: 'max',
    })
    .map((lines) => lines.map(([lineOf, ...values]) => lineOf(...values)));

const scenes = fc.record({
  config: pick(BY_HEADER, LDAP, LOWER_CASING_LDAP, BY_HEADER + CASE_INSENSITIVE, LDAP + CASE_INSENSITIVE),
  problems: fc.array(fc.tuple(pick(...Object.keys(PROBLEMS)), account, newName), { maxLength: 3 }),
  plan: linesOf(10),
  lastLines: pick([], [], ['fix'], ['fix', 'migrate --to case-insensitive'], ['migrate --to case-sensitive']),
  /** What happens between the plan and its undo. */
  later: linesOf(2),
  people: fc.option(fc.array(fc.tuple(account, newName, newName), { maxLength: 3 }), { freq: 2 }),
  switchesSettings: pick(false, false, true),
});

async function siteOf({ config, problems }) {
  const filed = config.includes(CASE_INSENSITIVE) ? note : asWritten;
  const ofAccounts = ACCOUNTS.flatMap((id) => [
    filed(`gerrit:${nameOf(id)}`, id, { email: at(nameOf(id)) }),
    filed(`username:${nameOf(id)}`, id, id % 2 ? { password: PASSWORD } : {}),
    id % 3 === 0 && filed(`mailto:${at(nameOf(id))}`, id, { email: at(nameOf(id)) }),
  ]);
  const notes = Object.assign({}, ...problems.map(([kind, ...values]) => PROBLEMS[kind](...values)), ...ofAccounts);
  const site = await gerritSite({ notes, config, project: { ...ADMINISTRATORS, ...serviceUsers('eve', 'gus') } });
  const configOf = (id) => ({ preferredEmail: at(nameOf(id)), active: id !== 8, files: id % 4 ? {} : SSH_KEY });
  await site.users.setAccounts(Object.fromEntries(ACCOUNTS.map((id) => [id, configOf(id)])));
  await site.users.setGroup('Administrators', [2]);
  await site.users.setGroup('Reviewers', [1, 4, 5]);
  site.users.guard();
  return site;
}

/** Everybody has a row. Those who are `changed` log in with another name and address. */
function peopleFile(changed) {
  const rowOf = (id) => {
    const [, login = nameOf(id), mailName = nameOf(id)] = changed.find(([other]) => other === id) ?? [];
    return [login === nameOf(id) ? login : `${login}${id}`, at(mailName), nameOf(id)].join();
  };
  return saved(['login,email,old-login', ...ACCOUNTS.map(rowOf)].join('\n'), 'people.csv');
}

const unordered = (items) => Array.from(items, (item) => JSON.stringify(item)).sort();

/** Runs an edit as the command line does. Returns what must not depend on how much is loaded. */
function resultOf(site, requestFor, { people, gerritConfig, ...options }) {
  return withSite(findRepository(site.users.dir), { gerritSite: site.dir, gerritConfig }, async (opened) => {
    const { extend, additions } = pluginFor({ people });
    const outcome = await runEdit(opened, { ...(await requestFor(opened)), ...options, extend });
    const { logins } = additions(outcome).json;
    const { ok, refusal, failures, changes, findings, notices, duplicates } = toEditResult(outcome, []);
    const { effects, sharedLosses, memberships, reindex } = outcome;
    const trees = [];
    for (const { objects, moves } of outcome.edits) {
      const commits = moves.map(({ to }) => to);
      // The entry of a new service user has the time in it.
      await objects.read(commits, { type: 'commit', maxBytes: 1e6 }, ({ content }, place) => {
        if (moves[place].name !== 'refs/meta/config')
          trees.push([moves[place].name, content.toString('latin1', 5, 45)]);
      });
    }
    return {
      ...{ ok, refusal, failures, duplicates, logins, effects: unordered(effects), sharedLosses, memberships, reindex },
      ...{
        trees: unordered(trees),
        changes: unordered(changes),
        findings: unordered(findings),
        notices: unordered(notices),
      },
    };
  });
}

async function sameInBothLoads(site, requestFor, options) {
  const partial = await resultOf(site, requestFor, { ...options, dryRun: true });
  for (const portionSize of [1, 3])
    expect(await resultOf(site, requestFor, { ...options, portionSize, dryRun: true })).toEqual(partial);
  return partial;
}

/** Commits an edit. Returns the hook's answer to a push of that commit, if it has changed the notes. */
async function commitAndPush(site, requestFor, options, mode) {
  const { users } = site;
  const old = users.tip();
  expect((await resultOf(site, requestFor, options)).refusal).toBe(null);
  const commit = users.tip();
  if (commit === old) return undefined;
  users.setRef(NOTES, old);
  // With --gerrit-config, an edit is checked under the settings that are to come.
  const settings = readFileSync(join(site.dir, 'etc/gerrit.config'));
  if (options.gerritConfig) site.setConfig(readFileSync(options.gerritConfig));
  const pushed = idguard(['-C', users.dir, '--mode', mode, 'hook', 'update', NOTES, old, commit]);
  site.setConfig(settings);
  users.setRef(NOTES, commit);
  return pushed;
}

const planOf = (lines) => () => readPlan(`${lines.join('\n')}\n# end`, 'the plan');

/** Returns how often each kind of outcome was seen. */
async function checkRandomPlans(count) {
  const seen = { refusedPlans: 0, plans: 0, effects: 0, refusedUndos: 0, undos: 0 };
  const property = fc.asyncProperty(scenes, async (scene) => {
    const site = await siteOf(scene);
    const wasValid = site.users.json('check').ok;
    const options = {
      people: scene.people ? peopleFile(scene.people) : undefined,
      gerritConfig: scene.switchesSettings
        ? saved(`${BY_HEADER}\tgitBasicAuthPolicy = HTTP\n${CASE_INSENSITIVE}`)
        : undefined,
    };
    let lines = [...scene.plan, ...scene.lastLines];
    let result = await sameInBothLoads(site, planOf(lines), options);
    while (result.failures.length > 0) {
      seen.refusedPlans++;
      lines = lines.filter((_, place) => !result.failures.some(({ line }) => line === place + 1));
      result = await sameInBothLoads(site, planOf(lines), options);
    }
    if (result.refusal) return;

    const siteMode = scene.config.includes(CASE_INSENSITIVE) ? 'case-insensitive' : 'case-sensitive';
    const mode = lines.some((line) => line.startsWith('migrate')) ? 'migration' : siteMode;
    const pushed = await commitAndPush(site, planOf(lines), options, mode);
    if (!pushed) return;
    expect(pushed).toMatchObject({ status: 0 });
    seen.plans++;
    seen.effects += result.effects.length;

    const commit = site.users.tip();
    const undo = async (opened) => ({ steps: [], undo: await readUndo(opened, commit, []) });
    await resultOf(site, planOf(scene.later), {});
    if ((await sameInBothLoads(site, undo, {})).refusal) return void seen.refusedUndos++;
    const undone = await commitAndPush(site, undo, {}, mode);
    // An undo may bring back the errors that the site had before, and the hook knows nothing of those.
    if (wasValid && undone) expect(undone).toMatchObject({ status: 0 });
    seen.undos++;
  });
  await fc.assert(property, runs(count));
  return seen;
}

test('a few random plans and their undo', async () => {
  expect((await checkRandomPlans(3)).plans).toBeGreaterThan(0);
});

test('enough random plans to see every kind of outcome', { tags: ['slow'] }, async () => {
  for (const amount of Object.values(await checkRandomPlans(15))) expect(amount).toBeGreaterThan(0);
});

test('an account that is loaded a second time keeps the commit that a write compares with', async () => {
  const { users } = await gerritSite({ notes: asWritten('username:ann', 1) });
  await users.setAccounts({ 1: { fullName: 'Ann' } });
  const first = users.tip(userRef(1));
  await withSite(findRepository(users.dir), {}, async (site) => {
    const state = stateAt(await requireTip(site, NOTES));
    await state.loadAll();
    await users.set(userRef(1), { 'account.config': '[account]\n\tactive = false\n' }, first);
    state.all = undefined;
    await state.loadAround([['account', 1]]);
    expect(state.account(1).commit).toBe(first);
  });
});

test("an account's files in UTF-16 are loaded with it, so that a plan does not start again for each account", async () => {
  const encoded = { [sha1('oauth:ann')]: utf16(noteText('oauth:ann', 1)) };
  const { users } = await gerritSite({ notes: { ...asWritten('username:ann', 1), ...encoded } });
  await withSite(findRepository(users.dir), {}, async (site) => {
    const state = stateAt(await requireTip(site, NOTES));
    await state.loadAround([['account', 1]]);
    expect(state.find('recodable', 1).map(({ entry }) => entry.id)).toEqual([sha1('oauth:ann')]);
  });
});
