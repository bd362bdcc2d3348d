import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonLines } from '../../src/report/json-lines.js';
import { safeJson } from '../../src/report/output.js';
import { runs } from '../support/generators.js';

const streamed = (value) => [...jsonLines(value)].join('\n');

test('streamed JSON is the same text as JSON that is made at once', () => {
  fc.assert(
    fc.property(fc.jsonValue({ stringUnit: 'binary' }), (value) => {
      expect(streamed(value)).toBe(safeJson(value, 2));
    }),
    runs(500),
  );
});

test('a long iterable is written as an array', () => {
  const items = Array.from({ length: 400 }, (_, number) => ({ number, missing: undefined }));
  expect(streamed({ outer: { items: items.values(), missing: undefined } })).toBe(safeJson({ outer: { items } }, 2));
});
