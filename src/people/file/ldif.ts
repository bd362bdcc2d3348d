// The `ldif` package reads no trailer of ldapsearch and gives no lines, so this is a reader of our own.

import { compact, uniqBy } from 'es-toolkit';
import { Advice } from '../../base/advice.js';
import { append } from '../../base/collections.js';
import { listSome, quote } from '../../base/text.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { PeopleFile, Person } from '../person.js';
import { linesOf } from './lines.js';
import { mistakeAt, PeopleList } from './people-list.js';

/** The attributes that gerrit.config names under `[ldap]`. The last two may be expressions, as in Gerrit. */
export interface Attributes {
  login: string | undefined;
  username: string | undefined;
  email: string | undefined;
}

interface Entry {
  line: number;
  /** By attribute, in lower case. Each is what follows the first colon. */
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

function* entriesOf(bytes: Buffer): Generator<Entry> {
  let entry: Entry | undefined;
  for (const { text, line } of unfolded(bytes)) {
    if (text === '' && entry) yield entry;
    if (text === '') entry = undefined;
    if (text === '' || text.startsWith('#')) continue;
    const name = /^([a-z\d][\w.-]*)(?:;[^:]*)?:/i.exec(text);
    if (!name?.[1])
      throw mistakeAt(
        line,
        'expected an attribute and a colon. Export the file again, and leave its lines as they are',
      );
    entry ??= { line, values: new Map() };
    const attribute = name[1].toLowerCase();
    if (attribute === 'dn' && entry.values.has('dn'))
      throw mistakeAt(line, 'an entry starts without an empty line before it');
    append(entry.values, attribute, text.slice(name[0].length));
  }
}

function valuesOf({ values, line }: Entry, attribute: string): string[] {
  const decoded = (values.get(attribute.toLowerCase()) ?? []).map((value) => {
    if (value.startsWith('<')) throw mistakeAt(line, `${attribute} is in another file, which idguard does not read`);
    if (!value.startsWith(':')) return value.trim();
    if (!/^: *[A-Za-z\d+/]*={0,2} *$/.test(value))
      throw mistakeAt(line, `${attribute} is not base64, though it has two colons`);
    return Buffer.from(value.slice(1), 'base64').toString().trim();
  });
  return compact(decoded);
}

const FUNCTIONS: Record<string, (value: string) => string> = {
  toLowerCase: lowerCase,
  toUpperCase: (value) => value.toUpperCase(),
  localPart: (value) => value.split('@')[0] ?? '',
};

/** An attribute's values, or the one value of an expression such as ${sAMAccountName.toLowerCase}. */
function evaluate(entry: Entry, expression: string): string[] {
  if (!expression.includes('${')) return valuesOf(entry, expression);
  let isComplete = true;
  const text = expression.replace(/\$\{([^}]*)\}/g, (_, inside: string) => {
    const [attribute = '', ...functions] = inside.split('.');
    const [value] = valuesOf(entry, attribute);
    isComplete &&= value !== undefined;
    return functions.reduce((result, name) => FUNCTIONS[name]?.(result) ?? result, value ?? '');
  });
  return isComplete ? [text] : [];
}

/** Undefined for an entry without a login name, such as a group. */
function personOf(entry: Entry, attributes: Attributes): Person | undefined {
  const { line } = entry;
  const usual = uniqBy([...valuesOf(entry, 'uid'), ...valuesOf(entry, 'sAMAccountName')], lowerCase);
  const [login, ...others] = attributes.login ? valuesOf(entry, attributes.login) : usual;
  if (login === undefined) return undefined;
  if (others.length > 0)
    throw mistakeAt(line, `the entry has several login names, ${listSome([login, ...others], quote)}. Keep one`);
  const [username] = attributes.username ? evaluate(entry, attributes.username) : usual;
  return { line, login, username, emails: evaluate(entry, attributes.email || 'mail') };
}

export function readLdif(bytes: Buffer, attributes: Attributes): PeopleFile {
  const list = new PeopleList();
  const notices: Advice[] = [];
  for (const entry of entriesOf(bytes)) {
    const [change = 'add'] = valuesOf(entry, 'changetype');
    if (change !== 'add') throw mistakeAt(entry.line, `this is a list of changes (${quote(change)}), and no export`);
    const [result = '0'] = entry.values.has('dn') ? [] : valuesOf(entry, 'result');
    if (!result.startsWith('0'))
      notices.push(
        new Advice(
          `the export is incomplete: ldapsearch reports ${quote(result)}. For a size limit, add -E pr=500/noprompt`,
        ),
      );
    const person = personOf(entry, attributes);
    if (person) list.add(person);
  }
  return { people: list.people, notices };
}
