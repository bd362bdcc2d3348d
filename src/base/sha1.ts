import crypto from 'node:crypto';

/** Returns the SHA-1 in hex. Text is hashed as UTF-8. `crypto.hash` (Node 20.12) is twice as fast on short input. */
export const sha1: (data: string | Buffer) => string =
  typeof crypto.hash === 'function'
    ? (data) => crypto.hash('sha1', data)
    : (data) => crypto.createHash('sha1').update(data).digest('hex');
