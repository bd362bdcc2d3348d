// Samba's Active Directory and a real Keycloak, beside a site that real logins have filled. Every prediction of a
// rehearsal is compared with a real login. That goes through Gerrit's real plugins if GERRIT_PLUGINS has them.

import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { templated } from '../support/people.js';
import { linesOf } from '../support/plans.js';
import { idguard, idguardJson, mustPaste, mustRun, saved } from '../support/run.js';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import { Keycloak, REALM } from './keycloak.mjs';
import {
  botPushes,
  createToolsProject,
  grant,
  installPlugin,
  makeAdministrators,
  predictionsOf,
  resultAmong,
  runbookFor,
  STEPS,
} from './provider-runbook.js';
import { NEWEST, realPlugin, VERSIONS } from './release.mjs';
import { CAN_RUN_SAMBA, Samba } from './samba.mjs';
import { ADMIN, Gerrit, HTTP_PASSWORD } from './server.mjs';

const CAN_RUN = CAN_RUN_SAMBA && VERSIONS.includes(NEWEST);
if (!CAN_RUN)
  console.warn(`SKIPPED: Active Directory and Keycloak are not tested. They need root, Samba and Gerrit ${NEWEST}.`);

const at = (name) => `${name}@example.com`;
const IN_2024 = '133500000000000000';

/** Everybody logs in once, and then the directory changes. Returns the account that is each person's, by their name now. */
function fillSite(gerrit, samba) {
  const join = (name, fullName, attributes) => {
    samba.addPerson(name, fullName, attributes);
    return gerrit.signUp(name);
  };
  const accounts = {
    jdoe: join('JDoe', 'John Doe', { mail: at('John.Doe') }),
    kim: join('kim', 'Kim Park', { mail: at('kim') }),
    jmueller: join('JMueller', 'Jürgen Müller', { mail: at('jmueller') }),
    rsmith: join('RSmith', 'Robert Smith', { mail: at('robert'), displayName: 'Bob Smith' }),
    lrossi: join('LGarcia', 'Lucia Rossi', { mail: at('lucia') }),
    'ext-ng': join('ext-Ng', 'Mei Ng', { mail: 'mei@example.org' }),
    'ext-lee': join('ext-Lee', 'Min Lee'),
    'ext-old': join('ext-Old', 'Olaf Old', { mail: 'olaf@example.org' }),
    tleaver: join('TLeaver', 'Tom Leaver', { mail: at('tom') }),
    buildbot: join('BuildBot', 'Build Bot'),
  };
  const formerEmployee = join('PRoy', 'Paula Roy', { mail: at('p.roy') });
  gerrit.rest('DELETE', `/accounts/${formerEmployee}/active`);
  samba.remove('PRoy');
  accounts.proy2 = join('PRoy2', 'Peter Roy', { mail: at('P.Roy') });

  samba.set('RSmith', { mail: at('bob') });
  samba.set('LGarcia', { sAMAccountName: 'LRossi' });
  samba.set('ext-Old', { accountExpires: IN_2024 });
  samba.disable('TLeaver');
  samba.addPerson('Newcomer', 'Nia Comer', { mail: at('nia') });
  samba.addComputer('DESK7');
  expect(Object.values(accounts)).not.toContain('refused');
  return accounts;
}

/** The only administrator gets that right through a nested group. The contractors are blocked from one project. */
function grantThroughGroups(gerrit, samba) {
  samba.addGroup('Operations', 'JDoe');
  const groups = {
    admins: samba.addGroup('Admins', 'Operations'),
    contractors: samba.addGroup('Contractors', 'ext-Ng', 'ext-Lee', 'ext-Old'),
    empty: samba.addGroup('Nobody'),
  };
  createToolsProject(gerrit);
  gerrit.rest('PUT', '/projects/secret');
  grant(gerrit, 'secret', 'refs/*', 'read', groups.contractors, 'BLOCK');
  makeAdministrators(gerrit, groups.admins);
  gerrit.rest('DELETE', `/groups/Administrators/members/${ADMIN}`);
  gerrit.actAs('JDoe', DIRECTORY_PASSWORD);
  return groups;
}

