// For "npm install --global" from a git URL. npm prepares its temporary clone with --global still in force: it installs
// no build tools there, and it puts a link to the clone where the package is to go, which is left dangling.
import { execFileSync } from 'node:child_process';
import { existsSync, lstatSync, mkdirSync, realpathSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';

if (!existsSync('node_modules/esbuild')) {
  const locally = ['--global=false', '--location=project', '--prefix=.'];
  execFileSync('npm', ['ci', ...locally, '--include=dev', '--ignore-scripts'], { stdio: 'inherit' });
}

const { npm_config_global_prefix: prefix = '', npm_package_name: name = '' } = process.env;
const destination = join(prefix, 'lib/node_modules', name);
const isTemporaryClone = basename(process.cwd()).startsWith('git-clone');
const isLinkedHere =
  existsSync(destination) && lstatSync(destination).isSymbolicLink() && realpathSync(destination) === process.cwd();
if (isTemporaryClone && isLinkedHere) {
  rmSync(destination);
  mkdirSync(destination);
}
