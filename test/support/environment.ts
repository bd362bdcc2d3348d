// The developer's own git settings, and a surrounding hook's variables, must not reach the tests.
for (const name of Object.keys(process.env)) {
  if (/^(GIT_|GERRIT_SITE$|NO_COLOR$|FORCE_COLOR$)/.test(name)) delete process.env[name];
}
Object.assign(process.env, {
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_NAME: 'Admin',
  GIT_AUTHOR_EMAIL: 'admin@example.com',
  GIT_COMMITTER_NAME: 'Admin',
  GIT_COMMITTER_EMAIL: 'admin@example.com',
  LC_ALL: 'C',
  // Neither the disk nor git's housekeeping is worth waiting for.
  GIT_TEST_FSYNC: '0',
  GIT_CONFIG_COUNT: '1',
  GIT_CONFIG_KEY_0: 'maintenance.auto',
  GIT_CONFIG_VALUE_0: 'false',
});

// Reading these doubles the start of every Node. Only npm needs them.
process.env.CA_CERTS_FOR_NPM ??= process.env.NODE_EXTRA_CA_CERTS ?? '';
delete process.env.NODE_EXTRA_CA_CERTS;
