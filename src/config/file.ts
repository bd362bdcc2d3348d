import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { readIfPresent } from '../base/files.js';
import { CannotRun } from '../base/messages.js';
import { decodeFile, detectRefusedEncoding } from './encoding.js';
import { ConfigSyntaxError, parseConfig, type Section } from './syntax.js';

const MAX_INCLUDE_DEPTH = 10;

function parseFile(path: string, bytes: Buffer): Section[] {
  const recoded = detectRefusedEncoding(bytes);
  if (recoded?.encoding === 'UTF-16')
    throw new CannotRun(`${path} is UTF-16, which Gerrit cannot read. Save it as UTF-8`);
  try {
    return parseConfig(decodeFile(recoded?.utf8 ?? bytes));
  } catch (error) {
    throw error instanceof ConfigSyntaxError ? new CannotRun(`${path} cannot be parsed: ${error.message}`) : error;
  }
}

/**
 * Resolves a path that a config file names, relative to that file. If nothing is there, the path is relative to
 * `destination`, the directory in which the config file will be installed.
 */
export function resolveConfigPath(file: string, path: string, destination: string | undefined): string {
  if (path.startsWith('~/')) return join(homedir(), path.slice(2));
  const beside = resolve(dirname(file), path);
  return destination === undefined || existsSync(beside) ? beside : resolve(destination, path);
}

/** Reads a config file on disk. Here, unlike in a note, JGit skips a byte-order mark and follows includes. */
export function readConfigFile(path: string, destination?: string, depth = 1): Section[] | undefined {
  const bytes = readIfPresent(path);
  if (!bytes) return undefined;
  if (depth > MAX_INCLUDE_DEPTH) throw new CannotRun(`${path}: includes are nested too deeply`);
  const included = (name = ''): Section[] =>
    readConfigFile(resolveConfigPath(path, name, destination), undefined, depth + 1) ?? [];
  return parseFile(path, bytes).flatMap((section) =>
    section.name === 'include' ? section.variables.flatMap(({ value }) => included(value)) : section,
  );
}
