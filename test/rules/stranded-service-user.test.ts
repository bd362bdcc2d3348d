import { expect, test } from 'vitest';
import { asWritten, CONFIG, person, sha1 } from '../support/notes.js';
import { gerritSite } from '../support/site.js';

const entry = (fields) => ({ 'serviceuser.db': `[user "bot"]\n${fields}\n` });

async function siteOf(project) {
  const site = await gerritSite({ notes: { ...person('ann', 1), ...asWritten('username:bot', 3) }, project });
  await site.users.setAccounts({ 2: { active: false } });
  await site.users.setGroup('Team', [], [await site.users.setGroup('Builders', [1])]);
  await site.users.setGroup('Former', [2]);
  return site;
}

test.for([
  ['an active creator', 'creatorId = 1', undefined],
  ['an inactive creator', 'creatorId = 2', 'rejects the commits'],
  ['a creator without an account', 'creatorId = 9', 'rejects the commits'],
  ['an inactive creator and an active owner in a subgroup', `creatorId = 2\nowner = ${sha1('Team')}`, undefined],
  ['an inactive creator and inactive owners', `creatorId = 2\nowner = ${sha1('Former')}`, 'rejects the commits'],
  ['an owner that is no group', `creatorId = 1\nowner = ${sha1('Nobody')}`, 'nobody can manage'],
  ["a group's name in place of its UUID", 'creatorId = 1\nowner = Team', 'nobody can manage'],
])('%s', async ([, fields, words]) => {
  const { status, findings } = (await siteOf(entry(fields))).projects.json('check');
  const finding = { rule: 'stranded-service-user', severity: 'warning', message: expect.stringContaining(words ?? '') };
  expect({ status, findings }).toMatchObject({ status: 0, findings: words ? [finding] : [] });
});

test('the hook warns of the push that brings it, and not of later ones', async () => {
  const { projects } = await siteOf(entry('creatorId = 1'));
  projects.guard();
  const push = async (files) => projects.push('.', `${await projects.commit(files, projects.tip(CONFIG))}:${CONFIG}`);
  expect(await push(entry('creatorId = 2'))).toMatchObject({
    accepted: true,
    findings: ['warning stranded-service-user'],
  });
  expect(await push(entry('creatorId = 2\ncreatedBy = bob'))).toMatchObject({ accepted: true, said: '' });
});
