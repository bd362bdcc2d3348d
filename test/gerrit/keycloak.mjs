// A real Keycloak on loopback, from its Maven artifact. Its users come from a Samba domain.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DIRECTORY_PASSWORD } from './directory.mjs';
import { accountIn, curl, exec, freePort } from './processes.mjs';
import { cached, findJdk, NEWEST } from './release.mjs';

const VERSION = '26.7.3';
export const REALM = 'corp';
export const KEYCLOAK_ADMIN = { name: 'admin', password: 'only-for-tests' };
export const CLIENT_SECRET = 'also-only-for-tests';

const distribution = () =>
  cached(`keycloak-${VERSION}`, (dir) => {
    const artifact = `-Dartifact=org.keycloak:keycloak-quarkus-dist:${VERSION}:tar.gz`;
    exec('mvn', ['-B', '-q', 'dependency:copy', artifact, `-DoutputDirectory=${dir}`], { cwd: dir });
    const [archive] = fs.readdirSync(dir);
    exec('tar', ['xzf', archive, '--strip-components=1'], { cwd: dir });
    fs.rmSync(join(dir, archive));
  });

const asForm = (fields) => Object.entries(fields).flatMap(([name, value]) => ['--data-urlencode', `${name}=${value}`]);

const unescaped = (html) =>
  html.replace(/&#x(\w+);/g, (_, hex) => String.fromCodePoint(Number.parseInt(hex, 16))).replaceAll('&amp;', '&');

/** The address and the hidden fields of a page's first form. */
function formIn(page) {
  const action = /<form[^>]* action="([^"]*)"/i.exec(page)?.[1];
  const hidden = [...page.matchAll(/<input type="hidden" name="(\w+)" value="([^"]*)"/gi)];
  return (
    action && {
      action: unescaped(action),
      fields: Object.fromEntries(hidden.map(([, name, value]) => [name, unescaped(value)])),
    }
  );
}

export class Keycloak {
  #server;

  static async start() {
    const keycloak = new Keycloak();
    keycloak.dir = fs.mkdtempSync(join(tmpdir(), 'idguard-keycloak-'));
    exec('cp', ['-a', `${await distribution()}/.`, keycloak.dir]);
    const port = await freePort();
    keycloak.url = `http://127.0.0.1:${port}`;
    const log = fs.openSync(join(keycloak.dir, 'log'), 'w');
    const args = ['start-dev', '--http-host=127.0.0.1', `--http-port=${port}`, '--cache=local'];
    const server = spawn(keycloak.#program, args, { env: keycloak.#environment, stdio: ['ignore', log, log] });
    process.once('exit', () => server.kill('SIGKILL'));
    keycloak.#server = { server, exit: once(server, 'exit') };
    const isUp = () => spawnSync('curl', ['-fs', '--noproxy', '*', `${keycloak.url}/realms/master`]).status === 0;
    for (let waited = 0; !isUp(); waited += 500) {
      if (server.exitCode !== null || waited > 400_000)
        throw new Error(`Keycloak did not start:\n${fs.readFileSync(join(keycloak.dir, 'log'), 'utf8').slice(-3000)}`);
      await sleep(500);
    }
    return keycloak;
  }

  get #program() {
    return join(this.dir, 'bin/kc.sh');
  }

