// A plan that is large enough to run in batches, and its undo, on a running Gerrit.
import { describe, expect, test } from 'vitest';
import { asWritten, fanOut, NOTES, person, userRef } from '../support/notes.js';
import { saved } from '../support/run.js';
import { everyWay, useGerrit } from './admin.js';
import { NEWEST, VERSIONS } from './release.mjs';

const IMPORTED = Array.from({ length: 1100 }, (_, place) => 2_000_000 + place);
const SAMPLE = IMPORTED.filter((account) => account % 100 === 0);

describe.runIf(VERSIONS.includes(NEWEST))('a plan for 1,100 accounts', () => {
  const admin = useGerrit(NEWEST, 'case-sensitive');

  /** Logging each of them in would take minutes, so they are written as Gerrit would write them. */
  async function importAccounts() {
    const { users } = admin;
    const config = await users.commit({ 'account.config': '[account]\n\tfullName = Imported\n' });
    for (const account of IMPORTED) users.setRef(userRef(account), config);
    const notes = IMPORTED.map((account) => person(`p${account}`, account, `p${account}@example.com`, asWritten));
    await users.set(NOTES, fanOut(Object.assign(users.files(), ...notes)), users.tip());
  }

  function edit(...args) {
    const { status, stdout, output } = admin.idguard(...args);
    expect(status, output).toBe(0);
    admin.followUp(stdout);
    expect(admin.gerrit.problems()).toEqual([]);
    return stdout;
  }

  test('people log in by their new names, and by their old ones after the undo', async () => {
    const { gerrit } = admin;
    const [ann, bob, second] = ['ann', 'bob', 'bob2'].map((name) => gerrit.signUp(name, `${name}@example.com`));
    await importAccounts();
    const accounts = gerrit.accounts();
    const lines = IMPORTED.flatMap((account) => [
      `rename p${account} e${account}`,
      ...[1, 2, 3, 4].map((number) => `add provider${number}:${account} --account ${account}`),
    ]);
    const plan = saved(['rename ann Ann.Ash', ...lines, `merge ${second} --into ${bob}`, 'fix'].join('\n'));

    const applied = edit('apply', plan);
    expect(SAMPLE.map((account) => gerrit.web(`e${account}`))).toEqual(SAMPLE);
    expect(gerrit.logins('Ann.Ash')).toEqual(everyWay(ann));
    expect(gerrit.http('ann')).toBe('refused');
    expect(gerrit.web('bob2')).toBe(bob);
    expect(admin.search(`username:e${SAMPLE[1]}`)).toEqual([SAMPLE[1]]);

    // The undo deletes two notes in three, which is what this rule is there to stop.
    admin.users.configure({ 'rule.mass-removal': 'off' });
    edit('undo', /idguard undo (\w+)/.exec(applied)[1]);
    expect(SAMPLE.map((account) => gerrit.web(`p${account}`))).toEqual(SAMPLE);
    expect(gerrit.logins('ann')).toEqual(everyWay(ann));
    expect(gerrit.logins('bob2')).toEqual(everyWay(second));
    expect(gerrit.accounts()).toEqual(accounts);
  });
});
