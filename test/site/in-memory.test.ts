// The compact forms in which an edit holds a large site.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NumberMap } from '../../src/base/number-map.js';
import { NewObjects } from '../../src/git/new-objects.js';

const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 1, numRuns });

test('a NumberMap answers as a Map does', () => {
  const key = fc.oneof(fc.integer(), fc.integer({ min: -5, max: 2000 }));
  const [numbers, map] = [new NumberMap(), new Map()];
  for (const [set, value] of sample(fc.tuple(key, fc.integer({ min: -1 })), 5000)) {
    numbers.set(set, value);
    map.set(set, value);
  }
  const asked = [...map.keys(), ...sample(key, 9000)];
  expect(asked.map((each) => numbers.get(each))).toEqual(asked.map((each) => map.get(each)));
});

test('new objects whose ids start alike stay apart, and each is kept once', async () => {
  const objects = new NewObjects({ read: async () => {} });
  const oids = ['00000001', '00000002', '00000010'].map((start) => start.padEnd(40, 'f'));
  for (const oid of [...oids, ...oids]) objects.add('blob', Buffer.from(oid), oid);
  const read = [];
  await objects.read(oids, { type: 'blob', maxBytes: 100 }, ({ content }, place) => (read[place] = String(content)));
  expect([objects.size, read]).toEqual([3, oids]);
});
