import fc from 'fast-check';
import { expect } from 'vitest';
import { commitsBetween, readCommit } from '../../src/git/commit.js';
import { openWithoutGit } from '../../src/git/isomorphic-reader.js';
import { openRepository } from '../../src/git/open.js';
import { runs } from '../support/generators.js';
import { Repo } from '../support/repo.js';
import { testFirstOf } from '../support/tables.js';

const graph = fc.array(fc.record({ parents: fc.array(fc.nat(), { maxLength: 3 }), time: fc.nat(5) }), {
  minLength: 1,
  maxLength: 12,
});

testFirstOf([
  ['with git', openRepository],
  ['without git', openWithoutGit],
])('%s, old..new is exact and lists parents first, whatever the dates', async ([, open]) => {
  const repo = Repo.bare();
  const repository = await open({ gitDir: repo.dir, commonDir: repo.dir });
  await fc.assert(
    fc.asyncProperty(graph, fc.nat(), fc.nat(), async (nodes, oldPlace, newPlace) => {
      const oids = [];
      const ancestry = new Map();
      for (const node of nodes) {
        const parents = oids.length === 0 ? [] : [...new Set(node.parents.map((place) => oids[place % oids.length]))];
        const oid = await repo.commit({}, parents, node.time);
        oids.push(oid);
        ancestry.set(oid, new Set([oid, ...parents.flatMap((parent) => [...ancestry.get(parent)])]));
      }
      const [oldTip, newTip] = [oldPlace, newPlace].map((place) => oids[place % oids.length]);
      const tips = await Promise.all([oldTip, newTip].map((oid) => readCommit(repository.objects, oid)));
      const range = (await commitsBetween(repository, ...tips)).map(({ oid }) => oid);
      expect(range.toSorted()).toEqual(
        [...ancestry.get(newTip)].filter((oid) => !ancestry.get(oldTip).has(oid)).sort(),
      );
      expect(
        range.filter((oid, place) => range.slice(place + 1).some((later) => ancestry.get(oid).has(later))),
      ).toEqual([]);
    }),
    runs(100),
  );
  await repository.close();
});
