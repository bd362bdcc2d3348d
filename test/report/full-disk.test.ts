import { join } from 'node:path';
import { expect, test } from 'vitest';
import { many, person } from '../support/notes.js';
import { allUsers } from '../support/repo.js';
import { PROGRAM, run, temporaryDir } from '../support/run.js';

test.for([
  'plan',
  'list --format csv',
  'check --format json',
  'check --format csv',
  'migrate --to case-insensitive --dry-run',
  '--help',
])('output that does not fit into its file ends with status 2: %s', async (command) => {
  const users = await allUsers(many(40, (index) => ({ ...person(`u${index}`, 1), ...person(`U${index}`, 2) })));
  const args = [process.execPath, PROGRAM, '-C', users.dir, '--mode', 'case-sensitive', ...command.split(' ')];
  const { status, said } = run('sh', ['-c', 'ulimit -f 1; exec "$@" >"$0"', join(temporaryDir(), 'out'), ...args]);
  expect([status, said]).toEqual([2, expect.stringContaining('the output is incomplete')]);
});
