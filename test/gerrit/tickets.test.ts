// Real logins create each problem. The admin then starts from `lookup` or `check`, and runs only what is printed.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { follow, nextCommands, sectionOf, undoOf } from '../support/advice.js';
import { commandsIn, mustPaste, ROOT } from '../support/run.js';
import { everyWay, useGerrit } from './admin.js';
import { NEWEST, VERSIONS } from './release.mjs';
import { ADMIN } from './server.mjs';

const OLD_PASSWORD = 'older-secret';

describe.for(VERSIONS)('Gerrit %s', (version) => {
  const admin = useGerrit(version, 'case-sensitive');
  const onNewest = test.runIf(version === NEWEST);
  const hasTokens = version === NEWEST;
  const address = (account) => `${account}@example.com`;

  async function restart(work) {
    await admin.gerrit.stop();
    work();
    await admin.gerrit.start();
  }

  /** The first account has no SSH key, so a later SSH login shows that the key of the second has moved. */
  function firstAccount(name) {
    const { gerrit } = admin;
    const id = gerrit.web(name, address(`old.${name}`));
    if (hasTokens) gerrit.rest('PUT', `/accounts/${id}/password.http`, { http_password: OLD_PASSWORD });
    gerrit.rest('POST', `/accounts/${id}/watched.projects`, [{ project: 'All-Users', notify_new_changes: true }]);
    return id;
  }

  function secondAccount(name) {
    const id = admin.gerrit.signUp(name, address(`new.${name}`));
    admin.gerrit.rest('POST', `/accounts/${id}/watched.projects`, [
      { project: 'All-Projects', notify_all_comments: true },
    ]);
    return id;
  }

  const watchesOf = (id) => admin.gerrit.rest('GET', `/accounts/${id}/watched.projects`).map(({ project }) => project);

  /** `name` is what the person's web login sends, and `query` is what the admin looks up. */
  function solveTicket({ kept, closed, name, username, query }) {
    const { gerrit } = admin;
    expect(closed).toBeGreaterThan(kept);
    // These attempts fill Gerrit's caches with the state before the merge.
    gerrit.http(username);
    gerrit.ssh(username);
    const accounts = gerrit.accounts();

    const { stdout } = admin.idguard('lookup', ...query);
    expect(stdout).toContain(`2 accounts may belong to this person: ${kept} and ${closed}`);
    const output = follow(commandsIn(sectionOf(stdout, 'What to do'))[0], '/');
    admin.followUp(output);

    expect(sectionOf(output, 'Logins that start working')).toContain(`'${name}' logs in to account ${kept} on the web`);
    expect({
      web: gerrit.web(name, address(`new.${name}`)),
      http: gerrit.http(username),
      ssh: gerrit.ssh(username),
    }).toEqual(everyWay(kept));
    if (hasTokens) expect(gerrit.http(username, OLD_PASSWORD)).toBe(kept);
    expect(gerrit.accounts()).toEqual(accounts);
    expect(watchesOf(kept).sort()).toEqual(['All-Projects', 'All-Users']);
    expect(admin.search(`email:${address(`new.${name}`)}`)).toEqual([kept]);
    expect(gerrit.rest('GET', `/accounts/${kept}`).email).toBe(address(`new.${name}`));
    return output;
  }

  function solveChangeOfName(username, name) {
    const [kept, closed] = [firstAccount(username), secondAccount(name)];
    expect(admin.idguard('lookup', name).said).toContain(`add --account ${closed}`);
    return solveTicket({ kept, closed, name, username, query: [username, '--account', String(closed)] });
  }

  test('two accounts by case, and the undo', () => {
    const { gerrit } = admin;
    const [kept, closed] = [firstAccount('johndoe'), secondAccount('JohnDoe')];
    const output = solveTicket({ kept, closed, name: 'JohnDoe', username: 'johndoe', query: ['JohnDoe'] });
    expect(gerrit.problems()).toEqual([]);

    admin.followUp(mustPaste(undoOf(output), '/').stdout);
    expect(gerrit.logins('JohnDoe')).toEqual(everyWay(closed));
    expect(gerrit.logins('johndoe')).toEqual({ web: kept, http: 'refused', ssh: 'refused' });
    expect(watchesOf(kept)).toEqual(['All-Users']);
    expect(gerrit.rest('GET', `/accounts/${kept}`).email).toBe(address('old.johndoe'));
    expect(gerrit.problems()).toEqual([]);
    admin.followUp(admin.idguard('merge', String(closed), '--into', String(kept)).stdout);
  });

  test('two accounts by a change of name', () => {
    solveChangeOfName('meier', 'schulz');
    expect(admin.gerrit.problems()).toEqual([]);
  });

  test('a merge prevents a third account, and the report names what stays behind', () => {
    const { gerrit } = admin;
    const [kept, closed] = [gerrit.signUp('kimlee'), gerrit.signUp('KimLee')];
    const { credentials } = gerrit;
    gerrit.credentials = 'KimLee:secret';
    gerrit.rest('POST', '/accounts/self/watched.projects', [{ project: 'All-Projects', notify_new_changes: true }]);
    gerrit.credentials = credentials;
    gerrit.rest('PUT', '/projects/demo', { create_empty_commit: true });
    gerrit.credentials = 'KimLee:secret';
    const { _number: change } = gerrit.rest('POST', '/changes/', { project: 'demo', branch: 'master', subject: 'Try' });
    gerrit.rest('PUT', `/accounts/self/starred.changes/${change}`);
    gerrit.rest('PUT', `/changes/${change}/revisions/1/drafts`, { path: '/COMMIT_MSG', message: 'Later' });
    gerrit.credentials = credentials;

    const { stdout, said } = admin.idguard('merge', String(closed), '--into', String(kept));
    admin.followUp(stdout);
    expect(said).toContain('1 starred change; draft comments on 1 change');
    expect(gerrit.web('KimLee')).toBe(kept);
    const [, search] = /\/q\/(owner:\d+)/.exec(said);
    expect(gerrit.rest('GET', `/changes/?q=${search}`).map(({ _number }) => _number)).toEqual([change]);
  });

  onNewest('a merge in a clone is pushed through Gerrit', () => {
    const [kept, closed] = [firstAccount('lind'), secondAccount('berg')];
    const clone = admin.clone().fetchAccounts();
    const { stdout } = mustPaste(`idguard merge ${closed} --into ${kept} --mode case-sensitive`, clone.dir);
    expect(nextCommands(stdout)).toHaveLength(2);
    admin.followUp(stdout, clone.dir);
    const { gerrit } = admin;
    expect([gerrit.web('berg'), gerrit.http('lind'), gerrit.ssh('lind')]).toEqual([kept, kept, kept]);
  });

  onNewest('in migration mode, and then on a case-insensitive site that was never migrated', async () => {
    const { gerrit } = admin;
    const [kept, closed] = [firstAccount('annlee'), secondAccount('AnnLee')];
    const unmigrated = firstAccount('JaneRoe');
    await restart(() => gerrit.setMode('migration'));
    solveTicket({ kept, closed, name: 'AnnLee', username: 'AnnLee', query: ['annlee'] });

    await restart(() => gerrit.setMode('case-insensitive'));
    const second = secondAccount('janeroe');
    solveTicket({ kept: unmigrated, closed: second, name: 'janeroe', username: 'JaneRoe', query: ['JaneRoe'] });
    solveChangeOfName('olsen', 'Dahl');
  });

  onNewest('the manual recovers an administrator, and check recovers the account sequence', async () => {
    const { gerrit, users } = admin;
    const page = readFileSync(join(ROOT, 'docs/cannot-log-in.md'), 'utf8');
    const [activate, addMember] = [...page.matchAll(/```sh\n(REF=.*?|UUID=.*?)```/gs)].map(([, block]) => block);
    const recover = (block, account) =>
      mustPaste(block, '/', { ...admin.env, SITE: gerrit.dir, ACCOUNT: String(account) });
    const warnings = () =>
      users.json('check', '--rule', 'no-administrator', '--rule', 'missing-account-sequence').findings;
    const deputy = gerrit.signUp('deputy');
    expect(warnings()).toEqual([]);

    await users.setAccounts({ [ADMIN]: { active: false, files: users.files('refs/users/00/1000000') } });
    users.git('update-ref', '-d', 'refs/sequences/accounts');
    expect(gerrit.web('admin')).toBe('refused');
    expect(gerrit.web('newcomer')).toBe('refused');
    expect(readFileSync(join(gerrit.root, 'daemon.log'), 'utf8')).toContain(
      'Expected refs/sequences/accounts to exist',
    );
    const [noAdministrator, noSequence] = warnings();
    expect(noAdministrator).toMatchObject({ rule: 'no-administrator', accounts: [ADMIN] });

    await restart(() => {
      mustPaste(noSequence.commands, '/');
      recover(addMember, deputy);
      expect(warnings()).toEqual([]);
      recover(activate, ADMIN);
    });
    expect(gerrit.web('newcomer')).toBe(deputy + 1000);
    for (const name of ['admin', 'deputy']) {
      gerrit.credentials = `${name}:secret`;
      expect(gerrit.rest('GET', '/accounts/self/capabilities').administrateServer).toBe(true);
    }
  });
});
