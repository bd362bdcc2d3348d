import { join } from 'node:path';
import { CONFIG, NOTES } from './notes.js';
import { allUsers, Repo } from './repo.js';
import { findingsIn, idguard, run, startProcess, temporaryDir, writeFile } from './run.js';

export const CASE_INSENSITIVE = '[auth]\n\tuserNameCaseInsensitive = true\n';

/** A site laid out like a real one. Gerrit itself is not run: `fire` starts a hook as its hooks plugin does. */
export async function gerritSite({
  notes = {},
  project = { 'project.config': '' },
  config = CASE_INSENSITIVE,
  basePath = 'git',
  hooksPath = 'hooks',
  names = ['All-Users', 'All-Projects'],
} = {}) {
  const dir = join(temporaryDir(), 'review site');
  const setConfig = (text) => writeFile(join(dir, 'etc/gerrit.config'), text);
  setConfig(config);
  for (const jar of ['plugins/hooks', 'plugins/oauth', 'lib/saml']) writeFile(join(dir, `${jar}.jar`), '');
  const users = await allUsers(notes, join(dir, basePath, `${names[0]}.git`));
  users.setRef('refs/sequences/accounts', await users.object('blob', '2000000'));
  const projects = Repo.bare(join(dir, basePath, `${names[1]}.git`));
  await projects.set(CONFIG, project);

  function fire(hook, values, env = {}) {
    const gitDir = join(dir, basePath, `${values.project}.git`);
    const args = Object.entries(values).flatMap(([name, value]) => [`--${name}`, value]);
    const result = run(join(dir, hooksPath, hook), args, {
      cwd: gitDir,
      input: '',
      env: { GERRIT_SITE: dir, GIT_DIR: gitDir, ...env },
    });
    return { ...result, findings: findingsIn(result.output) };
  }
  const projectOf = (ref) => (ref === NOTES ? names[0] : names[1]);
  const repoOf = (ref) => (ref === NOTES ? users : projects);
  const uploader = { uploader: 'Admin (admin@example.com)', 'uploader-username': '' };
  return {
    dir,
    users,
    projects,
    repoOf,
    setConfig,
    fire,
    pretendRunning: () => writeFile(join(dir, 'logs/gerrit.pid'), `${startProcess('GerritCodeReview').pid}\n`),
    idguard: (...args) => idguard([...args, '--gerrit-site', dir], { cwd: '/' }),
    refUpdate: (refname, newrev, env?) =>
      fire(
        'ref-update',
        { project: projectOf(refname), ...uploader, oldrev: repoOf(refname).tip(refname), newrev, refname },
        env,
      ),
    commitReceived: (refname, newrev, cmdref = `refs/for/${refname}`, env?) => {
      const oldrev = repoOf(refname).tip(`${newrev}^`) ?? '0'.repeat(40);
      return fire(
        'commit-received',
        { project: projectOf(refname), refname, ...uploader, oldrev, newrev, cmdref },
        env,
      );
    },
    submit: (branch, commit, env?) => {
      const submitter = { submitter: 'Admin (admin@example.com)', 'submitter-username': 'admin' };
      return fire(
        'submit',
        { change: '7', project: projectOf(branch), branch, ...submitter, patchset: '1', commit },
        env,
      );
    },
  };
}

export const ON_LOOPBACK = '[httpd]\n\tlistenUrl = proxy-http://127.0.0.1:8081/\n';
export const LDAP = '[auth]\n\ttype = LDAP\n';
export const LOWER_CASING_LDAP = `${LDAP}[ldap]\n\tlocalUsernameToLowerCase = true\n`;
export const BY_HEADER = `${ON_LOOPBACK}[auth]\n\ttype = HTTP\n`;
export const WITH_URL = '[gerrit]\n\tcanonicalWebUrl = https://review.example.com/\n';
export const SAML = `[saml]
metadataPath = https://sso.example.com/metadata
[gerrit]
installModule = com.googlesource.gerrit.plugins.saml.Module
[httpd]
filterClass = com.googlesource.gerrit.plugins.saml.SamlWebFilter
${BY_HEADER}httpHeader = A
httpEmailHeader = B
httpExternalIdHeader = C
`;
export const oauthWith = (provider) =>
  `[auth]\ntype = OAUTH\ngitBasicAuthPolicy = HTTP\n[plugin "gerrit-oauth-provider-${provider}-oauth"]\nclient-id = a\n`;
