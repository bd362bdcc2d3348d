// This folder reads and edits config files as JGit 7 does, which differs from `git config`. This file is the parser.

export interface Section {
  /** Lower-cased. */
  name: string;
  subsection: string | undefined;
  /** The text between the quotes, with its backslashes. */
  spelledSubsection: string | undefined;
  line: number;
  /** The rest of the line after the closing bracket, which JGit treats as a comment. */
  trailer: string;
  variables: Variable[];
}

export interface Variable {
  /** Lower-cased. */
  name: string;
  /** Undefined for `name =`, and empty for a name alone on its line. */
  value: string | undefined;
  line: number;
  /** Later than `line` if the value is continued. */
  lastLine: number;
}

/** The message never quotes the line, which might hold a password. */
export class ConfigSyntaxError extends Error {
  constructor(line: number, reason: string) {
    super(`line ${line}: ${reason}`);
  }
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: Java counts these separators as white space
const JAVA_WHITESPACE = /[\t-\r\x1c-\x20\u1680\u2000-\u2006\u2008-\u200a\u2028\u2029\u205f\u3000]/;
const ESCAPES: Record<string, string> = { t: '\t', b: '\b', n: '\n', '\\': '\\', '"': '"', '\n': '' };
const LOOKALIKES: [RegExp, string][] = [
  [/^(<{7}|>{7}|\|{7})/, 'a merge conflict marker'],
  [/^[\u2018\u2019\u201c-\u201e]/, 'a curly quote'],
  [/^[\u00a0\u2007\u202f]/, 'a no-break space'],
  [/^\ufeff/, 'a byte-order mark'],
  [/^\ufffd/, 'a byte that is not UTF-8 (Latin-1?)'],
  [/^\0/, 'a NUL byte'],
  [/^\r/, 'a carriage return'],
  [/^_/, 'an underscore'],
];

export const isJavaWhitespace = (unit: string): boolean => (unit <= ' ' || unit > '~') && JAVA_WHITESPACE.test(unit);
const isNameUnit = (unit: string): boolean => /[a-zA-Z0-9-]/.test(unit) || (unit > '~' && /[\p{L}\p{Nd}]/u.test(unit));
const isBlank = (unit: string): boolean => unit === ' ' || unit === '\t';
const endsValue = (unit: string): boolean => unit === '\n' || unit === '#' || unit === ';';
const lowerCaseAscii = (name: string): string => name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());

class Parser {
  private readonly sections: Section[] = [];
  private position = 0;
  private line = 1;

  constructor(private readonly text: string) {}

  parse(): Section[] {
    for (;;) {
      this.takeWhile(isJavaWhitespace);
      if (this.next === '') return this.sections;
      if (endsValue(this.next)) this.restOfLine();
      else if (this.next === '[') this.sections.push(this.header());
      else this.variable();
    }
  }

  /** The next UTF-16 code unit, or the empty string at the end of the text. */
  private get next(): string {
    return this.text.charAt(this.position);
  }

  private take(): string {
    const unit = this.next;
    this.position++;
    if (unit === '\n') this.line++;
    return unit;
  }

  private skip(unit: string): boolean {
    return this.next === unit && this.take() === unit;
  }

  private takeWhile(accepts: (unit: string) => boolean): string {
    const start = this.position;
    while (this.next !== '' && accepts(this.next)) this.take();
    return this.text.slice(start, this.position);
  }

  private restOfLine(): string {
    return this.takeWhile((unit) => unit !== '\n');
  }

  private fail(reason: string): never {
    throw new ConfigSyntaxError(this.line, reason);
  }

  private expected(what: string): never {
    const ahead = this.text.slice(this.position, this.position + 7);
    const found = ahead === '' ? 'the end of the file' : LOOKALIKES.find(([pattern]) => pattern.test(ahead))?.[1];
    this.fail(found ? `expected ${what}, found ${found}` : `expected ${what}`);
  }

  private header(): Section {
    this.take();
    const name = lowerCaseAscii(this.takeWhile((unit) => unit === '.' || isNameUnit(unit)));
    let spelledSubsection: string | undefined;
    if (this.takeWhile(isBlank) !== '') {
      if (this.next === ']') this.fail("a space before ']'");
      spelledSubsection = this.quotedSubsection();
      if (isBlank(this.next)) this.fail("a space before ']'");
    }
    if (!this.skip(']')) this.expected("']' to close the section header");
    const subsection = spelledSubsection?.replace(/\\(.)/gs, '$1');
    return { name, subsection, spelledSubsection, line: this.line, trailer: this.restOfLine(), variables: [] };
  }

  private quotedSubsection(): string {
    if (!this.skip('"')) this.expected('a straight double quote in the section header');
    const start = this.position;
    while (!this.skip('"')) {
      if (this.next === '' || this.next === '\n') {
        this.fail('the quote in the section header is not closed (a curly quote or a backslash before it?)');
      }
      if (this.take() === '\\') this.take();
    }
    return this.text.slice(start, this.position - 1);
  }

  private variable(): void {
    const section = this.sections.at(-1) ?? this.expected('a [section] header');
    const { line } = this;
    const name = lowerCaseAscii(this.takeWhile(isNameUnit));
    let value: string | undefined = '';
    if (this.next !== '\n') {
      const hasNoValue = this.takeWhile(isBlank) !== '' && endsValue(this.next);
      if (!hasNoValue && !this.skip('='))
        this.expected(name === '' ? 'a variable name' : "'=' after the variable name");
      value = this.value();
    }
    if (/^[iıİ]nclude$/.test(section.name) && (name !== 'path' || !value)) {
      this.fail('an [include] section takes only a path');
    }
    section.variables.push({ name, value, line, lastLine: this.line });
  }

  private value(): string | undefined {
    let value = '';
    let isQuoted = false;
    const isInlineSpace = (unit: string): boolean => unit !== '\n' && isJavaWhitespace(unit);
    this.takeWhile(isInlineSpace);
    for (;;) {
      const space = this.takeWhile(isInlineSpace);
      if (isQuoted && this.next === '\n') this.fail('a quote in the value is not closed');
      if (this.next === '' || (!isQuoted && endsValue(this.next))) return value === '' ? undefined : value;
      value += space;
      const unit = this.take();
      if (unit === '"') isQuoted = !isQuoted;
      else value += unit === '\\' ? this.escape() : unit;
    }
  }

  private escape(): string {
    if (this.text.startsWith('\r\n', this.position)) this.take();
    return ESCAPES[this.take()] ?? this.fail('an unescaped backslash in the value (write two)');
  }
}

export const parseConfig = (text: string): Section[] => new Parser(text).parse();

export const formatSubsection = (subsection: string): string =>
  `"${/["\\]/.test(subsection) ? subsection.replace(/["\\]/g, '\\$&') : subsection}"`;

export function formatValue(value: string): string {
  if (/^[\w.@+-]*$/.test(value)) return value;
  const escaped = value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
  return /[#;]|^\s|\s$/.test(escaped) ? `"${escaped}"` : escaped;
}
