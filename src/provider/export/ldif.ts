// Reads LDIF. The `ldif` package is not used, because it neither reads ldapsearch's trailer nor gives line numbers.

import { compact, memoize } from 'es-toolkit';
import { append } from '../../base/collections.js';
import { quote } from '../../base/messages.js';
import { type Export, LineError, linesOf, normalizeColumnName } from './record.js';

interface Entry {
  line: number;
  /** The raw text after the first colon of each line, by the attribute's `normalizeColumnName`. */
  values: Map<string, string[]>;
}

export function isLdif(bytes: Buffer): boolean {
  for (const { text } of linesOf(bytes)) if (!/^(#| |$)/.test(text)) return /^(dn|version|search|ref):/i.test(text);
  return false;
}

/** Joins folded lines, and yields each result with the number of its first line. */
function* unfolded(bytes: Buffer): Generator<{ text: string; line: number }> {
  let current = { text: '', line: 0 };
  for (const { text, line } of linesOf(bytes)) {
    if (text.startsWith(' ') && current.text !== '' && text.trim() !== '') current.text += text.slice(1);
    else {
      yield current;
      current = { text: text.trim() === '' ? '' : text, line };
    }
  }
  yield current;
  yield { ...current, text: '' };
}

function* entriesOf(bytes: Buffer, plainNameOf: (attribute: string) => string): Generator<Entry> {
  let entry: Entry | undefined;
  for (const { text, line } of unfolded(bytes)) {
    if (text === '' && entry) yield entry;
    if (text === '') entry = undefined;
    if (text === '' || text.startsWith('#')) continue;
    const name = /^([a-z\d][\w.-]*)(;[^:]*)?:/i.exec(text);
    if (!name?.[1]) {
      const advice = text.startsWith('Press [size]') ? 'with -E pr=500/noprompt' : 'and do not edit its lines';
      throw new LineError(line, `expected an attribute and a colon. Export the file again, ${advice}`);
    }
    entry ??= { line, values: new Map() };
    // To Gerrit, displayName;lang-ja is another attribute than displayName.
    if (/;lang-/i.test(name[2] ?? '')) continue;
    const attribute = plainNameOf(name[1]);
    if (attribute === 'dn' && entry.values.has('dn'))
      throw new LineError(line, 'an entry starts without an empty line before it');
    append(entry.values, attribute, text.slice(name[0].length));
  }
}

function valuesOf({ values, line }: Entry, attribute: string): string[] {
  const decoded = (values.get(attribute) ?? []).map((value) => {
    if (value.startsWith('<'))
      throw new LineError(line, `the value of ${attribute} refers to another file, which idguard does not read`);
    if (!value.startsWith(':')) return value.trim();
    if (!/^: *[A-Za-z\d+/]*={0,2} *$/.test(value))
      throw new LineError(line, `the value of ${attribute} follows two colons, but is not base64`);
    return Buffer.from(value.slice(1), 'base64').toString().trim();
  });
  return compact(decoded);
}

const SIZE_LIMIT_ADVICE =
  'On Active Directory, export again with -E pr=500/noprompt. OpenLDAP applies its limit to such a paged search too, so there bind as a user without a limit, or use slapcat';
/** The default size limits of OpenLDAP and of Active Directory. */
const USUAL_SIZE_LIMITS = [500, 1000];

function failureIn(trailer: Entry): string | undefined {
  const [result = '0'] = valuesOf(trailer, 'result');
  if (result.startsWith('0')) return undefined;
  const advice = /^(4|11) /.test(result)
    ? SIZE_LIMIT_ADVICE
    : 'Check the base, log in with -D and -W as a user who may read all people, and export again';
  return `ldapsearch reports ${quote(result)}. ${advice}`;
}

/**
 * Without -L, ldapsearch starts with a comment and ends with a result. Between pages it prints a result with a cookie.
 */
function isCutOff(bytes: Buffer, last: Entry | undefined): boolean {
  const start = bytes.toString('latin1', 0, 64);
  if (start.startsWith('# record 1')) return !/^# returned \d+ records/m.test(bytes.subarray(-256).toString('latin1'));
  if (!start.startsWith('# extended LDIF')) return false;
  return !last?.values.has('result') || valuesOf(last, 'pagedresults').some((value) => /cookie=\S/.test(value));
}

export function openLdif(bytes: Buffer): Export {
  const attributes = new Map<string, string>();
  let failure: string | undefined;
  let last: Entry | undefined;
  let entryCount = 0;
  const plainNameOf = memoize(normalizeColumnName);
  for (const entry of entriesOf(bytes, plainNameOf)) {
    const [change = 'add'] = valuesOf(entry, 'changetype');
    if (change !== 'add')
      throw new LineError(entry.line, `the file is a list of changes (changetype ${quote(change)}), not an export`);
    last = entry;
    if (!entry.values.has('dn')) {
      failure ??= failureIn(entry);
      continue;
    }
    entryCount++;
    for (const attribute of entry.values.keys()) attributes.set(attribute, attribute);
  }
  for (const written of (plainNameOf.cache as Map<string, string>).keys())
    if (attributes.has(normalizeColumnName(written))) attributes.set(normalizeColumnName(written), written);
  const visit: Export['visit'] = (take) => {
    for (const entry of entriesOf(bytes, plainNameOf))
      if (entry.values.has('dn')) take({ line: entry.line, valuesOf: (attribute) => valuesOf(entry, attribute) });
  };
  const cutOff = 'the file ends before the search did. Export again, and check that the command succeeds';
  const mayBeLimited = USUAL_SIZE_LIMITS.includes(entryCount) && !last?.values.has('result');
  return {
    format: 'LDIF',
    attributes,
    visit,
    whyIncomplete: failure ?? (isCutOff(bytes, last) ? cutOff : undefined),
    doubt: mayBeLimited
      ? `the export has exactly ${entryCount} entries, which is a usual size limit. Run ldapsearch without -L, so that the file shows whether it is complete`
      : undefined,
  };
}
