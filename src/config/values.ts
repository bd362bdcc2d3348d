import { uniq } from 'es-toolkit';
import { isJavaWhitespace, type Section } from './syntax.js';

const MULTIPLIERS: Record<string, number> = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };
const isDecimalDigit = (code: number): boolean => /\p{Nd}/u.test(String.fromCharCode(code));

export function subsectionsOf(sections: Section[], name: string): string[] {
  const wanted = name.toLowerCase();
  return uniq(sections.flatMap((section) => (section.name === wanted ? (section.subsection ?? []) : [])));
}

/** `name` is in lower case. */
export const sectionsNamed = (sections: Section[], name: string, subsection?: string): Section[] =>
  sections.filter((section) => section.name === name && section.subsection === subsection);

/** Returns every value of a variable, in the file's order. The last value is the one in effect. */
export function valuesOf(
  sections: Section[],
  name: string,
  subsection: string | undefined,
  variable: string,
): (string | undefined)[] {
  return sectionsNamed(sections, name.toLowerCase(), subsection)
    .flatMap((section) => section.variables)
    .filter((each) => each.name === variable.toLowerCase())
    .map((each) => each.value);
}

function trim(text: string, isSpace: (unit: string) => boolean): string {
  let start = 0;
  let end = text.length;
  while (start < end && isSpace(text.charAt(start))) start++;
  while (start < end && isSpace(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Java accepts the digits of every script. In Unicode, each script's ten digits are consecutive, starting at zero. */
function toAsciiDigit(unit: string): string {
  const code = unit.charCodeAt(0);
  let zero = code;
  while (isDecimalDigit(zero - 1)) zero--;
  return isDecimalDigit(code) ? String((code - zero) % 10) : unit;
}

/** Parses like JGit's `getInt`. Returns undefined unless the value is a 32-bit integer. */
export function parseInteger(value: string): number | undefined {
  const text = trim(value, isJavaWhitespace);
  const multiplier = /[kmg]$/i.test(text) ? MULTIPLIERS[text.slice(-1).toLowerCase()] : undefined;
  const digits = (multiplier ? trim(text.slice(0, -1), (unit) => unit <= ' ') : text).replace(/[^ -~]/g, toAsciiDigit);
  if (!/^[+-]?\d+$/.test(digits)) return undefined;
  const integer = Number(digits) * (multiplier ?? 1);
  return (integer | 0) === integer ? integer | 0 : undefined;
}

/** A name alone on its line has the empty value, and means true. */
export function parseBoolean(value: string): boolean | undefined {
  if (/^(true|yes|on|1|)$/i.test(value)) return true;
  return /^(false|no|off|0)$/i.test(value) ? false : undefined;
}
