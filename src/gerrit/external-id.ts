import { isUtf8 } from 'node:buffer';
import { sha1 } from '../base/sha1.js';
import { listSome, quote } from '../base/text.js';
import { decodeReplacing } from '../config/encoding.js';
import { formatSubsection, formatValue, type Section } from '../config/syntax.js';
import { parseInteger, subsectionsOf, valuesOf } from '../config/values.js';
import { isMixedCaseName, nameSchemeOf, noteId } from './key.js';
import type { ExternalId, Unreadable } from './note.js';
import { parseStoredConfig } from './unreadable.js';

export const NOTE_SECTION = 'externalid';

// The form in which Gerrit writes nearly every note. The full parser gives the same result, and more than doubles an audit's time.
const PLAIN_NOTE =
  /^\[externalId "([ !#-@[\]-~]+|([ !#-[\]-~]+))"\]\n\taccountId = (\d{1,9})\n(?:\temail = ([!$-:<-[\]-~]+)\n)?(?:\tpassword = ([!$-:<-[\]-~]+)\n)?$/;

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
    // Anything but digits might be a password pasted on the wrong line.
    const shown = /^[\d\s+,.-]{1,24}[kmg]?$/i.test(value) ? ` ${quote(value)}` : '';
    reason = `accountId${shown} is not a whole number from 0 to 2147483647`;
  } else if (header && /accountid/i.test(header.trailer)) {
    const hint = /\r./.test(header.trailer) ? 'a carriage return alone ends no line' : 'move it to a line of its own';
    reason += `: on line ${header.line}, the text after ']' is a comment (${hint})`;
  }
  return { problem: 'account', reason, key };
}

function doubtAbout(key: string, spelled: string, bytes: Buffer): ExternalId['keyDoubt'] {
  if (key.includes('\ufffd') && !isUtf8(bytes)) return 'latin-1';
  return spelled.replace(/\\["\\]/g, '').includes('\\') ? 'backslash' : undefined;
}

export function externalIdOf(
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
  return { key, account, email, password, keyDoubt: undefined, scheme: nameSchemeOf(key), ids, id: undefined };
}

export function parseExternalId(bytes: Buffer): ExternalId | Unreadable {
  const plain = PLAIN_NOTE.exec(bytes.toString('latin1'));
  if (plain) return externalIdOf(plain[1] as string, Number(plain[3]), plain[4], plain[5], plain[2] !== undefined);

  const sections = parseStoredConfig(bytes, decodeReplacing);
  if ('problem' in sections) return sections;
  const keys = subsectionsOf(sections, NOTE_SECTION);
  const [key] = keys;
  if (key === undefined || keys.length > 1) return sectionsProblem(keys);

  const header = sections.find((section) => section.name === NOTE_SECTION && section.subsection === key);
  const field = (name: string): string | undefined => valuesOf(sections, NOTE_SECTION, key, name).at(-1) || undefined;
  const account = parseInteger(field('accountId') ?? '');
  if (account === undefined || account < 0) return accountProblem(key, field('accountId'), header);
  const content = externalIdOf(key, account, field('email'), field('password'));
  content.keyDoubt = doubtAbout(key, header?.spelledSubsection ?? key, bytes);
  return content;
}

export function externalIdText(key: string, account: number, email: string | undefined): string {
  const emailLine = email === undefined ? '' : `\temail = ${formatValue(email)}\n`;
  return `[externalId ${formatSubsection(key)}]\n\taccountId = ${account}\n${emailLine}`;
}

export const formatExternalId = (key: string, account: number, email: string | undefined): Buffer =>
  Buffer.from(externalIdText(key, account, email));
