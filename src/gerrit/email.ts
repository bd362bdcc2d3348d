// Commons Validator's EmailValidator.getInstance(true, true), with the list of top-level domains kept apart.
import tlds from 'tlds' with { type: 'json' };
import { domainToAscii } from './idn.js';
import { isIpAddress } from './ip-address.js';

const LONGEST_LOCAL_PART = 64;
const LONGEST_DOMAIN = 253;
const LOCAL_TLDS = ['localdomain', 'localhost'];

const LINE_BREAK = /[\n\r\u0085\u2028\u2029]/;
const ATOM = String.raw`(?:\\.|[^\x00-\x20\x7f()<>@,;:\\".[\]])+`;
const QUOTED = String.raw`"(?:[^"]|(?<=\\)")*"`;
const LOCAL_PART = new RegExp(String.raw`^(?:${ATOM}|${QUOTED})(?:\.(?:${ATOM}|${QUOTED}))*$`);
const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/i;

export type EmailSyntax =
  | { isValid: false }
  /** `tld` is in lower-case ASCII, and is absent when there is none to look up. */
  | { isValid: true; tld: string | undefined };

const INVALID: EmailSyntax = { isValid: false };
const NO_TLD: EmailSyntax = { isValid: true, tld: undefined };

const KNOWN_TLDS = new Set([...LOCAL_TLDS, ...tlds]);

export function isKnownTld(tld: string): boolean {
  return KNOWN_TLDS.has(tld) || (tld.startsWith('xn--') && tlds.some((each) => domainToAscii(each) === tld));
}

function parseDomain(domain: string): EmailSyntax {
  if (/[\t-\r ]/.test(domain) || domain.endsWith('.')) return INVALID;
  if (domain.startsWith('[') && domain.endsWith(']')) {
    return !LINE_BREAK.test(domain) && isIpAddress(domain.slice(1, -1)) ? NO_TLD : INVALID;
  }
  const ascii = domainToAscii(domain);
  if (ascii.length > LONGEST_DOMAIN) return INVALID;
  if (LABEL.test(ascii)) return NO_TLD;
  // A non-ASCII full stop at the end gets past the check for an ASCII one.
  const labels = ascii.replace(/\.$/, '').split('.');
  const tld = labels.at(-1) ?? '';
  const isValid = labels.length > 1 && labels.every((label) => LABEL.test(label)) && /^[a-z]/i.test(tld);
  return isValid ? { isValid, tld: tld.toLowerCase() } : INVALID;
}

// A site's addresses share a few domains.
let lastDomain: { text: string; syntax: EmailSyntax } = { text: '', syntax: INVALID };

export function parseEmail(email: string): EmailSyntax {
  const at = email.lastIndexOf('@');
  if (at < 1 || at > LONGEST_LOCAL_PART) return INVALID;
  const localPart = email.slice(0, at);
  if (LINE_BREAK.test(localPart) || !LOCAL_PART.test(localPart)) return INVALID;
  const domain = email.slice(at + 1);
  if (domain !== lastDomain.text) lastDomain = { text: domain, syntax: parseDomain(domain) };
  return lastDomain.syntax;
}