describe.runIf(CAN_RUN)('Active Directory', () => {
  let samba = null;
  let keycloak = null;
  let original = null;
  let accounts = {};
  let groups = {};
  beforeAll(async () => {
    const starting = Keycloak.start();
    samba = await Samba.start();
    original = await Gerrit.create(NEWEST, { mode: 'case-sensitive' });
    original.configure({ ...samba.gerritSettings, 'auth.gitBasicAuthPolicy': 'LDAP' });
    await original.start();
    accounts = fillSite(original, samba);
    groups = grantThroughGroups(original, samba);
    await original.stop();
    keycloak = await starting;
    keycloak.setUp(samba);
  });
  afterAll(() => Promise.all([original?.destroy(), keycloak?.destroy(), samba?.stop()]));

  async function siteCopy() {
    const gerrit = await original.copy();
    onTestFinished(() => gerrit.destroy());
    return gerrit;
  }
  const rehearse = (gerrit, file, ...args) => idguardJson(['logins', file, '--gerrit-site', gerrit.dir, ...args]);

  test.for([
    ['its default pattern', undefined],
    ['a suffix', '(userPrincipalName={username}@corp.example)'],
    ['alternatives', '(|(sAMAccountName={username})(mail={username}))'],
  ])("with %s, an unfiltered export predicts today's logins", async ([, pattern]) => {
    const gerrit = await siteCopy();
    if (pattern) gerrit.configure({ 'ldap.accountPattern': templated(pattern) });
    const rehearsal = rehearse(gerrit, saved(samba.search('-b', samba.unit, '-E', 'pr=5/noprompt')));
    expect(rehearsal.read).toMatchObject({ people: 10, skipped: { groups: 4, computers: 1, units: 1, disabled: 2 } });
    expect(rehearsal.disabled.map(({ fullName }) => fullName)).toEqual(['Olaf Old', 'Tom Leaver']);
    expect(rehearsal.people.filter(({ doubt }) => doubt)).toEqual([]);
    const asResult = resultAmong(gerrit.accounts());
    await gerrit.start();
    expect(rehearsal.people.map(({ login }) => asResult(gerrit.web(login)))).toEqual(predictionsOf(rehearsal));
    expect(['ext-Old', 'TLeaver'].map((name) => gerrit.web(name))).toEqual(['refused', 'refused']);
  });

  test("Samba's own export is read, and exports that failed or were cut off are refused", () => {
    const complete = samba.search('-b', samba.unit, '-E', 'pr=5/noprompt');
    const ofSamba = mustRun('ldbsearch', ['-H', samba.database, '-b', samba.unit]);
    expect(rehearse(original, saved(ofSamba))).toMatchObject({
      exportProblem: null,
      counts: rehearse(original, saved(complete)).counts,
    });
    const cutOff = [
      complete.slice(0, complete.lastIndexOf('\ndn:')),
      complete.slice(0, complete.lastIndexOf('# extended LDIF')),
      ofSamba.slice(0, ofSamba.lastIndexOf('# record')),
    ];
    for (const text of cutOff)
      expect(rehearse(original, saved(text)), text.slice(-300)).toMatchObject({
        status: 1,
        exportProblem: expect.stringContaining('incomplete'),
      });
    const anonymous = mustRun('sh', ['-c', `ldapsearch -x -H ${samba.url} -b ${samba.unit} || :`]);
    expect(idguard(['logins', saved(anonymous), '--gerrit-site', original.dir])).toMatchObject({
      status: 2,
      said: expect.stringMatching(/Operations error.* -D /),
    });
  });

  /** With a mock of the plugin, Keycloak still decides whether the person gets in, and what is sent. */
  function signIn(gerrit, route, jar, name) {
    if (jar) return keycloak.browse(gerrit, name);
    const claims = keycloak.claimsOf(name);
    if (!claims) return 'stopped';
    const { preferred_username: username, email } = claims;
    return route === 'SAML'
      ? gerrit.saml(username, email)
      : gerrit.oauth(`keycloak-oauth:${username}`, username, email);
  }

  test.for([
    ['SAML', realPlugin('saml')],
    ['OpenID Connect', realPlugin('oauth')],
  ])('the runbook, to %s', async ([route, jar]) => {
    samba.set('ext-Lee', { mail: [] });
    keycloak.sync();
    const gerrit = await siteCopy();
    await installPlugin(gerrit, route, jar);
    const runbook = await runbookFor(gerrit, samba, { keycloakUrl: keycloak.url });
    const asResult = resultAmong(gerrit.accounts());
    let compared = 0;
    function expectAsPredicted(server, rehearsal) {
      const names = rehearsal.people.map(({ login }) => login.replace('keycloak-oauth:', ''));
      const predicted = predictionsOf(rehearsal);
      // Keycloak's list does not show that an entry has expired, and the rehearsal says that it cannot know.
      expect(names.map((name) => [name, asResult(signIn(server, route, jar, name))])).toEqual(
        names.map((name, place) => [name, name === 'ext-old' ? 'stopped' : predicted[place]]),
      );
      compared += names.length;
    }

    await runbook.take(STEPS.export.Keycloak, STEPS.settings[route]);
    const first = runbook.rehearse();
    expect(first).toMatchObject({
      status: 1,
      refusal: expect.stringContaining('no administrator'),
      findings: [
        { rule: 'unsafe-settings', message: expect.stringMatching(/'secret'.*block group ldap\/Contractors/) },
      ],
      ldapGroups: [{ uuid: groups.admins, projects: ['All-Projects'] }],
      disabled: [{ account: accounts.tleaver, fullName: 'Tom Leaver' }],
      notices: expect.arrayContaining([expect.stringContaining('has expired')]),
    });
    const unprepared = await runbook.startWithSettingsAlone();
    expectAsPredicted(unprepared, first);
    unprepared.actAs('ext-ng', HTTP_PASSWORD);
    expect(unprepared.rest('GET', '/projects/secret').name).toBe('secret');
    await unprepared.stop('SIGKILL');

    await gerrit.start();
    expect(gerrit.ssh('tleaver')).toBe(accounts.tleaver);
    mustPaste(first.disabled[0].command, '/', runbook.env);
    expect(gerrit.ssh('tleaver')).toBe('refused');
    await runbook.take(STEPS.password);
    await expect(runbook.replaceGroup('Active Directory', 'Nobody', groups.empty)).rejects.toThrow('No member of');
    expect(gerrit.rest('GET', '/groups/')).not.toHaveProperty('Nobody');
    await runbook.replaceGroup('Active Directory', 'Admins', groups.admins, 'All-Projects');
    await runbook.replaceGroup('Active Directory', 'Contractors', groups.contractors, 'secret');

    if (route === 'OpenID Connect') {
      expect(runbook.attempt(STEPS.plan)).toMatchObject({
        status: 1,
        said: expect.stringMatching(/ext-lee.* no email address/),
      });
      samba.set('ext-Lee', { mail: 'min@example.org' });
      keycloak.sync();
      await runbook.take(STEPS.export.Keycloak);
    }
    await runbook.take(STEPS.plan);
    const { status, logins } = runbook.dryRun();
    expect(status).toBe(0);
    const expected = logins.people.map(({ login }) => accounts[login.replace('keycloak-oauth:', '')] ?? 'new');
    expect(predictionsOf(logins)).toEqual(expected);

    const trial = await runbook.startTrial();
    expect(signIn(trial, route, jar, 'JDoe')).toBe(accounts.jdoe);
    await trial.stop('SIGKILL');
    expect(runbook.dryRun().status).toBe(0);

    const switched = await runbook.take(STEPS.switch);
    expectAsPredicted(gerrit, logins);
    expect(signIn(gerrit, route, jar, 'TLeaver')).toBe('stopped');
    Object.assign(runbook.env, { ADMINISTRATOR: 'jdoe', BLOCKED: `ext-ng:${HTTP_PASSWORD}` });
    expect(await runbook.take(STEPS.probe)).toBe('401\nclosed\n404\n');
    gerrit.actAs('JDoe', HTTP_PASSWORD);
    expect(gerrit.rest('GET', '/accounts/self/capabilities').administrateServer).toBe(true);
    expect(gerrit.ssh('JMueller')).toBe(accounts.jmueller);
    expect(await botPushes(gerrit, runbook.read('BuildBot.password').trim())).toBe(true);
    expect(gerrit.problems()).toEqual([]);

    runbook.env.COMMIT = /idguard undo (\w+)/.exec(switched)[1];
    await runbook.take(STEPS.rollBack);
    expect(['JDoe', 'kim', 'ext-Ng'].map((name) => gerrit.web(name))).toEqual([
      accounts.jdoe,
      accounts.kim,
      accounts['ext-ng'],
    ]);
    console.info(`${route}, ${jar ? 'the real plugin' : 'a mock'}: ${compared} predictions were compared with logins`);
  });

  test("the runbook's export of the directory gives the same plan as Keycloak's list", async () => {
    const gerrit = await siteCopy();
    const planFrom = async (source, people) => {
      const runbook = await runbookFor(gerrit, samba, { keycloakUrl: keycloak.url, people });
      await runbook.take(STEPS.export[source], STEPS.settings['OpenID Connect']);
      runbook.attempt(STEPS.plan);
      // Only the directory's export shows that this entry has expired.
      return linesOf(runbook.read('plan.txt'))
        .filter((line) => !line.includes('ext-old'))
        .sort();
    };
    const fromKeycloak = await planFrom('Keycloak', 'people.json');
    expect(fromKeycloak).toContain(`add keycloak-oauth:jdoe --account ${accounts.jdoe}`);
    const withKey = templated("people.ldif --column 'key=keycloak-oauth:{sAMAccountName}'");
    const fromDirectory = await planFrom('Active Directory', withKey);
    expect(
      fromDirectory.filter((line) => line.includes('keycloak-oauth:') && !/administrator|guest|krbtgt/.test(line)),
    ).toEqual(fromKeycloak.filter((line) => line.includes('keycloak-oauth:')));
  });

  test('a list that Keycloak has cut off is refused, and its offline export is read', async () => {
    const future = ['--gerrit-config', saved('[auth]\n\ttype = HTTP\n')];
    const listOf = (query) => rehearse(original, saved(keycloak.rest('GET', `/${REALM}/users${query}`)), ...future);
    const users = Array.from({ length: 100 }, (_, number) => ({ username: `local${number}`, enabled: true }));
    keycloak.rest('POST', `/${REALM}/partialImport`, { users });
    expect(listOf('').exportProblem).toContain('?max=2000000');
    const complete = listOf('?max=2000000');
    expect(complete).toMatchObject({ exportProblem: null, read: { people: 111 } });
    const offline = rehearse(original, await keycloak.exportOffline(), ...future);
    expect(offline.exportProblem).toBeNull();
    expect(offline.people).toEqual(expect.arrayContaining(complete.people));
  });
});
