import { ConfigSyntaxError, parseConfig, type Section } from './config-syntax.js';
import { detectRefusedEncoding } from './encoding.js';

/** Why Gerrit cannot read a note or serviceuser.db. */
export interface Unreadable {
  problem: 'type' | 'size' | 'encoding' | 'syntax' | 'sections' | 'account';
  /** Safe to print. */
  reason: string;
  key?: string;
}

export function parseStoredConfig(bytes: Buffer, decode: (bytes: Buffer) => string): Section[] | Unreadable {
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
