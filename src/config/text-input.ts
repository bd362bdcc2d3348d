// Reads the files that users bring: exports, plans and baselines.

import { isUtf8 } from 'node:buffer';
import { createReadStream, readFileSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { getStreamAsBuffer, MaxBufferError } from 'get-stream';
import { statIfPresent } from '../base/files.js';
import { formatBytes } from '../base/limits.js';
import { CannotRun, LimitExceeded } from '../base/messages.js';

const HOW_TO_SAVE = 'Save it as UTF-8. In Excel that is "CSV UTF-8", and in PowerShell "-Encoding UTF8"';

/** `-` is standard input. Returns undefined if there is no such file. The caller adds the file's name to an error. */
export async function readInput(path: string, maxBytes: number): Promise<Buffer | undefined> {
  const stats = path === '-' ? undefined : statIfPresent(path);
  if (path !== '-' && !stats) return undefined;
  if (stats?.isDirectory()) throw new CannotRun('it is a directory');
  const tooLarge = new LimitExceeded(`the file is larger than ${formatBytes(maxBytes)}, which is the limit`);
  if (stats && stats.size > maxBytes) throw tooLarge;
  if (stats?.isFile()) return readFileSync(path);
  return getStreamAsBuffer(stats ? createReadStream(path) : process.stdin, { maxBuffer: maxBytes }).catch((error) => {
    throw error instanceof MaxBufferError ? tooLarge : error;
  });
}

/** Decodes UTF-8, or UTF-16 with a byte-order mark. Other bytes become U+FFFD. */
export function decodeLeniently(bytes: Buffer): string {
  const text = legacyHookDecode(bytes, 'utf-8');
  if (text.includes('\0'))
    throw new CannotRun(`the file is not text in UTF-8, or in UTF-16 with a byte-order mark. ${HOW_TO_SAVE}`);
  return text;
}

export function decodeStrictly(bytes: Buffer): string {
  const text = decodeLeniently(bytes);
  const damage = text.indexOf('\ufffd');
  if (damage < 0 || isUtf8(bytes)) return text;
  throw new CannotRun(`line ${text.slice(0, damage).split('\n').length} is not UTF-8. ${HOW_TO_SAVE}`);
}
