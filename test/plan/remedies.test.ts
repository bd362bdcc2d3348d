// Each remedy of the planner, called directly on a trial.

import { describe, expect, test } from 'vitest';
import { editText } from '../../src/plan/file/words.js';
import { lineText } from '../../src/plan/file/write-plan.js';
import {
  chooseOwnNote,
  merge,
  removeBadValues,
  removeCopies,
  removeMisfiled,
  removeMissingAccounts,
  removeSpareSpellings,
  removeUnreachable,
  removeUnreadable,
  respellUnreachable,
  separateEmails,
  separateKeys,
  stripInactive,
} from '../../src/plan/solve/remedies.js';
import { withRemedies } from '../../src/plan/solve/trial.js';
import { PEOPLE_REMEDIES, peopleWithLoginProblems } from '../../src/provider/plan/remedies.js';
import { inMemory } from '../support/memory.js';
import { asWritten, noteText, person, serviceUsers, sha1 } from '../support/notes.js';
import { BY_HEADER, LDAP, LOWER_CASING_LDAP } from '../support/site.js';

const INACTIVE = { active: false };
const ELSEWHERE = sha1('elsewhere');
const twoSpellings = { ...person('bob', 1), ...person('Bob', 2) };
const sharedEmail = { ...person('ann', 1, 'a@example.com'), ...person('bob', 2, 'a@example.com') };
const twoOnOneAccount = (fields?) => ({ ...asWritten('gerrit:ann', 1), ...asWritten('gerrit:Ann', 1, fields) });
const lowerCasing = { config: LOWER_CASING_LDAP };

describe('without an export', () => {
  const CASES = [
    [
      removeCopies,
      { ...person('ann', 1), [ELSEWHERE]: noteText('gerrit:ann', 1) },
      {},
      {},
      [`remove --path ${ELSEWHERE}`],
    ],
    [removeCopies, { ...person('ann', 1), [ELSEWHERE]: noteText('gerrit:ann', 2) }, {}, {}, []],
    [removeUnreadable, { [ELSEWHERE]: '[' }, {}, {}, [`remove --path ${ELSEWHERE}`]],
    [removeMisfiled, { [ELSEWHERE]: noteText('gerrit:ann', 1) }, {}, {}, [`remove --path ${ELSEWHERE}`]],
    [removeMissingAccounts, asWritten('gerrit:ann', 9), {}, {}, ['remove --account 9  # while 9 does not exist']],
    [removeBadValues, person('ann', 1, 'none'), {}, {}, ['remove --email none --account 1']],
    [stripInactive, twoSpellings, { accounts: { 1: INACTIVE } }, {}, ['remove --account 1  # while 1 is inactive']],
    [stripInactive, twoSpellings, { accounts: { 1: INACTIVE, 2: INACTIVE } }, {}, []],
    [stripInactive, twoSpellings, {}, {}, []],
    [
      stripInactive,
      sharedEmail,
      { accounts: { 2: INACTIVE } },
      {},
      ['remove --email a@example.com --account 2  # while 2 is inactive'],
    ],
    [
      removeSpareSpellings,
      twoOnOneAccount(),
      lowerCasing,
      {},
      ['remove gerrit:Ann --account 1  # while 1 loses nothing'],
    ],
    [removeSpareSpellings, twoOnOneAccount({ email: 'a@example.com' }), lowerCasing, {}, []],
    [removeSpareSpellings, twoOnOneAccount(), {}, {}, []],
    [chooseOwnNote, twoOnOneAccount(), {}, {}, ['remove gerrit:Ann --account 1']],
    [chooseOwnNote, twoOnOneAccount(), {}, { ownNote: 1 }, ['remove gerrit:ann --account 1']],
    [merge, twoSpellings, {}, { merges: [[2, 1]] }, ['merge 2 --into 1']],
    [merge, twoSpellings, {}, {}, []],
    [separateKeys, twoSpellings, {}, {}, ['rename Bob Bob-2 --account 2']],
    [separateKeys, twoSpellings, {}, { keeper: 2 }, ['rename bob bob-1 --account 1']],
    [separateKeys, sharedEmail, {}, {}, []],
    [separateEmails, sharedEmail, {}, { keeper: 2 }, ['remove --email a@example.com --account 1']],
    [respellUnreachable, asWritten('gerrit:Ann', 1), lowerCasing, {}, ['rename gerrit:Ann gerrit:ann --account 1']],
    [respellUnreachable, twoSpellings, lowerCasing, {}, []],
    [removeUnreachable, asWritten('gerrit:Ann', 1), lowerCasing, {}, ['remove gerrit:Ann --account 1']],
  ];
  test.for(CASES.map((row) => [row[0].name, ...row]))(
    '%s, case %#',
    async ([, remedy, files, options, decision, lines]) => {
      const trial = await (await inMemory(files, { config: BY_HEADER, ...options })).trial();
      const proposals = remedy(trial, decision);
      const proposed = proposals.map(({ conditions = [], ...edit }) => lineText({ edits: [edit], conditions }));
      expect([...new Set(proposed)]).toEqual(lines);
      expect(trial.lines).toEqual([]);
    },
  );

  test('the first remedy that has something to do runs alone, and the trial that it started from is unchanged', async () => {
    const start = await (await inMemory(twoSpellings, { config: BY_HEADER })).trial();
    const linesBy = (...list) => withRemedies(start, list, { merges: [[2, 1]] }).lines.map(lineText);
    expect(linesBy(merge, separateKeys)).toEqual(['merge 2 --into 1']);
    expect(linesBy(separateKeys, merge)[0]).toBe('rename Bob Bob-2 --account 2');
    expect(start.blockingFaults).not.toEqual([]);
  });
});