  get #environment() {
    return {
      ...process.env,
      JAVA_HOME: findJdk(NEWEST),
      JAVA_OPTS_KC_HEAP: '-Xmx768m -XX:TieredStopAtLevel=1',
      KC_BOOTSTRAP_ADMIN_USERNAME: KEYCLOAK_ADMIN.name,
      KC_BOOTSTRAP_ADMIN_PASSWORD: KEYCLOAK_ADMIN.password,
    };
  }

  async stop() {
    this.#server.server.kill();
    await this.#server.exit;
  }

  async destroy() {
    await this.stop();
    fs.rmSync(this.dir, { recursive: true, force: true });
  }

  #tokens(realm, fields) {
    const form = asForm({ grant_type: 'password', ...fields });
    return JSON.parse(curl(...form, `${this.url}/realms/${realm}/protocol/openid-connect/token`));
  }

  /** Calls the admin API. The path is below /admin/realms. Returns the text of the answer. */
  rest(method, path, body) {
    const { name: username, password } = KEYCLOAK_ADMIN;
    const token = this.#tokens('master', { client_id: 'admin-cli', username, password }).access_token;
    const data = body ? ['-H', 'Content-Type: application/json', '-d', JSON.stringify(body)] : [];
    return curl(
      '--fail-with-body',
      '-X',
      method,
      '-H',
      `Authorization: Bearer ${token}`,
      ...data,
      `${this.url}/admin/realms${path}`,
    );
  }

  /** Creates the realm, with the two clients that docs/changing-provider.md names. */
  setUp(samba) {
    const attributes = { username: 'UserName', email: 'EmailAddress', firstName: 'FirstName', lastName: 'LastName' };
    const protocolMappers = Object.entries(attributes).map(([property, name]) => ({
      name,
      protocol: 'saml',
      protocolMapper: 'saml-user-property-mapper',
      config: { 'user.attribute': property, 'attribute.name': name },
    }));
    const signing = { 'saml.assertion.signature': 'true', 'saml.client.signature': 'false' };
    // The admin console turns this on by itself. The saml plugin refuses an answer without it.
    const statement = { 'saml.authnstatement': 'true' };
    const nameId = { saml_name_id_format: 'username', saml_force_name_id_format: 'true' };
    const clients = [
      {
        clientId: 'gerrit-saml',
        protocol: 'saml',
        protocolMappers,
        attributes: { ...signing, ...statement, ...nameId },
      },
      { clientId: 'gerrit-oidc', secret: CLIENT_SECRET, directAccessGrantsEnabled: true },
    ].map((client) => ({ ...client, redirectUris: ['*'] }));
    this.rest('POST', '', { id: REALM, realm: REALM, enabled: true, clients });

    const settings = {
      vendor: 'ad',
      connectionUrl: samba.url,
      authType: 'simple',
      bindDn: samba.bind,
      bindCredential: samba.bindPassword,
      usersDn: samba.unit,
      userObjectClasses: 'person, organizationalPerson, user',
      customUserSearchFilter: '(!(objectClass=computer))',
      usernameLDAPAttribute: 'sAMAccountName',
      rdnLDAPAttribute: 'cn',
      uuidLDAPAttribute: 'objectGUID',
      editMode: 'READ_ONLY',
      cachePolicy: 'NO_CACHE',
      referral: 'ignore',
    };
    const config = Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, [value]]));
    const providerType = 'org.keycloak.storage.UserStorageProvider';
    this.rest('POST', `/${REALM}/components`, { id: 'samba', name: 'samba', providerId: 'ldap', providerType, config });
    this.sync();
  }

  sync() {
    this.rest('POST', `/${REALM}/user-storage/samba/sync?action=triggerFullSync`);
  }

  /** Stops the server, and returns the path of the file of users that `kc.sh export` writes. */
  async exportOffline() {
    await this.stop();
    const args = ['export', '--realm', REALM, '--dir', join(this.dir, 'export'), '--users', 'same_file'];
    exec(this.#program, args, { env: this.#environment });
    return join(this.dir, 'export', `${REALM}-users-0.json`);
  }

  /** What Keycloak tells a client about a person who has logged in. Undefined if it does not let them in. */
  claimsOf(username) {
    const client = { client_id: 'gerrit-oidc', client_secret: CLIENT_SECRET, scope: 'openid' };
    const token = this.#tokens(REALM, { ...client, username, password: DIRECTORY_PASSWORD }).id_token;
    return token && JSON.parse(Buffer.from(token.split('.')[1], 'base64url'));
  }

  /** Logs in at a Gerrit with a real plugin, as a browser does. Returns the account, "refused", or "stopped" by Keycloak. */
  browse(gerrit, username) {
    const cookies = ['-b', gerrit.cookieFile, '-c', gerrit.cookieFile];
    fs.rmSync(gerrit.cookieFile, { force: true });
    const open = (url, fields = {}) => {
      const text = curl('--location', ...cookies, '-w', '\n%{url_effective}', ...asForm(fields), url);
      const form = formIn(text);
      // A browser sends these two forms by itself.
      if (form?.fields.SAMLRequest || form?.fields.SAMLResponse) return open(form.action, form.fields);
      return { form, url: text.slice(text.lastIndexOf('\n') + 1) };
    };
    const { url } = open(open(`${gerrit.url}/login/`).form.action, { username, password: DIRECTORY_PASSWORD });
    return url.startsWith(this.url) ? 'stopped' : accountIn(curl(...cookies, `${gerrit.url}/accounts/self`));
  }
}
