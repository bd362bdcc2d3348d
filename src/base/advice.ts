/** A sentence, and the commands that carry it out. They are kept apart so that no command is ever wrapped. */
export class Advice {
  readonly commands: string[];

  /** A command that cannot be printed is undefined, and then none is given. */
  constructor(
    readonly text: string,
    ...commands: (string | undefined)[]
  ) {
    this.commands = commands.includes(undefined) ? [] : (commands as string[]);
  }

  toJSON(): string {
    return this.commands.length > 0 ? `${this.text}: ${this.commands.join(' && ')}` : this.text;
  }
}

export function shellWord(word: string): string {
  return /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}

export const shellLine = (words: readonly string[]): string => words.map(shellWord).join(' ');

type OptionValue = string | number | true | undefined;

/** The words of an idguard command, in which no value can pass for an option. */
export function commandWords(
  name: string,
  operands: string[] = [],
  options: Record<string, OptionValue> = {},
): string[] {
  const flags = Object.entries(options).flatMap(([option, value]) => {
    if (value === undefined) return [];
    if (value === true) return `--${option}`;
    return String(value).startsWith('-') ? `--${option}=${value}` : [`--${option}`, String(value)];
  });
  return operands.some((word) => word.startsWith('-'))
    ? [name, ...flags, '--', ...operands]
    : [name, ...operands, ...flags];
}
