import { Multiset } from '../collections.js';
import type { Mode } from '../gerrit/mode.js';
import { emailTerm, keyTerm } from '../name-index/terms.js';
import type { NoteEntry } from '../notes/directory.js';
import { isInPlace, isReadable, type Note, type ReadableNote } from '../notes/note.js';
import type { NotesReader } from '../notes/reader.js';
import { claimedEmail, claimsName } from '../rules/clash-rules.js';
import { type Fault, identityOf, type RuleContext } from '../rules/fault.js';
import { noteFaults } from '../rules/note-rules.js';

function claimsOf(note: ReadableNote, mode: Mode): [claim: string, term: number][] {
  const { key, account } = note.content;
  const email = claimedEmail(note, mode);
  const claims: [string, number][] = claimsName(note) ? [[`${account} key ${key}`, keyTerm(key)]] : [];
  if (email !== undefined) claims.push([`${account} email ${email}`, emailTerm(email)]);
  return claims;
}

/** These faults are about a value, which stays the same fault when its note is renamed or given to another account. */
const FOLLOW_THEIR_VALUE = ['unknown-account', 'invalid-email', 'unknown-email-tld', 'invalid-password'];

function ownersOf(fault: Fault): string[] {
  return [`key ${fault.keys[0]}`, `account ${fault.accounts[0]}`].map((owner) => `${identityOf(fault)} ${owner}`);
}

/** The old side of a difference between two trees. What the new side merely carries over from it is not new. */
export class RemovedNotes {
  readonly faultIdentities = new Set<string>();
  readonly byId = new Map<string, ReadableNote>();
  private readonly faults = new Multiset<string>();
  private readonly owners = new Set<string>();
  private readonly claims = new Multiset<string>();

  private constructor(private readonly context: RuleContext) {}

  static async read(reader: NotesReader, entries: NoteEntry[], context: RuleContext): Promise<RemovedNotes> {
    const removed = new RemovedNotes(context);
    for await (const notes of reader.read(entries)) for (const note of notes) removed.add(note);
    return removed;
  }

  /** Each old fault excuses one fault on the new side. */
  excuses(fault: Fault): boolean {
    const hasSameOwner =
      !FOLLOW_THEIR_VALUE.includes(fault.rule) || ownersOf(fault).some((owner) => this.owners.has(owner));
    return hasSameOwner && this.faults.take(identityOf(fault));
  }

  /** The terms of the name and email that an added note claims, unless a removed note made the same claim. */
  newTerms(note: ReadableNote): number[] {
    return claimsOf(note, this.context.mode).flatMap(([claim, term]) => (this.claims.take(claim) ? [] : term));
  }

  private add(note: Note): void {
    for (const fault of noteFaults(note, this.context)) {
      const identity = identityOf(fault);
      this.faults.add(identity);
      this.faultIdentities.add(identity);
      if (FOLLOW_THEIR_VALUE.includes(fault.rule)) for (const owner of ownersOf(fault)) this.owners.add(owner);
    }
    if (!isReadable(note) || !isInPlace(note)) return;
    this.byId.set(note.entry.id ?? '', note);
    for (const [claim] of claimsOf(note, this.context.mode)) this.claims.add(claim);
  }
}
