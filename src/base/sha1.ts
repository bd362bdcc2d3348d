import crypto from 'node:crypto';

/** SHA-1 in hex, of text as UTF-8. The one-shot call, which Node has from 20.12, is twice as fast on short input. */
export const sha1: (data: string | Buffer) => string =
  typeof crypto.hash === 'function'
    ? (data) => crypto.hash('sha1', data)
    : (data) => crypto.createHash('sha1').update(data).digest('hex');
