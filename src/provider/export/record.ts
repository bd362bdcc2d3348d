// What the formats of an export have in common: lines, records, and the templates that pick values from a record.

import { CannotRun } from '../../base/messages.js';
import { lowerCase } from '../../gerrit/key.js';

/** A row of CSV, an entry of LDIF, or an object in a list of JSON. */
export interface ExportRecord {
  /** The line on which the record starts. For JSON, which may be all on one line, it is the record's number. */
  line: number;
  /** Takes a `normalizeColumnName`. Throws a `LineError` if the values cannot be read. */
  valuesOf(attribute: string): string[];
}

export interface Export {
  format: 'CSV' | 'LDIF' | 'JSON';
  /** Maps the `normalizeColumnName` of each column, or of each attribute of any entry, to its spelling in the file. */
  attributes: Map<string, string>;
  visit(take: (record: ExportRecord) => void): void;
  /** Set if the file shows that people are missing from it. Says why, and how to export them all. */
  whyIncomplete?: string;
  /** A warning about something that may affect the result, but that the file does not show. */
  doubt?: string;
}

/** Normalizes a column's name: lower case, and no spaces, hyphens, underscores or Google's marks like [Required]. */
export const normalizeColumnName = (name: string): string =>
  name.toLowerCase().replace(/\[(required|read only)\]$|[\s_-]/g, '');

/** csvde joins the values of an attribute with semicolons, and Apache Directory Studio with bars. */
export const splitValuesOf = (file: Export, record: ExportRecord, attribute: string): string[] =>
  file.format === 'CSV' ? record.valuesOf(attribute).flatMap((cell) => cell.split(/[;|]/)) : record.valuesOf(attribute);

export class LineError extends CannotRun {
  constructor(
    readonly line: number,
    readonly reason: string,
  ) {
    super(`line ${line}: ${reason}`);
  }
}

/** The lines of a file, each with its number and the offset of its start. */
export function* linesOf(bytes: Buffer): Generator<{ text: string; line: number; offset: number }> {
  const lineEnd = bytes.includes('\n') ? 0x0a : 0x0d;
  for (let offset = 0, line = 1; offset < bytes.length; line++) {
    const found = bytes.indexOf(lineEnd, offset);
    const end = found < 0 ? bytes.length : found;
    const text = bytes.toString('utf8', offset, end > offset && bytes[end - 1] === 0x0d ? end - 1 : end);
    yield { text, line, offset };
    offset = end + 1;
  }
}

// A column or attribute, or a template as in Gerrit's [ldap], such as ${sAMAccountName.toLowerCase}.

const FUNCTIONS = new Map<string, (value: string) => string>([
  ['toLowerCase', lowerCase],
  ['toUpperCase', (value) => value.toUpperCase()],
  ['localPart', (value) => value.split('@')[0] ?? ''],
]);

export interface Template {
  text: string;
  /** The `normalizeColumnName` of each attribute that the template uses. */
  attributes: string[];
  /** A single attribute gives all its values. A template gives one, or none if the record lacks an attribute. */
  valuesOf(record: ExportRecord): string[];
}

export const placeholder = (inside: string): string => `\${${inside}}`;

/** Parses `attribute.function.function`. The functions are taken from the end, because a name may contain dots. */
function parsePlaceholder(inside: string): { attribute: string; apply(value: string): string } {
  const words = inside.split('.');
  const functions = words.splice(words.findLastIndex((word, index) => index === 0 || !FUNCTIONS.has(word)) + 1);
  return {
    attribute: normalizeColumnName(words.join('.')),
    apply: (value) => functions.reduce((result, name) => FUNCTIONS.get(name)?.(result) ?? result, value),
  };
}

export function template(text: string): Template {
  // The pieces at odd indexes are the contents of the placeholders.
  const pieces = text.split(/\$\{([^}]*)\}/).map((piece, index) => (index % 2 === 1 ? parsePlaceholder(piece) : piece));
  if (pieces.length === 1) {
    const attribute = normalizeColumnName(text);
    return { text, attributes: [attribute], valuesOf: (record) => record.valuesOf(attribute) };
  }
  return {
    text,
    attributes: pieces.flatMap((piece) => (typeof piece === 'string' ? [] : piece.attribute)),
    valuesOf(record) {
      const parts = pieces.map((piece) =>
        typeof piece === 'string' ? piece : record.valuesOf(piece.attribute).map(piece.apply)[0],
      );
      return parts.includes(undefined) ? [] : [parts.join('')];
    },
  };
}
