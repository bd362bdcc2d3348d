import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { CannotRun } from '../base/errors.js';
import { readIfPresent } from '../base/files.js';
import { decodeFile, detectRefusedEncoding } from './encoding.js';
import { ConfigSyntaxError, parseConfig, type Section } from './syntax.js';

const DEEPEST_INCLUDE = 10;

function parseFile(path: string, bytes: Buffer): Section[] {
  const recoded = detectRefusedEncoding(bytes);
  if (recoded?.encoding === 'UTF-16')
    throw new CannotRun(`${path} is UTF-16, which Gerrit cannot read. Save it as UTF-8`);
  try {
    return parseConfig(decodeFile(recoded?.utf8 ?? bytes));
  } catch (error) {
    throw error instanceof ConfigSyntaxError ? new CannotRun(`${path} does not parse: ${error.message}`) : error;
  }
}

const includedPath = (from: string, path = ''): string =>
  path.startsWith('~/') ? join(homedir(), path.slice(2)) : resolve(dirname(from), path);

/** Reads a config file on disk. Here, unlike in a note, JGit skips a byte-order mark and follows includes. */
export function readConfigFile(path: string, depth = 1): Section[] | undefined {
  const bytes = readIfPresent(path);
  if (!bytes) return undefined;
  if (depth > DEEPEST_INCLUDE) throw new CannotRun(`${path}: includes are nested too deeply`);
  return parseFile(path, bytes).flatMap((section) =>
    section.name === 'include'
      ? section.variables.flatMap(({ value }) => readConfigFile(includedPath(path, value), depth + 1) ?? [])
      : section,
  );
}
