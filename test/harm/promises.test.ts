// Random edits and plans on random small sites: after exit status 0, an independent model finds no harm.

import fc from 'fast-check';
import { expect, test } from 'vitest';
import { REASONS } from '../../src/harm/harm.js';
import { pick, runs } from '../support/generators.js';
import { ADMINISTRATORS, asWritten, note, sha1, sshKey } from '../support/notes.js';
import { linesOf } from '../support/plans.js';
import { saved } from '../support/run.js';
import { BY_HEADER, gerritSite } from '../support/site.js';
import { harmsBetween, readSite } from './model.js';

const NAMES = ['ann', 'Ann', 'bob', 'Bob', 'cy', 'bot', 'Bot', 'dee'];
const name = pick(...NAMES);
const account = pick(1, 2, 3, 4, 5, 6);
const newKey = fc.tuple(pick('gerrit:', 'username:'), name).map((parts) => parts.join(''));
// These stand for a key that the site has when the step runs, and for that key's name.
const key = fc.nat(99).map((place) => `KEY${place}`);
const oldName = fc.nat(99).map((place) => `NAME${place}`);
const words = (...parts) =>
  fc.tuple(...parts.map((part) => (typeof part === 'string' ? pick(part) : part))).map((all) => all.join(' '));
const MIGRATE = 'migrate --to case-insensitive';

const edit = fc.oneof(
  words('merge', account, '--into', account),
  words('merge', account, '--into', account),
  words('remove --account', account),
  words('remove', key),
  words('rename', oldName, pick(...NAMES, 'dee', 'Cy', 'CY')),
  words('move', key, '--to', account),
  words('add', newKey, '--account', account),
);

const randomStory = fc.record({
  isCaseInsensitive: pick(false, false, true),
  lowerCases: pick(false, false, false, true),
  names: fc.shuffledSubarray(NAMES, { minLength: 6, maxLength: 6 }),
  states: fc.array(pick('active', 'active', 'active', 'without a key', 'inactive'), { minLength: 6, maxLength: 6 }),
  administrators: fc.uniqueArray(account, { minLength: 1, maxLength: 2 }),
  blocked: fc.uniqueArray(account, { maxLength: 2 }),
  creator: account,
  steps: fc.array(
    fc.oneof(
      { weight: 5, arbitrary: fc.tuple(edit) },
      { weight: 1, arbitrary: fc.tuple(edit, edit) },
      { weight: 2, arbitrary: fc.constant('drop the capitals') },
      { weight: 1, arbitrary: fc.record({ to: pick([], ['--to', 'case-insensitive']), choice: fc.nat() }) },
    ),
    { minLength: 8, maxLength: 8 },
  ),
});

const configOf = ({ isCaseInsensitive, lowerCases }) =>
  `${BY_HEADER}userNameCaseInsensitive = ${isCaseInsensitive}\nuserNameToLowerCase = ${lowerCases}\n`;

/** An account named "bot" is a service user. The entry "dee" has no account, unless somebody has that name. */
async function siteOf(story) {
  const { isCaseInsensitive, names, states, administrators, blocked, creator } = story;
  const file = isCaseInsensitive ? note : asWritten;
  const isBot = (each) => each.toLowerCase() === 'bot';
  const notes = names.flatMap((each, place) =>
    [`username:${each}`, ...(isBot(each) ? [] : [`gerrit:${each}`])].map((text) => file(text, place + 1)),
  );
  const entries = [...names.filter(isBot).slice(0, 1), ...(names.includes('dee') ? [] : ['dee'])];
  const project = {
    groups: `${ADMINISTRATORS.groups}${sha1('Blocked')}\tBlocked\n`,
    'project.config': `${ADMINISTRATORS['project.config']}[access "refs/*"]\n\tread = block group Blocked\n`,
    'serviceuser.db': entries.map((entry) => `[user "${entry}"]\n\tcreatorId = ${creator}\n`).join(''),
  };
  const site = await gerritSite({ notes: Object.assign({}, ...notes), project, config: configOf(story) });
  for (const [place, state] of states.entries()) {
    const files = state === 'without a key' ? {} : { authorized_keys: `${sshKey(place + 1)} laptop\n` };
    await site.users.setAccounts({ [place + 1]: { active: state !== 'inactive', files } });
  }
  await site.users.setGroup('Administrators', administrators);
  await site.users.setGroup('Blocked', blocked);
  return site;
}

/** The automatic steps of a plan, and one of the choices that need no `--allow` from each block. */
function planned({ users }, { to, choice }) {
  const plan = users.idguard('plan', ...to).stdout.replace(/(^\? .*\n)+/gm, (block) => {
    const lines = block.split('\n').filter((line) => line && !/--allow|NEW-NAME/.test(line));
    return `${lines[choice % lines.length]?.slice(2) ?? ''}\n`;
  });
  return linesOf(plan);
}

function linesFor(site, { notes }, step) {
  const keyAt = (place) => notes[place % notes.length]?.key ?? 'username:nobody';
  const fillIn = (line) =>
    line.replace(/KEY(\d+)/, (_, place) => keyAt(place)).replace(/NAME(\d+)/, (_, place) => keyAt(place).split(':')[1]);
  if (Array.isArray(step)) return step.map(fillIn);
  if (step.to) return planned(site, step);
  const withCapitals = new Set(notes.filter(({ key }) => /[A-Z]/.test(key)).map(({ account }) => account));
  return [...[...withCapitals].map((each) => `remove --account ${each}`), MIGRATE];
}

/** Returns the harms that the model finds, each with the command that did it. */
async function harmsOfStory(seed, ...options) {
  let [story] = fc.sample(fc.noBias(randomStory), { seed, numRuns: 1 });
  const site = await siteOf(story);
  let before = readSite(site, story);
  const harms = [];
  for (const step of story.steps) {
    const lines = linesFor(site, before, step);
    const args = step.length === 1 ? lines[0].split(' ') : ['apply', saved(lines.join('\n'))];
    const { status, stdout } = site.users.idguard(...args, ...options);
    // A plan with "fix" is applied, and exits with 1, if it leaves an error to be decided.
    const isApplied = status === 0 || stdout.startsWith('Applied');
    if (isApplied && lines.includes(MIGRATE)) story = { ...story, isCaseInsensitive: true };
    site.setConfig(configOf(story));
    const after = readSite(site, story);
    const commands = lines.flatMap((line) => line.replace(/ +#.*/, '').split('; '));
    if (isApplied) harms.push(...harmsBetween(before, after, commands).map((harm) => `${harm}, by ${commands}`));
    else expect(after.notes).toEqual(before.notes);
    before = after;
  }
  return harms;
}

const { seed, numRuns } = runs(40);
for (let each = seed; each < seed + numRuns; each++) {
  test(`the story of seed ${each}`, { tags: each < seed + 2 ? [] : ['slow'] }, async () => {
    expect(await harmsOfStory(each)).toEqual([]);
  });
}

test('the model finds each kind of harm once it is allowed', { tags: ['slow'] }, async () => {
  const found = new Set();
  for (let each = 1; each <= 25; each++)
    for (const harm of await harmsOfStory(each, ...REASONS.flatMap((reason) => ['--allow', reason])))
      found.add(harm.split(':')[0]);
  expect(found).toEqual(new Set(['other-account', 'no-administrator', 'block-rule', 'service-user']));
});
