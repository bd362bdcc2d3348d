// Over random histories, the hook's findings must equal the differences between full audits.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { checkRefUpdate, checkRepository } from '../../src/api.js';
import { pick, runs } from '../support/generators.js';
import { fanned, idOf, NOTES, noteText, sha1 } from '../support/notes.js';
import { allUsers } from '../support/repo.js';

const KEYS = [
  'username:jo',
  'username:Jo',
  'username:JO',
  'gerrit:jo',
  'gerrit:Jo',
  'username:al',
  'username:Al',
  'mailto:x',
];
// These keep the root a fan-out directory, whatever lands beside them.
const ANCHOR = { [`00/${'0'.repeat(38)}`]: '', [`01/${'0'.repeat(38)}`]: '' };

const edit = fc.record({
  key: pick(...KEYS),
  place: pick('right', 'right', 'as written', 'as written', 'wrong', 'root'),
  content: pick(
    'plain',
    'plain',
    'email a',
    'email a',
    'email b',
    'bad email',
    'bad account',
    'bad password',
    'broken',
    'none',
    'none',
  ),
  account: pick(1, 2, 3),
});
const history = fc.array(
  fc.record({
    parent: fc.nat(2),
    merge: fc.option(fc.nat(), { freq: 2 }),
    edits: fc.array(edit, { maxLength: 4, size: 'max' }),
  }),
  {
    minLength: 3,
    maxLength: 7,
  },
);

/** A bad value belongs to one key, so that a finding's rule and key say which fault it is. */
function applyEdit(files, { key, place, content, account }) {
  const paths = {
    right: fanned(idOf(key)),
    'as written': fanned(sha1(key)),
    wrong: fanned(sha1(`${key}\n`)),
    root: idOf(key),
  };
  const texts = {
    plain: noteText(key, account),
    'email a': noteText(key, account, { email: 'a@example.com' }),
    'email b': noteText(key, account, { email: 'b@example.com' }),
    'bad email': noteText(key, account, { email: key }),
    'bad account': noteText(key, 100 + KEYS.indexOf(key)),
    'bad password': noteText(key, account, { password: key }),
    broken: '[',
  };
  return { ...files, [paths[place]]: texts[content] };
}

function faultOf({ rule, path, keys, accounts, message }) {
  if (rule === 'duplicate-username') return { name: `${rule} ${keys[0].toLowerCase()}`, members: keys };
  if (rule === 'duplicate-email') return { name: `${rule} ${/'.*?'/.exec(message)}`, members: accounts };
  if (rule === 'second-username') return { name: `${rule} ${accounts}`, members: keys.map(() => 'one') };
  const isOfPlace = ['hidden-note', 'invalid-note'].includes(rule);
  return {
    name: [rule, isOfPlace || rule === 'note-id-mismatch' ? path : '', isOfPlace ? '' : keys[0]].join(' '),
    members: [],
  };
}

function subtract(these, those, isSame = (one, other) => one === other) {
  const unused = [...those];
  return these.filter((one) => {
    const place = unused.findIndex((other) => isSame(one, other));
    return place < 0 || unused.splice(place, 1).length === 0;
  });
}

const isCoveredBy = (fault, old) => fault.name === old.name && subtract(fault.members, old.members).length === 0;
const newFaults = (faults, bases) =>
  bases.reduce((left, base) => left.filter((fault) => subtract(faults, base, isCoveredBy).includes(fault)), faults);

test.for(['case-insensitive', 'migration', 'case-sensitive'])('in mode %s', { tags: ['slow'] }, async (mode) => {
  const repo = await allUsers();
  // No audit can see what an update takes away, and split-username does not list all its parties.
  const unseen = ['username-takeover', 'mass-removal', 'login-lost', 'split-username'];
  repo.configure({ mode, ...Object.fromEntries(unseen.map((rule) => [`rule.${rule}`, 'off'])) });
  const seenRules = new Set();
  await fc.assert(
    fc.asyncProperty(history, fc.nat(), fc.boolean(), async (plan, oldPlace, hasIndex) => {
      const commits = [];
      for (const { parent, merge, edits } of plan) {
        const first = commits.at(-1 - Math.min(parent, commits.length - 1));
        const parents = [...new Set([first, merge === null ? undefined : commits[merge % commits.length]])].filter(
          Boolean,
        );
        const files = edits.reduce(applyEdit, Object.assign({ ...ANCHOR }, ...parents.map((each) => each.files)));
        const oid = await repo.commit(
          files,
          parents.map((each) => each.oid),
        );
        repo.setRef(NOTES, oid);
        const faults = (await checkRepository(repo.dir)).findings.map(faultOf);
        commits.push({
          oid,
          files,
          parents,
          faults,
          ancestry: new Set([oid, ...parents.flatMap((each) => [...each.ancestry])]),
        });
      }
      const [oldTip, newTip] = [commits[oldPlace % (commits.length - 1)], commits.at(-1)];
      // Otherwise the index is left from an unrelated history.
      if (hasIndex) repo.json('check');

      const expected = commits
        .filter(({ oid }) => newTip.ancestry.has(oid) && !oldTip.ancestry.has(oid))
        .flatMap(({ oid, faults, parents }) =>
          newFaults(
            faults,
            [...parents, oldTip].map((each) => each.faults),
          ).map(({ name }) => [oid, name]),
        );
      const ofTips = newFaults(newTip.faults, [oldTip.faults]).filter(
        ({ name }) => !expected.some(([, earlier]) => earlier === name),
      );
      const { findings } = await checkRefUpdate(repo.dir, { ref: NOTES, oldOid: oldTip.oid, newOid: newTip.oid });
      for (const { rule } of findings) seenRules.add(rule);
      expect(findings.map((finding) => `${finding.commit},${faultOf(finding).name}`).sort()).toEqual(
        [...expected, ...ofTips.map(({ name }) => [newTip.oid, name])].map(String).sort(),
      );
    }),
    runs(25),
  );
  expect(seenRules.size).toBeGreaterThanOrEqual(8);
});
