import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { RULE_NAMES } from '../../src/rules/names.js';

test('every rule has a test of its name', () => {
  const tested = readdirSync(import.meta.dirname).map((file) => file.replace('.test.ts', ''));
  expect(tested.sort()).toEqual([...RULE_NAMES, 'table'].sort());
});
