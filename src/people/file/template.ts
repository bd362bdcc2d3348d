// A column or attribute, or a template as in Gerrit's [ldap], such as ${sAMAccountName.toLowerCase}.

import { lowerCase } from '../../gerrit/lower-case.js';
import { type ExportRecord, normalizeColumnName } from './record.js';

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
