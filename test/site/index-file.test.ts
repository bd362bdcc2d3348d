import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatIndex, IndexFile, UnusableIndex } from '../../src/site/index/index-file.js';
import { Records } from '../../src/site/index/records.js';
import { mutated, runs } from '../support/generators.js';
import { sha1 } from '../support/notes.js';

const pairs = fc.sample(fc.tuple(fc.noBias(fc.integer()), fc.integer()), { seed: 1, numRuns: 6000 });
const records = new Records();
for (const [term, locator] of pairs) records.add(term, locator);
const file = formatIndex(sha1('tree'), records);
const terms = new Set(pairs.slice(0, 200).map(([term]) => term));
const expected = [sha1('tree'), ...pairs.filter(([term]) => terms.has(term)).map(String)].sort();

function search(bytes) {
  const read = (position, length) => Buffer.from(Uint8Array.from(bytes.subarray(position, position + length)).buffer);
  const index = new IndexFile(bytes.length, read);
  const found = [index.tree];
  index.forEach(terms, (term, locator) => void found.push(`${term},${locator}`));
  return found.sort();
}

test('a search gives the records of its terms', () => {
  expect(search(file)).toEqual(expected);
});

test('fuzz: a damaged file gives the right answer or none', () => {
  const flipped = fc.tuple(fc.noBias(fc.nat(file.length - 1)), fc.nat(7)).map(([place, bit]) => {
    const copy = Buffer.from(file);
    copy[place] ^= 1 << bit;
    return copy;
  });
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.oneof(flipped, mutated(fc.constant(file))), (bytes) => {
      let found = expected;
      try {
        found = search(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(UnusableIndex);
        outcomes.add(error.message);
      }
      expect(found).toEqual(expected);
    }),
    runs(1000),
  );
  expect([...outcomes]).toEqual(
    expect.arrayContaining(['its header is damaged', 'its records are damaged', 'its size is wrong']),
  );
});
