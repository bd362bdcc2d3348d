// The `ldif` package reads no trailer of ldapsearch and gives no lines, so this is a reader of our own.

import { compact, memoize } from 'es-toolkit';
import { Advice } from '../../base/advice.js';
import { append } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import { linesOf } from './lines.js';
import { type Export, mistakeAt, plainName } from './record.js';

interface Entry {
  line: number;
  /** By the plain name of each attribute. Each is what follows the first colon. */
  values: Map<string, string[]>;
}

export function isLdif(bytes: Buffer): boolean {
  for (const { text } of linesOf(bytes)) if (!/^(#| |$)/.test(text)) return /^(dn|version|search|ref):/i.test(text);
  return false;
}

/** Folded lines joined, each with the number of its first. */
function* unfolded(bytes: Buffer): Generator<{ text: string; line: number }> {
  let current = { text: '', line: 0 };
  let line = 0;
  for (const { text } of linesOf(bytes)) {
    line++;
    if (text.startsWith(' ') && current.text !== '' && text.trim() !== '') current.text += text.slice(1);
    else {
      yield current;
      current = { text: text.trim() === '' ? '' : text, line };
    }
  }
  yield current;
  yield { text: '', line };
}

function* entriesOf(bytes: Buffer, plainNameOf: (attribute: string) => string): Generator<Entry> {
  let entry: Entry | undefined;
  for (const { text, line } of unfolded(bytes)) {
    if (text === '' && entry) yield entry;
    if (text === '') entry = undefined;
    if (text === '' || text.startsWith('#')) continue;
    const name = /^([a-z\d][\w.-]*)(?:;[^:]*)?:/i.exec(text);
    if (!name?.[1]) {
      const cure = text.startsWith('Press [size]') ? 'with -E pr=500/noprompt' : 'and do not edit its lines';
      throw mistakeAt(line, `expected an attribute and a colon. Export the file again, ${cure}`);
    }
    entry ??= { line, values: new Map() };
    const attribute = plainNameOf(name[1]);
    if (attribute === 'dn' && entry.values.has('dn'))
      throw mistakeAt(line, 'an entry starts without an empty line before it');
    append(entry.values, attribute, text.slice(name[0].length));
  }
}

function valuesOf({ values, line }: Entry, attribute: string): string[] {
  const decoded = (values.get(attribute) ?? []).map((value) => {
    if (value.startsWith('<'))
      throw mistakeAt(line, `the value of ${attribute} refers to another file, which idguard does not read`);
    if (!value.startsWith(':')) return value.trim();
    if (!/^: *[A-Za-z\d+/]*={0,2} *$/.test(value))
      throw mistakeAt(line, `the value of ${attribute} follows two colons, but is not base64`);
    return Buffer.from(value.slice(1), 'base64').toString().trim();
  });
  return compact(decoded);
}

export function openLdif(bytes: Buffer): Export {
  const attributes = new Map<string, string>();
  const notices: Advice[] = [];
  const plainNameOf = memoize(plainName);
  for (const entry of entriesOf(bytes, plainNameOf)) {
    const [change = 'add'] = valuesOf(entry, 'changetype');
    if (change !== 'add')
      throw mistakeAt(entry.line, `the file is a list of changes (changetype ${quote(change)}), not an export`);
    const [result = '0'] = entry.values.has('dn') ? [] : valuesOf(entry, 'result');
    const cure = 'If the cause is a size limit, export again with -E pr=500/noprompt';
    if (!result.startsWith('0'))
      notices.push(new Advice(`the export is incomplete: ldapsearch reports ${quote(result)}. ${cure}`));
    if (entry.values.has('dn')) for (const attribute of entry.values.keys()) attributes.set(attribute, attribute);
  }
  for (const written of (plainNameOf.cache as Map<string, string>).keys())
    if (attributes.has(plainName(written))) attributes.set(plainName(written), written);
  const visit: Export['visit'] = (take) => {
    for (const entry of entriesOf(bytes, plainNameOf))
      if (entry.values.has('dn')) take({ line: entry.line, valuesOf: (attribute) => valuesOf(entry, attribute) });
  };
  return { format: 'LDIF', attributes, visit, notices };
}
