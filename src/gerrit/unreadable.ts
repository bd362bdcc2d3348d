import { formatBytes } from '../base/limits.js';
import { formatNumber } from '../base/messages.js';
import { decodeFile, detectRefusedEncoding } from '../config/encoding.js';
import { ConfigSyntaxError, parseConfig, type Section } from '../config/syntax.js';
import type { Unreadable } from './note.js';

export const notRegularFile = (what: string): Unreadable => ({ problem: 'type', reason: `it is ${what}, not a file` });

export const tooLarge = (size: number, limit: number, subject = 'it'): Unreadable => ({
  problem: 'size',
  reason: `${subject} has ${formatNumber(size)} bytes, and idguard's limit is ${formatBytes(limit)}`,
});

export function parseStoredConfig(bytes: Buffer, decode = decodeFile): Section[] | Unreadable {
  try {
    return parseConfig(decode(bytes));
  } catch (error) {
    if (!(error instanceof ConfigSyntaxError)) throw error;
    const recoded = detectRefusedEncoding(bytes);
    return recoded
      ? { problem: 'encoding', reason: `it is saved as ${recoded.encoding}` }
      : { problem: 'syntax', reason: error.message };
  }
}
