// Puts a Gerrit release together from its Maven artifacts, and keeps it in a cache outside the checkout.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** Each release with the oldest and the newest Java that it runs on. */
export const RELEASES = { '3.14.6': [21, 99], '3.5.6': [17, 17] };
export const [NEWEST] = Object.keys(RELEASES);
export const CACHE = process.env.GERRIT_CACHE ?? join(tmpdir(), 'idguard-gerrit-releases');
const BOUNCY_CASTLE = ['bcpg', 'bcprov', 'bcpkix', 'bcutil'].map((name) => `org.bouncycastle:${name}-jdk18on:1.87`);
const LOG_SETTINGS = `log4j.rootCategory=INFO,stderr
log4j.appender.stderr=org.apache.log4j.ConsoleAppender
log4j.appender.stderr.target=System.err
log4j.appender.stderr.layout=org.apache.log4j.SimpleLayout
`;
const exec = (program, args, cwd) => execFileSync(program, args, { cwd, stdio: 'pipe', maxBuffer: 2 ** 26 });

/** The home of a JDK that suits the release, from JAVA_HOME or /usr/lib/jvm. */
export function findJdk(version) {
  const [oldest, newest] = RELEASES[version];
  const installed = fs.existsSync('/usr/lib/jvm') ? fs.readdirSync('/usr/lib/jvm') : [];
  return [process.env.JAVA_HOME ?? [], installed.map((name) => join('/usr/lib/jvm', name))].flat().find((home) => {
    if (!fs.existsSync(join(home, 'bin/javac'))) return false;
    const major = Number(/JAVA_VERSION="(\d+)/.exec(fs.readFileSync(join(home, 'release'), 'utf8'))?.[1]);
    return major >= oldest && major <= newest;
  });
}

/** Makes a directory once. It gets its name only when it is whole, so that a broken run leaves nothing to trip over. */
export async function cached(name, make) {
  const dir = join(CACHE, name);
  if (fs.existsSync(dir)) return dir;
  fs.mkdirSync(CACHE, { recursive: true });
  const partial = fs.mkdtempSync(`${dir}.partial-`);
  try {
    // One test runs Gerrit as another user.
    fs.chmodSync(partial, 0o755);
    await make(partial);
    if (!fs.existsSync(dir)) fs.renameSync(partial, dir);
  } finally {
    fs.rmSync(partial, { recursive: true, force: true });
  }
  return dir;
}

/** The jar of a real plugin, if the folder GERRIT_PLUGINS has it. */
export function realPlugin(name) {
  const path = join(process.env.GERRIT_PLUGINS ?? '/nonexistent', `${name}.jar`);
  return fs.existsSync(path) ? path : undefined;
}

export const digestOf = (path) => createHash('sha1').update(fs.readFileSync(path)).digest('hex').slice(0, 12);

function assemble(dir, version, jar) {
  const lib = join(dir, 'war/WEB-INF/lib');
  const gerrit = ['plugin-api', 'acceptance-framework'].map((name) => `com.google.gerrit:gerrit-${name}:${version}`);
  for (const artifact of [...gerrit, ...BOUNCY_CASTLE]) {
    exec('mvn', ['-B', '-q', 'dependency:copy', `-Dartifact=${artifact}`, `-DoutputDirectory=${lib}`], dir);
  }
  // Gerrit's launcher loads jars in the order of their names, and the API's classes have to come first.
  fs.renameSync(join(lib, `gerrit-plugin-api-${version}.jar`), join(lib, 'api.jar'));
  exec(jar, ['xf', join(lib, 'api.jar'), 'com/google/gerrit/launcher'], join(dir, 'war'));
  fs.writeFileSync(join(dir, 'log4j.properties'), LOG_SETTINGS);
  exec(jar, ['cf', join(lib, 'log.jar'), 'log4j.properties'], dir);
  exec(jar, ['cfe0', 'gerrit.war', 'com.google.gerrit.launcher.GerritLauncher', '-C', 'war', '.'], dir);
}

export async function release(version) {
  const jdk = findJdk(version);
  if (!jdk) throw new Error(`Gerrit ${version} needs a JDK ${RELEASES[version][0]}, in JAVA_HOME or /usr/lib/jvm`);
  const [java, javac, jar] = ['java', 'javac', 'jar'].map((name) => join(jdk, 'bin', name));
  const dir = await cached(version, (partial) => assemble(partial, version, jar));
  const api = join(dir, 'war/WEB-INF/lib/api.jar');
  const compiled = (source, finish = () => {}) =>
    cached(`${version}-${basename(source, '.java')}-${digestOf(source)}`, (classes) => {
      exec(javac, ['--release', '17', '-nowarn', '-proc:none', '-cp', api, '-d', classes, source]);
      finish(classes);
    });

  const launcher = await compiled(fileURLToPath(new URL('Launch.java', import.meta.url)), (made) =>
    exec(jar, ['cf', 'launch.jar', 'Launch.class'], made),
  );
  const plugin = async (name, source, ...modules) => {
    const classes = await compiled(fileURLToPath(new URL(source, import.meta.url)), (made) => {
      const manifest = [`Gerrit-PluginName: ${name}`, 'Gerrit-ApiType: plugin', ...modules, ''];
      fs.writeFileSync(join(made, 'manifest'), manifest.join('\n'));
      exec(jar, ['cfm', `${name}.jar`, 'manifest', fs.existsSync(join(made, 'com')) ? 'com' : 'standin'], made);
    });
    return join(classes, `${name}.jar`);
  };
  const jars = fs.readdirSync(dirname(api)).map((name) => join(dirname(api), name));

  return {
    version,
    java,
    war: join(dir, 'gerrit.war'),
    launch: ['-cp', [join(launcher, 'launch.jar'), ...jars.sort()].join(':'), 'Launch'],
    /** The classes that a server loads, which spare each later start a third of its time. */
    classArchive: join(launcher, 'classes.jsa'),

    /** The command for one of our Java programs, on this release's JGit and Commons Validator. */
    async program(source) {
      return [java, '-cp', `${await compiled(source)}:${api}`, basename(source, '.java')];
    },

    /** The real hooks plugin if there is one, or else our mock. */
    async hooksPlugin() {
      return realPlugin('hooks') ?? plugin('hooks', 'HooksStandIn.java', 'Gerrit-Module: standin.HooksStandIn');
    },

    async serviceUserPlugin() {
      return (
        realPlugin('serviceuser') ??
        plugin('serviceuser', 'ServiceUserMock.java', 'Gerrit-Module: standin.ServiceUserMock')
      );
    },

    samlPlugin: () => plugin('saml', 'SamlMock.java'),

    oauthPlugin: () =>
      plugin(
        'gerrit-oauth-provider',
        'OAuthStandIn.java',
        'Gerrit-Module: standin.OAuthStandIn',
        'Gerrit-HttpModule: standin.OAuthStandIn$Web',
      ),
  };
}

/** The releases that this machine can run, or those of them that GERRIT_VERSIONS names. */
export const VERSIONS = Object.keys(RELEASES).filter(
  (version) => findJdk(version) && (process.env.GERRIT_VERSIONS?.split(',').includes(version) ?? true),
);
