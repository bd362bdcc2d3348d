/** A sentence, and the commands that carry it out. They are kept apart so that no command is ever wrapped. */
export class Advice {
  readonly commands: string[];

  /** Pass undefined for a command that cannot be printed. The advice then has no commands at all. */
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
