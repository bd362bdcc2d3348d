import { decodeFile } from './encoding.js';
import { formatSubsection, formatValue, parseConfig, type Section } from './syntax.js';
import { sectionsNamed } from './values.js';

const BEFORE_COMMENT = /^(?:\\.|"(?:\\.|[^"\\])*"|[^"\\#;])*/s;

/** A config file that is edited line by line, so that all other bytes stay unchanged. */
export class ConfigText {
  private readonly lines: (string | undefined)[];
  private readonly sections: Section[];
  private readonly carriageReturn: string;

  /** Throws if the bytes are not a valid config file. */
  constructor(bytes: Buffer, decode = decodeFile) {
    this.lines = bytes.toString('latin1').split('\n');
    this.sections = parseConfig(decode(bytes));
    this.carriageReturn = bytes.includes('\r\n') ? '\r' : '';
  }

  get bytes(): Buffer {
    return Buffer.from(this.lines.filter((line) => line !== undefined).join('\n'), 'latin1');
  }

  renameSection(name: string, from: string, to: string): this {
    for (const { line } of sectionsNamed(this.sections, name, from)) {
      this.lines[line - 1] = this.lines[line - 1]?.replace(/"(?:[^"\\]|\\.)*"/s, () => asBytes(formatSubsection(to)));
    }
    return this;
  }

  removeSection(name: string, subsection: string): this {
    for (const { line, variables } of sectionsNamed(this.sections, name, subsection))
      this.erase(line, variables.at(-1)?.lastLine ?? line);
    return this;
  }

  /** Returns the lines of a section without its header, with one character for each byte. */
  bodyOf(name: string, subsection: string): string {
    const lines = sectionsNamed(this.sections, name, subsection).flatMap(({ line, variables }) =>
      this.lines.slice(line, variables.at(-1)?.lastLine ?? line),
    );
    return lines.map((line) => `${line}\n`).join('');
  }

  /** Replaces all values of the variable with `value`, or removes them if it is undefined. The section must exist. */
  set(name: string, subsection: string | undefined, variable: string, value: string | undefined): this {
    const sections = sectionsNamed(this.sections, name, subsection);
    const old = sections.flatMap(({ variables }) => variables).filter((each) => each.name === variable.toLowerCase());
    const last = old.at(-1);
    const oldText = last ? this.lines.slice(last.line - 1, last.lastLine).join('\n') : '';
    const comment = oldText.replace(BEFORE_COMMENT, '');
    for (const { line, lastLine } of old) this.erase(line, lastLine);
    if (value === undefined) return this;
    const text = asBytes(`\t${variable} = ${formatValue(value)}`) + (comment ? ` ${comment}` : this.carriageReturn);
    const header = (sections[0] as Section).line - 1;
    if (last) this.lines[last.line - 1] = text;
    else this.lines[header] += `\n${text}`;
    return this;
  }

  private erase(first: number, last: number): void {
    this.lines.fill(undefined, first - 1, last);
    // If the file's last line is erased, the line before it keeps its line ending.
    if (last >= this.lines.length) this.lines[this.lines.length - 1] = '';
  }
}

const asBytes = (text: string): string => Buffer.from(text).toString('latin1');

/** Adds lines after a file's last byte, with the file's own line ends. */
export function appendLines(file: Buffer, lines: string[]): Buffer {
  const all = [...(file.length > 0 && file.at(-1) !== 0x0a ? [''] : []), ...lines, ''];
  return Buffer.concat([file, Buffer.from(all.join(file.includes('\r\n') ? '\r\n' : '\n'))]);
}
