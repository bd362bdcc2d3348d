import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/run.js';

// As in docs/architecture.md. A folder imports only from those after it.
const LAYERS = [
  '.',
  'start',
  'cli',
  'provider',
  'hook',
  'report',
  'log',
  'plan',
  'install',
  'lookup',
  'edit',
  'check',
  'site',
  'rules',
  'advice',
  'harm',
  'gerrit',
  'git',
  'config',
  'base',
];
const SRC = join(ROOT, 'src');
const folderOf = (path) => (path.includes('/') ? path.split('/')[0] : '.');

const imports = readdirSync(SRC, { recursive: true })
  .filter((path) => path.endsWith('.ts'))
  .flatMap((path) =>
    [...readFileSync(join(SRC, path), 'utf8').matchAll(/'(\.[^']*\.js)'/g)].map(([, target]) => [
      path,
      relative(SRC, join(SRC, dirname(path), target)),
    ]),
  );

test('imports point one way', () => {
  expect(new Set(imports.flat().map(folderOf))).toEqual(new Set(LAYERS));
  expect(imports.filter(([from, to]) => LAYERS.indexOf(folderOf(from)) > LAYERS.indexOf(folderOf(to)))).toEqual([]);
});

test('no file imports itself by way of others, types included', () => {
  const targetsOf = (path) => imports.filter(([from]) => from === path).map(([, to]) => to.replace(/js$/, 'ts'));
  const cleared = new Set();
  const visit = (path, way) => {
    expect(way).not.toContain(path);
    if (cleared.has(path)) return;
    for (const target of targetsOf(path)) visit(target, [...way, path]);
    cleared.add(path);
  };
  for (const [path] of imports) visit(path, []);
});

test('the core does not import the change of provider', () => {
  const importers = imports.filter(([from, to]) => folderOf(to) === 'provider' && folderOf(from) !== 'provider');
  expect(new Set(importers.map(([from]) => from.replace(/\/.*/, '')))).toEqual(new Set(['cli', 'api.ts']));
});

test('commands and the remedies of a plan read no repository', () => {
  const pure = imports.filter(([from]) => /^(edit\/(commands|draft)|plan\/solve)\//.test(from));
  expect(pure.filter(([, to]) => /^site\/(index|notes)\//.test(to))).toEqual([]);
});

test('the rules import nothing that reads', () => {
  const reading = imports.filter(([from, to]) => folderOf(from) === 'rules' && /^git\/|files|config\/file/.test(to));
  expect(reading).toEqual([]);
});
