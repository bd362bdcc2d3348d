import { expect } from 'vitest';
import { snapshotLessIndex } from './run.js';

export function expectRefusal(repo, args, text) {
  const before = snapshotLessIndex(repo.dir);
  const result = repo.json(...args);
  expect(result).toMatchObject({ status: 1, ok: false, newCommit: null, refusal: expect.stringContaining(text) });
  expect(snapshotLessIndex(repo.dir)).toEqual(before);
  return result;
}
