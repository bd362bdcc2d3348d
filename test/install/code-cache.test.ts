import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { NOTES } from '../support/notes.js';
import { guarded } from '../support/repo.js';
import { jane, john, misfiled } from '../support/rules.js';
import { run, saved } from '../support/run.js';
import { testFirstOf } from '../support/tables.js';

const SPY = `
const vm = require('node:vm');
vm.Script = class extends vm.Script {
  constructor(...args) {
    super(...args);
    console.log('cache used:', this.cachedDataRejected === false);
  }
};`;

async function installed() {
  const site = await guarded(john, { installArgs: [] });
  const file = (name) => join(site.server.dir, 'hooks/idguard.d', name);
  const args = ['--require', saved(SPY, 'spy.cjs'), file('idguard.cjs'), 'hook', 'pre-receive'];
  const input = `${site.base} ${site.base} ${NOTES}\n`;
  const usesCache = () => run(process.execPath, args, { cwd: site.server.dir, input }).stdout === 'cache used: true\n';
  return { ...site, file, usesCache };
}

const rewrite = (path, change) => writeFileSync(path, change(readFileSync(path)));

testFirstOf([
  ['missing', (file) => rmSync(file('hook.cache'))],
  ['cut short', (file) => rewrite(file('hook.cache'), (bytes) => bytes.subarray(0, 5000))],
  ['damaged', (file) => rewrite(file('hook.cache'), (bytes) => bytes.fill(0xff, 50_000, 90_000))],
  [
    'of other code of the same length',
    (file) => rewrite(file('hook.cjs'), (bytes) => String(bytes).replace('wrong note ID', 'WRONG note ID')),
  ],
])('a code cache that is %s is passed over, and install makes it anew', async ([, spoil]) => {
  const { server, file, usesCache, pushChange } = await installed();
  expect(usesCache()).toBe(true);
  spoil(file);
  expect(usesCache()).toBe(false);
  expect((await pushChange(misfiled)).accepted).toBe(false);
  expect((await pushChange(jane)).accepted).toBe(true);
  server.install();
  expect(usesCache()).toBe(true);
});

testFirstOf([
  ['missing', (path) => rmSync(path)],
  ['empty', (path) => writeFileSync(path, '')],
  ['cut short', (path) => rewrite(path, (bytes) => bytes.subarray(0, 5000))],
])("if the hook's code is %s, no push passes", async ([, spoil]) => {
  const { server, file, pushChange } = await installed();
  spoil(file('hook.cjs'));
  const { accepted, said } = await pushChange(jane);
  expect(accepted).toBe(false);
  expect(said).toMatch(/could not start.*Install idguard again/);
  expect(server.idguard('status').status).toBe(1);
});
