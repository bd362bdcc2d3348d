import { readFileSync } from 'node:fs';
import { CannotRun, LimitExceeded } from '../base/errors.js';
import { readStandardInput, statIfPresent } from '../base/files.js';
import { formatBytes } from '../base/limits.js';
import { detectRefusedEncoding } from './encoding.js';

/**
 * Reads a text file that the user has named, and returns it as UTF-8 even if Windows saved it as UTF-16. `-` is
 * standard input. Returns undefined if there is no such file. The caller adds the file's name to an error.
 */
export async function readTextInput(path: string, maxBytes: number): Promise<Buffer | undefined> {
  const stats = path === '-' ? undefined : statIfPresent(path);
  if (path !== '-' && !stats) return undefined;
  if (stats?.isDirectory()) throw new CannotRun('it is a directory');
  const tooLarge = new LimitExceeded(`the file is larger than ${formatBytes(maxBytes)}, which is the limit`);
  if (stats && stats.size > maxBytes) throw tooLarge;
  const bytes = stats ? readFileSync(path) : await readStandardInput(maxBytes);
  if (bytes.length > maxBytes) throw tooLarge;
  const recoded = detectRefusedEncoding(bytes);
  const utf8 = recoded ? recoded.utf8 : bytes;
  if (!utf8 || utf8.includes(0))
    throw new CannotRun('the file is not text in UTF-8 or UTF-16. Save it as text in UTF-8');
  return utf8;
}
