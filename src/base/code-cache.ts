// V8 runs any compiled code that it is given, and compares only the length of the source. The cache file therefore
// starts with a checksum of the code, the source and Node's version, and is ignored if that does not match.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { Script } from 'node:vm';

const CHECKSUM_BYTES = 20;

export const cachePathOf = (bundle: string): string => bundle.replace(/\.cjs$/, '.cache');

const checksum = (source: Buffer, code: Buffer): Buffer =>
  createHash('sha1').update(`${process.version} ${process.arch}\n`).update(source).update(code).digest();

const compile = (filename: string, source: Buffer, cachedData?: Buffer): Script =>
  new Script(`(function (module, require, __dirname) {${source}\n})`, { filename, cachedData });

/** Returns the compiled code from the bundle's cache file, or undefined if there is no valid cache for this source. */
export function cachedCode(bundle: string, source: Buffer): Buffer | undefined {
  try {
    const file = readFileSync(cachePathOf(bundle));
    const code = file.subarray(CHECKSUM_BYTES);
    return checksum(source, code).equals(file.subarray(0, CHECKSUM_BYTES)) ? code : undefined;
  } catch {
    return undefined;
  }
}

/** Returns the content for a cache file. V8 only accepts it in a process that has the same flags. */
export function compileEagerly(bundle: string): Buffer {
  const { setFlagsFromString }: typeof import('node:v8') = require('node:v8');
  const source = readFileSync(bundle);
  setFlagsFromString('--no-lazy');
  const script = compile(bundle, source);
  setFlagsFromString('--lazy');
  const code = script.createCachedData();
  return Buffer.concat([checksum(source, code), code]);
}

/** Like `require`, for a bundle in the program's own directory. */
export function loadBundle(bundle: string): unknown {
  const source = readFileSync(bundle);
  const module = { exports: {} };
  compile(bundle, source, cachedCode(bundle, source)).runInThisContext()(module, require, dirname(bundle));
  return module.exports;
}
