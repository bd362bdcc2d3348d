// Closing accounts, and the history of a login.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { undone } from './copies.mjs';
import { FIRST_ACCOUNT, git, note, passwordChanges, REF, stemOf } from './site.mjs';

const CLOSED_BY_PLAN = 10_000;
const APPLIED = /^Applied /;

export async function measureClosing(site, { scratch, rounds, idguard, record }) {
  const timed = async (work, ...args) =>
    record(work, await undone(site, () => idguard(['-C', site.dir, ...args], APPLIED)));
  for (let round = 0; round < rounds; round++) {
    await timed('merge', 'merge', '1000009', '--into', '1000008');
    await timed('close', 'close', '1000009');
  }
  const plan = join(scratch, 'close.txt');
  writeFileSync(
    plan,
    Array.from({ length: CLOSED_BY_PLAN }, (_, index) => `close ${FIRST_ACCOUNT + index}\n`).join(''),
  );
  await timed('close many', 'apply', plan);
}

/** Gives the site one more commit for each account. Git is asked for the name's three keys, at each depth. */
export async function measureLog({ dir, accounts }, { rounds, idguard, once, record }) {
  await git(dir, ['fast-import', '--quiet'], { input: Readable.from(passwordChanges(accounts, true, accounts)) });
  const name = `u${stemOf(7)}`;
  const ids = ['username:', 'gerrit:', ''].map((prefix) => note(prefix + name).id);
  const paths = ids.flatMap((id) => [0, 2, 4, 6].map((end) => id.slice(0, end).replace(/../g, '$&/') + id.slice(end)));
  idguard(['-C', dir, 'lookup', name], /: found/);
  for (let round = 0; round < rounds; round++) record('log', idguard(['-C', dir, 'log'], /only the latest/i));
  record('git log', once(['git', '--git-dir', dir, 'log', REF, '--', ...paths], { expectOutput: /^commit / }));
  record('log name', idguard(['-C', dir, 'log', name], /Add 'gerrit:/));
}
