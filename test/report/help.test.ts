import { expect, test } from 'vitest';
import { idguard } from '../support/run.js';

const { stdout: overview } = idguard(['--help']);
const commandList = overview.slice(overview.indexOf('\n\n', overview.indexOf('Options:')), overview.indexOf('\nRun "'));
const commands = commandList.match(/(?<=^ {2})[a-z]+/gm).filter((name) => name !== 'help');

test('every command is listed under a task', () => {
  expect(commands).toHaveLength(22);
  expect(overview).not.toMatch(/^Commands:/m);
});

test.for(commands)('the help of %s starts with an example that uses its own options', (command) => {
  const { stdout } = idguard([command, '--help']);
  const [examples, ...rest] = stdout.split('\n\n');
  expect(examples).toMatch(new RegExp(`^Examples?:\\n {2}idguard ${command} `));
  for (const option of examples.match(/--[a-z-]+/g) ?? []) expect(rest.join()).toContain(`  ${option}`);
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
