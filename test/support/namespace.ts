// Runs commands as in a container: in a mount namespace, where Node is hidden and a directory can have another path.
import { realpathSync } from 'node:fs';
import { run } from './run.js';

export const NOBODY = 65534;
export const CAN_MOUNT = process.getuid() === 0 && run('unshare', ['--mount', 'true']).status === 0;

const quoted = (word) => `'${word.replaceAll("'", `'\\''`)}'`;

/** The mounts that show directories at the paths of `dirsByPath`, which start with /var/ or /mnt/. */
export const mountsAt = (dirsByPath) => [
  ...['/var', '/mnt'].map((path) => ['-t', 'tmpfs', 'none', path]),
  ...Object.entries(dirsByPath).map(([path, dir]) => ['--bind', '-o', 'X-mount.mkdir', dir, path]),
];

/** The words that go before a command. Each of `mounts` is the arguments of one call of `mount`. */
export function withoutNode(mounts = [], env = {}) {
  const nodes = run('sh', ['-c', 'ls /usr/bin/node /usr/local/bin/node /bin/node']).stdout.split('\n').filter(Boolean);
  const hidden = [...new Set([process.execPath, ...nodes].map((path) => realpathSync(path)))];
  const calls = [...hidden.map((path) => ['--bind', '/dev/null', path]), ...mounts];
  const script = [...calls.map((args) => `mount ${args.map(quoted).join(' ')}`), 'exec "$@"'].join(' && ');
  const variables = Object.entries({ PATH: '/usr/bin:/bin', ...env }).map(([name, value]) => `${name}=${value}`);
  const asNobody = ['setpriv', `--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups', 'env', '-i', ...variables];
  return ['unshare', '--mount', 'sh', '-c', script, 'sh', ...asNobody];
}

/** Runs shell commands behind those words. */
export const runBehind = ([program, ...words], commands, options?) =>
  run(program, [...words, 'sh', '-ec', [commands].flat().join('\n')], { cwd: '/', ...options });
