// This folder has a file for each edit command: its syntax, its help, and what it does to a draft. table.ts lists them.

import type { Edit } from '../../advice/idguard.js';
import { distinct } from '../../base/collections.js';
import { CannotRun, quote } from '../../base/messages.js';
import type { Draft } from '../draft/draft.js';

export interface EditOption {
  name: string;
  /** The placeholder for the value, such as `<id>`. Absent if the option takes no value. */
  value?: string;
  description: string;
}

/** Every value that was given for each option. */
export type GivenOptions = Record<string, (string | boolean)[] | undefined>;

/** The edits of a command. Their kind is its name, or that with a suffix, as in `remove-email`. */
export type EditNamed<Name extends string> = Extract<Edit, { kind: Name | `${Name}-${string}` }>;

/** A command on the command line, and in the lines of a plan. */
export interface EditDefinition<Name extends string = string> {
  help: Help;
  /** The last operand may be repeated if it has three dots, and may be left out if it is in square brackets. */
  operands: string[];
  options: EditOption[];
  /** Throws for values that cannot be used. The record of a stopped edit knows its command by the JSON of the result. */
  parse(operands: string[], options: OptionValues): EditNamed<Name>;
  /** For the commit message. */
  summary(edit: EditNamed<Name>): string;
  /** Changes the draft, or throws a `Refusal`. It may run several times, and does no I/O. */
  apply(draft: Draft, edit: EditNamed<Name>): void;
  /** By default, an edit only runs in All-Users. One for All-Projects runs in All-Users only as a line of a plan. */
  repository?(edit: EditNamed<Name>): 'allProjects' | 'either';
}

/** `task` is the heading under which `idguard --help` lists the command. */
export type EditCommand = EditDefinition & { name: string; task: string };

export interface Help {
  summary: string;
  examples: string[];
  /** What the command does, in more words than the summary. */
  description: string;
  /** What people can lose through the command. Every command that can take something away has this field. */
  loses?: string;
}

export const EXAMPLE_SITE = '--gerrit-site /var/gerrit';

export const isAccountNumber = (text: string): boolean => /^\d{1,10}$/.test(text) && Number(text) < 2 ** 31;

export function accountNumber(text: string): number {
  if (isAccountNumber(text)) return Number(text);
  throw new CannotRun(`expected an account number, got ${quote(text)}`);
}

export const accountOption = (description: string, name = 'account'): EditOption => ({
  name,
  value: '<id>',
  description,
});

export class OptionValues {
  constructor(private readonly given: GivenOptions) {}

  all(name: string): string[] {
    return (this.given[name] ?? []).map(String);
  }

  optional(name: string): string | undefined {
    const values = distinct(this.all(name));
    if (values.length > 1) throw new CannotRun(`--${name} is given more than once`);
    return values[0];
  }

  flag(name: string): true | undefined {
    return this.optional(name) === undefined ? undefined : true;
  }

  required(name: string): string {
    const value = this.optional(name);
    if (value === undefined) throw new CannotRun(`--${name} is missing`);
    return value;
  }

  account(name = 'account'): number {
    return accountNumber(this.required(name));
  }
}
