import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from './support/run.js';

// As in docs/architecture.md. A folder imports only from those after it.
const LAYERS = [
  '.',
  'start',
  'cli',
  'hook',
  'report',
  'plan',
  'install',
  'lookup',
  'edit',
  'people',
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

test('no stage of an edit imports from a later one', () => {
  const stageOf = (path) => ['load', 'act', 'judge', 'write'].indexOf(/^edit\/(\w+?)(ions)?\//.exec(path)?.[1]);
  expect(imports.filter(([from, to]) => stageOf(from) >= 0 && stageOf(from) < stageOf(to))).toEqual([]);
});

test('a plan is found before it is solved, and solving reads nothing', () => {
  const within = (folder) => imports.filter(([from]) => from.startsWith(`plan/${folder}/`));
  expect(within('find').filter(([, to]) => /^plan\/(solve|file)\//.test(to))).toEqual([]);
  expect(within('solve').filter(([, to]) => /^(git|site\/(index|notes))\//.test(to))).toEqual([]);
});

test('the rules import nothing that reads', () => {
  const reading = imports.filter(([from, to]) => folderOf(from) === 'rules' && /^git\/|files|config\/file/.test(to));
  expect(reading).toEqual([]);
});
