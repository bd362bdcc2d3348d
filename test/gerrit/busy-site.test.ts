import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { many, NOTES, person } from '../support/notes.js';
import { saved, temporaryDir } from '../support/run.js';
import { useGerrit } from './admin.js';
import { VERSIONS } from './release.mjs';

const ACCOUNTS = 1000;
const FIRST = 2_000_000;
const admin = useGerrit(VERSIONS[0], 'case-sensitive');

/** Logs one new person in after another, without a pause. The function that it returns ends that, and gives the results. */
function firstLogins(prefix) {
  const [log, stop] = ['log', 'stop'].map((name) => join(temporaryDir(), name));
  writeFileSync(log, '');
  const login = `curl -s --noproxy '*' -o /dev/null -w "${prefix}$n %{http_code}\\n" -H "X-User: ${prefix}$n" -H "X-Email: ${prefix}$n@example.com" ${admin.gerrit.url}/login/`;
  const loop = spawn('sh', ['-c', `n=0; until [ -e ${stop} ]; do n=$((n + 1)); ${login} >>${log}; done`]);
  return async () => {
    writeFileSync(stop, '');
    await once(loop, 'close');
    return readFileSync(log, 'utf8')
      .match(/.+/g)
      .map((line) => line.split(' '));
  };
}

test('a plan for 1,000 accounts, and its undo, succeed while people log in for the first time', async () => {
  const { users, gerrit } = admin;
  await users.addAccounts(...Array.from({ length: ACCOUNTS }, (_, index) => FIRST + index));
  await users.set(
    NOTES,
    { ...users.files(), ...many(ACCOUNTS, (index) => person(`p${index}`, FIRST + index)) },
    users.tip(),
  );
  const merges = Array.from(
    { length: ACCOUNTS / 2 },
    (_, pair) => `merge ${FIRST + 2 * pair + 1} --into ${FIRST + 2 * pair}\n`,
  );
  const streams = ['a', 'b'].map(firstLogins);
  const start = users.tip();
  await expect.poll(() => users.tip(), { timeout: 60_000 }).not.toBe(start);

  const began = users.tip();
  const applied = users.json('apply', saved(merges.join('')));
  expect(applied).toMatchObject({ status: 0, refusal: null });
  expect(Number(users.git('rev-list', '--count', `${began}..${applied.oldCommit}`))).toBeGreaterThan(3);
  expect(gerrit.web('p999')).toBe(FIRST + 998);
  expect(users.json(...applied.undo.split(' ').slice(1, 3))).toMatchObject({ status: 0, refusal: null });
  expect(gerrit.web('p999')).toBe(FIRST + 999);

  const logins = (await Promise.all(streams.map((stop) => stop()))).flat();
  expect(logins.filter(([, status]) => status !== '302')).toEqual([]);
  const stored = Object.values(users.files()).join();
  expect(logins.filter(([name]) => !stored.includes(`"gerrit:${name}"`))).toEqual([]);
  expect(gerrit.problems({ check_account_external_ids: {} })).toEqual([]);
});
