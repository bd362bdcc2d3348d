import { spawn, spawnSync } from 'node:child_process';
import {
  chmodSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { runOnServer, SHELL_FUNCTION, serverFor } from './command-client.js';
import { sha1 } from './notes.js';

export const ROOT = resolve(import.meta.dirname, '../..');
export const PROGRAM = join(ROOT, 'dist/idguard.cjs');
/** An environment in which no program can be found, git included. */
export const NO_PROGRAMS = { PATH: '/nonexistent' };

export function temporaryDir() {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'idguard-test-')));
  chmodSync(dir, 0o755);
  onTestFinished(() => rmSync(dir, { recursive: true, force: true, maxRetries: 5 }));
  return dir;
}

const resultOf = ({ status, stdout, stderr }) => ({
  status,
  stdout,
  stderr,
  output: stdout + stderr,
  said: prose(`${stdout ?? ''}${stderr ?? ''}`),
});

export function run(program, args, { env = {}, ...options } = {}) {
  const result = spawnSync(program, args, {
    encoding: 'utf8',
    maxBuffer: 2 ** 29,
    env: { ...process.env, ...env },
    ...options,
  });
  if (result.error && result.error.code !== 'EPIPE') throw result.error;
  return resultOf(result);
}

export function mustRun(program, args, options?) {
  const { status, stdout, output } = run(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${status}: ${output}`);
  return stdout.trimEnd();
}

/** It gets a process of its own only if the test sets its streams, its user, Node's options or a `gitWrapper`. */
export function idguard(args, { cwd, env, ...options } = {}) {
  if (Object.keys(options).length > 0 || env?.NODE_OPTIONS || env?.GIT_IS_WRAPPED)
    return run(process.execPath, [PROGRAM, ...args], { cwd, env, ...options });
  return resultOf(runOnServer(PROGRAM, args, { cwd, env }));
}

export function idguardJson(args, options?) {
  const { status, stdout, stderr } = idguard(['--format', 'json', ...args], options);
  if (status === 2) throw new Error(stderr);
  return { status, ...JSON.parse(stdout) };
}

export function withBothReaders(args) {
  const withGit = idguardJson(args);
  expect(idguardJson(args, { env: NO_PROGRAMS })).toEqual(withGit);
  return withGit;
}

/** Text output with its wrapped lines joined again, for tests on the words. */
export const prose = (text) => text.replace(/^remote: (.*?) *$/gm, '$1').replace(/\n +/g, ' ');

/** The findings in text output, as "severity rule". */
export const findingsIn = (output) =>
  [...output.matchAll(/^(?:remote: )?(error|warning) ([a-z-]+):/gm)].map((match) => `${match[1]} ${match[2]}`);

export function writeFile(path, content, mode = 0o644) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  chmodSync(path, mode);
}

/** Returns the path of a new file. */
export function saved(content, name = 'plan.txt') {
  const file = join(temporaryDir(), name);
  writeFile(file, content);
  return file;
}

/** The paths and the bytes of the files under a directory. */
export function filesIn(dir) {
  const paths = readdirSync(dir, { recursive: true }).filter((path) => statSync(join(dir, path)).isFile());
  return paths.map((path) => [path, readFileSync(join(dir, path))]);
}

export const writeScript = (path, body) => writeFile(path, `#!/bin/sh\n${body}\n`, 0o755);

/** Everything under a directory, for telling that nothing has changed. */
export function snapshot(dir, ignored?) {
  return readdirSync(dir, { withFileTypes: true }).flatMap((entry) => {
    const path = join(dir, entry.name);
    if (ignored?.test(path)) return [];
    if (entry.isSymbolicLink()) return `${path} -> ${readlinkSync(path)}`;
    if (entry.isDirectory()) return [path, ...snapshot(path, ignored)];
    const { mode, mtimeMs } = statSync(path);
    return `${path} ${mode} ${mtimeMs} ${sha1(readFileSync(path))}`;
  });
}

/** A PATH on which git is the real one, reached through a script that may first do mischief. */
export function gitWrapper(dir, before) {
  const git = mustRun('sh', ['-c', 'command -v git']);
  writeScript(join(dir, 'bin/git'), `real='${git}'\n${before}\nexec "$real" "$@"`);
  return { PATH: `${join(dir, 'bin')}:${process.env.PATH}`, GIT_IS_WRAPPED: '1' };
}

/** Has an installed launcher start another program in place of Node. */
export function replaceNode(launcher, path) {
  writeFileSync(launcher, readFileSync(launcher, 'utf8').replace(/^node=.*$/m, `node='${path}'`));
}

/** Any command that scans may keep the index. */
export const snapshotLessIndex = (dir) => snapshot(dir, /git\/idguard$/);

/** Runs printed commands as a user would paste them. */
export function paste(commands, cwd, env = {}) {
  const script = ['set -e', SHELL_FUNCTION, ...[commands].flat()].join('\n');
  return run('sh', ['-c', script], {
    cwd,
    env: { SERVER: serverFor(PROGRAM), NODE: process.execPath, PROGRAM, ...env },
  });
}

export function mustPaste(commands, cwd, env?) {
  const result = paste(commands, cwd, env);
  if (result.status !== 0)
    throw new Error(`${[commands].flat().join('\n')}\nended with ${result.status}: ${result.output}`);
  return result;
}

/** The commands in text output: each is indented, on a line of its own, below a line that ends in a colon. */
export function commandsIn(text) {
  const commands = [];
  let isInBlock = false;
  for (const line of text.replace(/^remote: (.*?) *$/gm, '$1').split('\n')) {
    const command =
      isInBlock &&
      /^ {4,}((?:idguard|'?\/.*?\/idguard\.d\/\w+'?|git|curl|ssh|xargs|java|echo|cat|rm|sh|\[) .*)/.exec(line)?.[1];
    if (command) commands.push(command);
    isInBlock = Boolean(command) || line.endsWith(':');
  }
  return commands;
}

/** A process of this name that lives as long as the test. */
export function startProcess(argv0) {
  const child = spawn('sh', ['-c', 'read -r line'], { argv0 });
  onTestFinished(() => child.kill());
  return child;
}
