import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { compileJava } from '../support/java.mjs';
import { mustRun } from '../support/run.js';

/** Returns a function that puts a list of questions of one kind to the real libraries. */
export function useOracle() {
  const classes = mkdtempSync(join(tmpdir(), 'idguard-oracle-'));
  let java: string[];
  beforeAll(() => {
    java = compileJava(join(import.meta.dirname, 'Oracle.java'), 'Oracle', classes);
  });
  afterAll(() => rmSync(classes, { recursive: true }));
  return (kind, questions, ...args) => {
    const input = questions.map((question) => `${Buffer.from(question).toString('hex')}\n`).join('');
    return mustRun('java', [...java, kind, ...args], { input })
      .split('\n')
      .map((line) => JSON.parse(line));
  };
}
