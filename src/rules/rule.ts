import type { Edit } from '../advice/edit.js';
import type { Account } from '../gerrit/account.js';
import type { NameScheme } from '../gerrit/key.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import type { Mode } from '../gerrit/mode.js';
import type { Note, NoteChanges, ReadableNote, Unreadable } from '../gerrit/note.js';

/** How to mend a fault. */
export interface Hint {
  text: string;
  /** The report adds what the edit needs to run where the user stands. */
  run?: Edit;
  /** The accounts that the report gives a `lookup` command for. */
  looksUp?: number[];
  /** The external ID that needs another name, which the report gives a pusher the command for. */
  renames?: ReadableNote;
  /** A path whose bytes have to change, which the report gives git commands for. */
  touch?: string;
  /** The edits that give an account back the logins that it has lost. */
  restores?: Edit[];
  /** An account without any external ID. An edit in a clone only knows that it exists if the clone has its ref. */
  emptyAccount?: number;
  /** The number with which the account sequence has to start, which the report gives git's command for. */
  startsSequenceAt?: number;
  /** A setting under `[auth]`, which the report gives git's command for. Without a value, it is removed. */
  sets?: { name: string; value: string | undefined };
  /** The key that the command writes. It is not given if another note has that. */
  claims?: string;
}

/** What a rule says of a fault. */
export interface FaultDetails {
  /** The notes that it is about, the first of them most. */
  notes: readonly Note[];
  message: string;
  /** The message without what it adds on a running Gerrit. */
  summary?: string;
  fix: Hint;
  /** With the rule, what makes faults in two trees the same fault. It goes into the problem's ID, and so do `parties`. */
  identity: string;
  /** Keeps the identity out of that ID. */
  isIdentitySecret?: boolean;
  /** Who takes part in a clash. It is the same clash as long as nobody joins it. */
  parties?: string[];
  /** True of a bad value, which stays the same fault only while it keeps its key or its account. */
  followsNote?: boolean;
  /** Makes it an error, unless the rule's level is set. */
  isError?: boolean;
  /** True of settings that a firewall may make safe. They are never more than a warning by default. */
  dependsOnNetwork?: boolean;
  /** Where these are not the notes' own. */
  path?: string;
  names?: string[];
  accounts?: number[];
}

export interface RuleContext {
  mode: Mode;
  allowedTlds: readonly string[];
  logins: LoginSettings;
  /** Undefined where that cannot be known. */
  accountExists(account: number): boolean | undefined;
  /** The key that the note with this id had before the change being judged. */
  previousKey?(id: string): string | undefined;
}

export const GROUPINGS = ['name', 'email', 'account'] as const;
export type Grouping = (typeof GROUPINGS)[number];

/** All that a scan remembers of a note. */
export interface Holder {
  account: number;
  scheme: NameScheme | undefined;
}

/** A rule on the notes that share a name in any case, an email or an account. */
export interface GroupRule {
  by: Grouping;
  /** A scan reads a group again only if this holds of two of its notes. */
  mayClash(left: Holder, right: Holder): boolean;
  /** Picks the notes for which the rule also needs all others of their name and their account. */
  alsoNeeds?(notes: ReadableNote[]): ReadableNote[];
  check(group: ReadableNote[], context: RuleContext, ofAccount: (account: number) => ReadableNote[]): FaultDetails[];
}

/** A rule that an account.config keeps if one of the account's notes bears it out. */
export interface AccountRule {
  concerns(account: Account): boolean;
  isMetBy(account: Account, note: ReadableNote): boolean;
  describe(account: Account): FaultDetails;
}

/** The whole of an update, from the old tip to the new. */
export interface NotesUpdate extends NoteChanges {
  /** The new tree's notes of the accounts that lose a note, and of the names that are lost. */
  remaining: ReadableNote[];
  /** True if the key was there before, and so is only moved, or if a commit of its own freed the name. */
  mayTake(note: ReadableNote): boolean;
  /** False if all its notes come back, as in a migration. */
  mayLose(account: number): boolean;
  /** Undefined where that cannot be known. */
  isActive(account: number): boolean | undefined;
}

/** How much an update deletes, from the old tip to the new. */
export interface Removal {
  /** The number of notes that go and do not come back. */
  deleted: number;
  addsNotes: boolean;
  /** The number of notes in the old tree, or a lower bound that is large enough for the rules. */
  notesBefore: number;
}

export interface ServiceUserEntry {
  name: string;
  /** All the entries of the file. */
  registered: ReadonlySet<string>;
  /** The `username:` notes of the name, in any case. */
  usernames: ReadableNote[];
  hasWebLogin(account: number): boolean;
}

/** The accounts that have administrateServer through Gerrit's own groups. */
export interface AdministratorLogins {
  accounts: number[];
  canLogIn(account: number): boolean;
}

export interface AccountSequence {
  exists: boolean;
  highestAccount(): number;
}

export type Severity = 'error' | 'warning';

/** A row of the table of rules. The name of its function says what the rule is shown. */
export interface Rule {
  /** What the rule finds, in a few words, for totals and cross-references. */
  title: string;
  level: Severity | ((site: { mode: Mode; hasGerritConfig: boolean }) => Severity);
  /** True if Gerrit's own check refuses every push while the tree has such a fault. */
  gerritRefuses?: boolean;
  /** Each file of the notes tree. */
  file?(note: Note, context: RuleContext): FaultDetails | undefined;
  /** Each readable note that is in its place. */
  note?(note: ReadableNote, context: RuleContext): FaultDetails | undefined;
  group?: GroupRule;
  account?: AccountRule;
  update?(update: NotesUpdate, context: RuleContext): FaultDetails[];
  removal?(removal: Removal): FaultDetails[];
  deletion?(): FaultDetails;
  serviceUserDb?(db: { names: string[] } | Unreadable): FaultDetails[];
  serviceUser?(entry: ServiceUserEntry): FaultDetails | undefined;
  /** What gerrit.config says. No hook runs such a rule. */
  settings?(logins: LoginSettings): FaultDetails[];
  /** These two concern the site as a whole. Only `check` runs them, and only on the server. */
  administrators?(administrators: AdministratorLogins): FaultDetails | undefined;
  sequence?(sequence: AccountSequence): FaultDetails | undefined;
}
