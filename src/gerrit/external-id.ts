// src/gerrit models Gerrit's file formats and, in login/, its logins. None of it does any I/O.
// This file parses and writes the note that stores one external ID.

import { isUtf8 } from 'node:buffer';
import { listSome, quote } from '../base/messages.js';
import { sha1 } from '../base/sha1.js';
import { ConfigText } from '../config/config-text.js';
import { decodeReplacing, detectRefusedEncoding } from '../config/encoding.js';
import { formatSubsection, formatValue, type Section } from '../config/syntax.js';
import { parseInteger, subsectionsOf, valuesOf } from '../config/values.js';
import { isMixedCaseName, nameSchemeOf, noteId } from './key.js';
import type { ExternalId, Note, Unreadable } from './note.js';
import { parseStoredConfig } from './unreadable.js';

const NOTE_SECTION = 'externalid';

// The form in which Gerrit writes nearly every note. The full parser gives the same result, but more than doubles the
// time of a full check. Group 2 only matches if the key has a capital letter.
const PLAIN_NOTE =
  /^\[externalId "([ !#-@[\]-~]+|([ !#-[\]-~]+))"\]\n\taccountId = ([1-9]\d{0,8})\n(?:\temail = ([!$-:<-[\]-~]+)\n)?(?:\tpassword = ([!$-:<-[\]-~]+)\n)?$/;

function sectionsProblem(keys: string[]): Unreadable {
  const reason =
    keys.length === 0
      ? 'it has no [externalId "KEY"] section'
      : `it has ${keys.length} externalId sections instead of one: ${listSome(keys, quote)}`;
  return { problem: 'sections', reason };
}

function accountProblem(key: string, value: string | undefined, header: Section | undefined): Unreadable {
  let reason = 'accountId is missing';
  if (value) {
    // The value is only shown if it looks like a number. Anything else might be a password pasted on the wrong line.
    const shown = /^[\d\s+,.-]{1,24}[kmg]?$/i.test(value) ? ` ${quote(value)}` : '';
    reason = `accountId${shown} is not a whole number from 0 to 2147483647`;
  } else if (header && /accountid/i.test(header.trailer)) {
    const hint = /\r./.test(header.trailer)
      ? 'a carriage return without a line feed does not end a line'
      : 'move it to a line of its own';
    reason += `: on line ${header.line}, the text after ']' is a comment (${hint})`;
  }
  return { problem: 'account', reason, key };
}

function keyDoubtOf(key: string, rawKey: string, bytes: Buffer): ExternalId['keyDoubt'] {
  if (key.includes('\ufffd') && !isUtf8(bytes)) return 'latin-1';
  return rawKey.replace(/\\["\\]/g, '').includes('\\') ? 'backslash' : undefined;
}

/** Returns the content of a note in the form in which Gerrit writes these values. */
export function plainExternalId(
  key: string,
  account: number,
  email: string | undefined,
  password: string | undefined,
  mayHaveCapitals = true,
): ExternalId {
  const ids =
    mayHaveCapitals && isMixedCaseName(key)
      ? { 'case-insensitive': noteId(key, 'case-insensitive'), 'case-sensitive': sha1(key) }
      : undefined;
  return {
    key,
    account,
    email,
    password,
    keyDoubt: undefined,
    text: undefined,
    scheme: nameSchemeOf(key),
    ids,
    id: undefined,
    name: undefined,
  };
}

export function parseExternalId(bytes: Buffer): ExternalId | Unreadable {
  const text = bytes.toString('latin1');
  const plain = PLAIN_NOTE.exec(text);
  if (!plain) return Object.assign(parseInFull(bytes), { text });
  return plainExternalId(plain[1] as string, Number(plain[3]), plain[4], plain[5], plain[2] !== undefined);
}

function parseInFull(bytes: Buffer): ExternalId | Unreadable {
  const sections = parseStoredConfig(bytes, decodeReplacing);
  if ('problem' in sections) {
    const utf8 = detectRefusedEncoding(bytes)?.utf8;
    const recoded = utf8 && !detectRefusedEncoding(utf8) && parseExternalId(utf8);
    return recoded && !('problem' in recoded) ? { ...sections, recoded } : sections;
  }
  const keys = subsectionsOf(sections, NOTE_SECTION);
  const [key] = keys;
  if (key === undefined || keys.length > 1) return sectionsProblem(keys);

  const header = sections.find((section) => section.name === NOTE_SECTION && section.subsection === key);
  const field = (name: string): string | undefined => valuesOf(sections, NOTE_SECTION, key, name).at(-1) || undefined;
  const account = parseInteger(field('accountId') ?? '');
  if (account === undefined || account < 0) return accountProblem(key, field('accountId'), header);
  const content = plainExternalId(key, account, field('email'), field('password'));
  content.keyDoubt = keyDoubtOf(key, header?.spelledSubsection ?? key, bytes);
  return content;
}

/** A note as Gerrit writes it. */
export function formatExternalId(key: string, account: number, email: string | undefined, password?: string): Buffer {
  const emailLine = email === undefined ? '' : `\temail = ${formatValue(email)}\n`;
  const passwordLine = password === undefined ? '' : `\tpassword = ${formatValue(password)}\n`;
  return Buffer.from(`[externalId ${formatSubsection(key)}]\n\taccountId = ${account}\n${emailLine}${passwordLine}`);
}

/** Returns an empty buffer if the entry is not a regular file, or is too large to read. */
export function bytesOf({ content }: Note): Buffer {
  if ('problem' in content || content.text !== undefined) return Buffer.from(content.text ?? '', 'latin1');
  return formatExternalId(content.key, content.account, content.email, content.password);
}

/** Returns a note in a refused encoding as it would be in UTF-8. Any other note is returned unchanged. */
export const convertedToUtf8 = (note: Note): Note =>
  'problem' in note.content && note.content.recoded ? { entry: note.entry, content: note.content.recoded } : note;

export type NoteValues = Pick<ExternalId, 'key' | 'account' | 'email' | 'password'>;

/** Returns the note's file with new values. Comments and anything else that somebody added to the file are kept. */
export function withValues(note: ExternalId, values: Partial<NoteValues>): Buffer {
  const { key, account, email, password } = { ...note, ...values };
  if (note.text === undefined) return formatExternalId(key, account, email, password);
  const text = new ConfigText(Buffer.from(note.text, 'latin1'), decodeReplacing);
  if (account !== note.account) text.set(NOTE_SECTION, note.key, 'accountId', String(account));
  if (email !== note.email) text.set(NOTE_SECTION, note.key, 'email', email);
  if (password !== note.password) text.set(NOTE_SECTION, note.key, 'password', password);
  if (key !== note.key) text.renameSection(NOTE_SECTION, note.key, key);
  return text.bytes;
}
