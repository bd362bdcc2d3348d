import { mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'vitest';
import { person, serviceUsers } from './notes.js';
import { snapshotLessIndex } from './run.js';
import { gerritSite } from './site.js';

export const pair = {
  ...person('bob', 1, 'ray@example.com'),
  ...person('Bob', 2, 'diaz@example.com'),
  ...person('ann', 3),
};

export async function siteWith(notes, project = serviceUsers(), config = '') {
  const site = await gerritSite({ notes, project, config });
  await site.users.setAccounts({
    1: { preferredEmail: 'ray@example.com' },
    2: { fullName: 'Bob Diaz', preferredEmail: 'diaz@example.com' },
  });
  return site;
}

export const keepFiles = (repo) =>
  readdirSync(join(repo.gitDir, 'objects/pack')).filter((name) => name.endsWith('.keep'));

/** Git writes a ref's log just before it moves the ref, so an edit stops at exactly this one. */
export function withFullDiskAt(repo, ref, work) {
  const log = join(repo.gitDir, 'logs', ref);
  mkdirSync(dirname(log), { recursive: true });
  symlinkSync('/dev/full', log);
  try {
    return work();
  } finally {
    rmSync(log);
  }
}

export function expectRefusal(repo, args, text) {
  const before = snapshotLessIndex(repo.dir);
  const result = repo.json(...args);
  expect(result).toMatchObject({ status: 1, ok: false, newCommit: null, refusal: expect.stringContaining(text) });
  expect(snapshotLessIndex(repo.dir)).toEqual(before);
  return result;
}

/** Expects a dry run and a real run to be refused for exactly these reasons. Returns the result of the real run. */
export function expectHarm(repo, args, ...reasons) {
  expect(repo.json(...args, '--dry-run')).toMatchObject({ status: 1, reasons });
  const result = expectRefusal(repo, args, '');
  expect(result).toMatchObject({ reasons, changes: [], refs: [], next: [], undo: null });
  return result;
}
