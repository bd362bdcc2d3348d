// Nearly all notes of a site are plainly sound. A scan recognises those from their bytes, and leaves every other note
// to the parser and the rules. The sieve may pass too little, but never a note in which a rule would find a fault.
import { isKnownTld } from '../gerrit/email.js';
import type { NameScheme } from '../gerrit/key.js';
import type { NoteEntry } from '../notes/directory.js';
import { sha1 } from '../sha1.js';
import { type Claims, termOfBytes } from './terms.js';

// A name without capitals has the same id in every mode.
const KEY = String.raw`(?:(username|gerrit):[ !#-@[\]-~]+|(?!username:|gerrit:)[ !#-[\]-~]+)`;
const LABEL = String.raw`[a-z\d](?:[a-z\d-]{0,30}[a-z\d])?`;
const EMAIL = String.raw`(?=[^@]{1,64}@)[\w+-]+(?:\.[\w+-]+)*@(?:${LABEL}\.){1,5}([a-z]+)`;
const PASSWORD = String.raw`bcrypt0?:4:[A-Za-z\d+/]{22}==:[A-Za-z\d+/]{32}`;
const SOUND_NOTE = new RegExp(
  String.raw`^\[externalId "(${KEY})"\]\n\taccountId = (\d{1,9})\n(?:\temail = (${EMAIL})\n)?(?:\tpassword = ${PASSWORD}\n)?$`,
);
const KEY_START = '[externalId "'.length;
const FROM_KEY_TO_EMAIL = '"]\n\taccountId = \n\temail = '.length;
const LONGEST_NOTE = 512;

/** The claims of a note that is sound in every mode, provided that its account exists. */
export function siftNote({ id, standing }: NoteEntry, bytes: Buffer): Claims | undefined {
  if (id === undefined || standing.kind !== 'visible' || bytes.length > LONGEST_NOTE) return undefined;
  const match = SOUND_NOTE.exec(bytes.toString('latin1'));
  if (!match) return undefined;
  const key = match[1] as string;
  const scheme = match[2] as NameScheme | undefined;
  const account = match[3] as string;
  const email = match[4];
  const keyEnd = KEY_START + key.length;
  if (sha1(key) !== id) return undefined;
  if (email !== undefined && !isKnownTld(match[5] as string)) return undefined;

  const emailStart = keyEnd + FROM_KEY_TO_EMAIL + account.length;
  return {
    scheme,
    account: Number.parseInt(account, 10),
    keyTerm: termOfBytes('key', bytes, KEY_START + (scheme ? scheme.length + 1 : 0), keyEnd),
    emailTerm: email === undefined ? undefined : termOfBytes('email', bytes, emailStart, emailStart + email.length),
  };
}
