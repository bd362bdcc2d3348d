import { isUtf8 } from 'node:buffer';
import { attempt } from 'es-toolkit';

interface Recoded {
  encoding: 'UTF-8 with a byte-order mark' | 'UTF-16';
  /** The same text as plain UTF-8, unless the bytes are damaged. */
  utf8: Buffer | undefined;
}

const ENCODED_SURROGATE = /\xed[\xa0-\xbf][\x80-\xbf]?/g;

/**
 * Decodes like Java's `new String(bytes, UTF_8)`, which turns an encoded surrogate into one replacement character. Node
 * would give three.
 */
export function decodeReplacing(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString('utf8');
  return Buffer.from(bytes.toString('latin1').replace(ENCODED_SURROGATE, '\xff'), 'latin1').toString('utf8');
}

/** Decodes as JGit does for whole files, such as serviceuser.db and gerrit.config: UTF-8 if valid, or else Latin-1. */
export const decodeFile = (bytes: Buffer): string => bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');

function fromUtf16(bytes: Buffer, byteOrder: 'le' | 'be'): Recoded {
  const [, text] = attempt(() => new TextDecoder(`utf-16${byteOrder}`, { fatal: true }).decode(bytes));
  return { encoding: 'UTF-16', utf8: text === null ? undefined : Buffer.from(text) };
}

/**
 * Detects the encodings that editors write and JGit refuses. A config file starts with ASCII, so a zero byte there
 * reveals UTF-16 even without a byte-order mark.
 */
export function detectRefusedEncoding(bytes: Buffer): Recoded | undefined {
  const [first, second, third] = bytes;
  if (first === 0xef && second === 0xbb && third === 0xbf) {
    return { encoding: 'UTF-8 with a byte-order mark', utf8: bytes.subarray(3) };
  }
  if ((first === 0xff && second === 0xfe) || (first && second === 0 && third)) return fromUtf16(bytes, 'le');
  if ((first === 0xfe && second === 0xff) || (first === 0 && second && third === 0)) return fromUtf16(bytes, 'be');
  return undefined;
}
