// A port of EmailValidator.getInstance(true, true) from Commons Validator 1.6. The top-level domain is checked
// separately, by `isKnownTld`.

import { domainToUnicode } from 'node:url';
import { dropRightWhile, memoize, trimEnd } from 'es-toolkit';
import { LRUCache } from 'lru-cache';
import tlds from 'tlds';
import { domainToAscii } from './idn.js';

const LONGEST_LOCAL_PART = 64;
const LONGEST_DOMAIN = 253;
const WHITE_SPACE = [...'\t\n\v\f\r '];

const LINE_BREAK = /[\n\r\u0085\u2028\u2029]/;
const ATOM = String.raw`(?:\\.|[^\x00-\x20\x7f()<>@,;:\\".[\]])+`;
const QUOTED = String.raw`"(?:[^"]|(?<=\\)")*"`;
const LOCAL_PART = new RegExp(String.raw`^[\t-\r ]*(?:${ATOM}|${QUOTED})(?:\.(?:${ATOM}|${QUOTED}))*$`);

const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/i;

export type EmailSyntax =
  | { isValid: false }
  /** `tld` is in lower-case ASCII, and is absent when there is none to look up. */
  | { isValid: true; tld: string | undefined };

const INVALID: EmailSyntax = { isValid: false };
const NO_TLD: EmailSyntax = { isValid: true, tld: undefined };

/** The validator has IANA's list of early 2017, as this exact version of `tlds` does. A test compares the two. */
export const KNOWN_TLDS = new Set([...tlds, 'localdomain', 'localhost']);

export const isKnownTld = (tld: string): boolean => KNOWN_TLDS.has(tld.startsWith('xn--') ? domainToUnicode(tld) : tld);

function parseDomain(domain: string): EmailSyntax {
  if (LINE_BREAK.test(domain)) return INVALID;
  if (domain.startsWith('[') && domain.endsWith(']')) {
    return isIpAddress(domain.slice(1, -1)) ? NO_TLD : INVALID;
  }
  const ascii = domainToAscii(domain);
  if (ascii.length > LONGEST_DOMAIN) return INVALID;
  if (LABEL.test(ascii)) return NO_TLD;
  // A trailing dot only gets this far if it was a non-ASCII dot, or had white space after it.
  const labels = ascii.replace(/\.$/, '').split('.');
  const tld = labels.at(-1) ?? '';
  const isValid = labels.length > 1 && labels.every((label) => LABEL.test(label)) && /^[a-z]/i.test(tld);
  return isValid ? { isValid, tld: tld.toLowerCase() } : INVALID;
}

/** The results are cached, because a site's email addresses share a few domains. */
const syntaxOfDomain = memoize(
  (text: string) => (text.endsWith('.') ? INVALID : parseDomain(trimEnd(text, WHITE_SPACE))),
  { cache: new LRUCache<string, EmailSyntax>({ max: 100 }) },
);

function isLocalPart(text: string): boolean {
  // The validator strips leading white space only up to the last line break, which it could not match otherwise.
  const localPart = text.charCodeAt(0) > 0x20 ? text : text.replace(/^[\t-\r ]*[\n\r]/, '');
  return localPart.length <= LONGEST_LOCAL_PART && !LINE_BREAK.test(localPart) && LOCAL_PART.test(localPart);
}

export function parseEmail(email: string): EmailSyntax {
  const at = email.lastIndexOf('@');
  return at > 0 && isLocalPart(email.slice(0, at)) ? syntaxOfDomain(email.slice(at + 1)) : INVALID;
}

// Accepts the same IP addresses as Commons Validator 1.6, including its quirks.

const IPV6_GROUPS = 8;

function isIpv4(text: string): boolean {
  const octets = text.split('.');
  return octets.length === 4 && octets.every((octet) => /^(0|[1-9]\d{0,2})$/.test(octet) && Number(octet) <= 255);
}

// The validator parses each group with Integer.parseInt, which accepts a sign.
const isHexGroup = (group: string): boolean => group.length <= 4 && /^(\+?[0-9a-f]+|-0+)$/i.test(group);

function isIpv6(address: string): boolean {
  const isCompressed = address.includes('::');
  if (address.indexOf('::') !== address.lastIndexOf('::') || /^:(?!:)|(?<!:):$/.test(address)) return false;
  // Java's `split` drops empty strings at the end.
  const groups = dropRightWhile(address.split(':'), (group) => group === '');
  if (address.endsWith('::')) groups.push('');
  else if (address.startsWith('::')) groups.shift();
  if (groups.length > IPV6_GROUPS) return false;

  const endsInIpv4 = isIpv4(groups.at(-1) ?? '');
  const hexGroups = endsInIpv4 ? groups.slice(0, -1) : groups;
  const width = groups.length + (endsInIpv4 ? 1 : 0);
  if (!hexGroups.every((group) => group === '' || isHexGroup(group))) return false;
  return width === IPV6_GROUPS || (width < IPV6_GROUPS && isCompressed);
}

const isIpAddress = (text: string): boolean => isIpv4(text) || isIpv6(text);
