import { join } from 'node:path';
import { expect, test } from 'vitest';
import { idguard, mustRun, PROGRAM, temporaryDir, writeScript } from '../support/run.js';

const { stdout: overview } = idguard(['--help']);
const commandList = overview.slice(overview.indexOf('\n\n', overview.indexOf('Options:')), overview.indexOf('\nRun "'));
const commands = commandList.match(/(?<=^ {2})[a-z]+/gm).filter((name) => name !== 'help');

test('every command is listed under a task', () => {
  expect(commands).toHaveLength(23);
  expect(overview).not.toMatch(/^Commands:/m);
});

test.for(commands)('the help of %s starts with an example that uses its own options', (command) => {
  const { stdout } = idguard([command, '--help']);
  const [examples, ...rest] = stdout.split('\n\n');
  expect(examples).toMatch(new RegExp(`^Examples?:\\n {2}idguard ${command} `));
  for (const option of examples.match(/--[a-z-]+/g) ?? []) expect(rest.join()).toContain(` ${option}`);
});

test('each command that can take something away says what is lost', () => {
  expect(commands.filter((command) => idguard([command, '--help']).stdout.includes('What is lost: '))).toEqual([
    'uninstall',
    'apply',
    'fix',
    'migrate',
    'move',
    'merge',
    'close',
    'rename',
    'remove',
    'unregister',
    'undo',
  ]);
});

test("a command's help only names the options of all commands", () => {
  const { stdout } = idguard(['close', '--help']);
  expect(stdout).toMatch(/--free-names +also delete.*--gerrit-site --gerrit-config/s);
  expect(stdout).not.toContain("Gerrit's site directory");
});

test.for([
  ['idguard cl', 'close'],
  ['idguard close --fr', '--free-names'],
  ['idguard check --mode mi', 'migration'],
])('bash completes %s', ([line, word]) => {
  const bin = temporaryDir();
  writeScript(join(bin, 'idguard'), `exec '${process.execPath}' '${PROGRAM}' "$@"`);
  // Stands in for the one function of bash-completion that the script needs.
  const words = `_get_comp_words_by_ref() { words=(${line}); cword=$((\${#words[@]} - 1)); cur=\${words[cword]}; }`;
  const script = `${words}; source <(idguard complete bash); $(complete -p idguard | grep -oP 'default -F \\K\\w+'); echo "\${COMPREPLY[@]}"`;
  expect(mustRun('bash', ['-c', script], { env: { PATH: `${bin}:${process.env.PATH}` } })).toBe(word);
});
