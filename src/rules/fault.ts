import { distinct, Multiset } from '../collections.js';
import { DEFAULT_MODE, type Mode } from '../gerrit/mode.js';
import { displayPath } from '../git/tree.js';
import { isReadable, type Note, type ReadableNote } from '../notes/note.js';
import { quote, show } from '../text.js';
import type { RuleName } from './table.js';

/** A fault of a huge group lists only this many keys and accounts. */
const MOST_LISTED = 1000;

/** What a rule finds, before it is known in which commit, how severe and whether it is new. */
export interface Fault {
  rule: RuleName;
  path: string | null;
  keys: string[];
  accounts: number[];
  message: string;
  fix: string;
  /** With the rule, what makes two faults in different commits the same fault. */
  identity: string;
  /** The parties to a clash. A clash is old if it has only lost parties. */
  members?: string[];
}

export interface RuleContext {
  mode: Mode;
  allowedTlds: readonly string[];
  /** Undefined where that cannot be known. */
  accountExists(account: number): boolean | undefined;
  /** The key that the note with this id had before the change being judged. */
  previousKey?(id: string): string | undefined;
}

export const identityOf = (fault: Fault): string => `${fault.rule} ${fault.identity}`;

/** Tells whether a fault is among these, or is a clash that one of them contains. */
export function coveredBy(oldFaults: Iterable<Fault>): (fault: Fault) => boolean {
  const oldMembers = new Map([...oldFaults].map((fault) => [identityOf(fault), fault.members ?? []]));
  return (fault) => {
    const members = oldMembers.get(identityOf(fault));
    const unmatched = new Multiset(members);
    return members !== undefined && (fault.members ?? []).every((member) => unmatched.take(member));
  };
}

/** The path, keys and accounts of a fault that concerns these notes, the first of them most. */
export function about(notes: readonly Note[]): Pick<Fault, 'path' | 'keys' | 'accounts'> {
  const listed = notes.slice(0, MOST_LISTED);
  return {
    path: notes[0]?.entry.path ?? null,
    keys: listed.flatMap(({ content }) => content.key ?? []),
    accounts: distinct(listed.filter(isReadable).map(({ content }) => content.account)),
  };
}

export const describeNote = ({ content }: ReadableNote): string => `${quote(content.key)} (account ${content.account})`;

export const describeAt = (note: Note): string =>
  `${isReadable(note) ? describeNote(note) : 'the note'} at ${show(displayPath(note.entry.path))}`;

/** A clone does not know the server's mode, so a suggested command carries it. */
export const idguard = (subcommand: string, mode: Mode): string =>
  `idguard ${subcommand}${mode === DEFAULT_MODE ? '' : ` --mode ${mode}`}`;

export const withCommand = (advice: string, command: string | undefined): string =>
  command ? `${advice}: ${command}` : advice;