describe('with an export', () => {
  const exportOf = (...rows) => ['login,email,name,old-login', ...rows].join('\n').replaceAll('@', '@example.com');
  const trialOf = async (files, options, ...rows) =>
    (await inMemory(files, { config: LDAP, ...options })).trial(exportOf(...rows));
  const linesOf = (trial, decision?) => withRemedies(trial, PEOPLE_REMEDIES, decision).lines.map(lineText);
  const [ann, bob] = [person('ann', 1, 'a@example.com'), person('bob', 2, 'b@example.com')];

  test('two people who swap names get both renames, and can log in afterwards', async () => {
    const trial = await trialOf({ ...ann, ...bob }, {}, 'bob,a@,,ann', 'ann,b@,,bob');
    expect(peopleWithLoginProblems(trial)).toHaveLength(2);
    expect(linesOf(trial)).toEqual(
      expect.arrayContaining(['rename gerrit:ann gerrit:bob --account 1', 'rename gerrit:bob gerrit:ann --account 2']),
    );
    const solved = withRemedies(trial, PEOPLE_REMEDIES);
    expect(peopleWithLoginProblems(solved)).toEqual([]);
    expect(solved.finishesWithoutFaults()).toBe(true);
  });

  test("a person's old external ID is removed before their two accounts are merged, and its email address is kept", async () => {
    const trial = await trialOf({ ...ann, ...bob }, {}, 'bob,b@ a@,,ann');
    expect(linesOf(trial)).toEqual([
      'remove gerrit:ann --account 1',
      'add mailto:a@example.com --account 1',
      'merge 2 --into 1',
    ]);
  });

  test('a service user is never merged with a person', async () => {
    const trial = await trialOf(
      { ...ann, ...bob },
      { serviceUsers: serviceUsers('ann')['serviceuser.db'] },
      'bob,b@ a@,,ann',
    );
    expect(linesOf(trial)).toEqual([]);
  });

  const RELEASES = ['rename gerrit:bob gerrit:bob-2 --account 2', 'rename username:bob username:bob-2 --account 2'];
  const GIVES = 'rename gerrit:ann gerrit:bob --account 1';
  const annBecomesBob = (second) =>
    trialOf(
      { ...ann, ...bob },
      { accounts: { 1: { fullName: 'Ann Lee' }, 2: { fullName: 'Bob Ray', ...second } } },
      'bob,a@,Ann Lee,ann',
    );

  test('an inactive account releases a name without a decision, on the condition that it stays inactive', async () => {
    const lines = linesOf(await annBecomesBob(INACTIVE));
    expect(lines.slice(0, 2).sort()).toEqual(RELEASES.map((line) => `${line}  # while 2 is inactive`));
    expect(lines.slice(2)).toEqual([GIVES]);
  });

  test('an active account only releases a name if the decision rejects its match', async () => {
    const trial = await annBecomesBob({});
    expect(linesOf(trial)).toEqual([]);
    expect(linesOf(trial, { trusted: new Map() })).toEqual([]);
    expect(linesOf(trial, { rejectsOtherMatches: true }).sort()).toEqual([GIVES, ...RELEASES]);
  });

  test('a trusted account is merged, where a rejected one would have released the name', async () => {
    const trial = await annBecomesBob({});
    const trusted = new Map([[trial.cluster.people[0], [2]]]);
    expect(linesOf(trial, { trusted, rejectsOtherMatches: true }).at(-1)).toBe('merge 2 --into 1');
  });

  test.for([
    ['a new login name', ann, 'e1,a@,,ann'],
    ['a new login name and email address', ann, 'e1,new@,,ann'],
    ['the new login name beside the old one', { ...ann, ...asWritten('gerrit:e1', 1) }, 'e1,a@,,ann'],
  ])('with %s, a person gets the same edits with a trial and without', async ([, files, row]) => {
    const entries = await (await inMemory(files, { config: LDAP })).plan({ people: exportOf(row) });
    const withoutTrial = entries.flatMap(({ actions }) => actions.flatMap(({ edits }) => edits.map(editText)));
    // A note under the wrong ID makes the plan load the account, so that the person gets a cluster.
    const trial = await trialOf({ ...files, [ELSEWHERE]: noteText('gpgkey:1', 1) }, {}, row);
    expect(withoutTrial).not.toEqual([]);
    expect(linesOf(trial)).toEqual(withoutTrial);
  });
});
