import type { CommandContext } from '../advice/command-context.js';
import type { Edit } from '../advice/idguard.js';
import type { Account } from '../gerrit/account.js';
import type { FileProblem } from '../gerrit/account-settings.js';
import type { Mode, NameScheme } from '../gerrit/key.js';
import type { LoginSettings } from '../gerrit/login/settings.js';
import type { Note, NoteChanges, ReadableNote, Unreadable } from '../gerrit/note.js';
import type { SiteState } from '../gerrit/site-state.js';
import type { StrandedServiceUser } from '../harm/logins.js';
import type { Severity } from './names.js';

/** How to fix a fault. */
export interface Hint {
  text: string;
  /** The edit that fixes the fault. The report adds the options that it needs to run in the user's repository. */
  run?: Edit;
  /** Any other commands for an admin. */
  commands?(site: CommandContext): (string | undefined)[];
  /** The external ID that needs another name. The report prints the command for the person who pushed. */
  noteToRename?: ReadableNote;
  /** A file whose content has to change. The report prints the git commands for that. */
  fileToChange?: string;
  /** The files that a push has overwritten or deleted. The report prints the git commands that restore them. */
  filesToRestore?: readonly Note[];
  /** The edits that give an account back the logins that it has lost. */
  restoringEdits?: Edit[];
  /** An account without any external ID. An edit in a clone only knows that it exists if the clone has its ref. */
  emptyAccount?: number;

  /** A setting under `[auth]` to change, or to remove if it has no value. The report prints the git command. */
  setting?: { name: string; value: string | undefined };
  /** The key that `run` writes. The command is not offered if another note already has that key. */
  newKey?: string;
}

/** A fault as a rule returns it. */
export interface FaultDetails {
  /** The notes that the fault is about, with the main one first. By default, the note that was checked, if any. */
  notes?: readonly Note[];
  message: string;
  /** The message without its remark about a running Gerrit. */
  summary?: string;
  fix: Hint;
  /**
   * Faults in two trees are the same if they have the same rule and identity. The problem's ID is made from this and
   * from `parties`.
   */
  identity: string;
  /** Keeps the identity out of the problem's ID. */
  isIdentitySecret?: boolean;
  /** The members of a conflict, such as accounts or spellings. The fault only counts as new if it gains a member. */
  parties?: string[];
  /** True for an invalid value in a note. It only remains the same fault while the note keeps its key or account. */
  followsNote?: boolean;
  /** Makes the fault an error, unless a level is configured for the rule. */
  isError?: boolean;
  /** True for settings that a firewall may make safe. An audit reports them as a warning. */
  dependsOnNetwork?: boolean;
  /** The number of external IDs that a tree entry hides. The fault is new to a baseline if that number has grown. */
  hidden?: number;
  /** `path` and `accounts` override those of the notes. `names` are listed in addition to the notes' keys. */
  path?: string;
  names?: string[];
  accounts?: number[];
}

export type FaultWithNotes = FaultDetails & { notes: readonly Note[] };

/** A rule finds no fault, one, or several. */
export type RuleResult = FaultDetails | FaultDetails[] | undefined;

export interface RuleContext {
  mode: Mode;
  allowedTlds: readonly string[];
  logins: LoginSettings;
  /** Undefined where that cannot be known. */
  accountExists(account: number): boolean | undefined;
  /** True for an edit on the server, whose command names each external ID that it gives to another account. */
  areMovesIntended?: boolean;
  /** Returns the key that the note with this note ID had before the change that is being checked. */
  previousKey?(id: string): string | undefined;
}

export const GROUPINGS = ['name', 'email', 'account'] as const;
export type Grouping = (typeof GROUPINGS)[number];

/** All that a scan remembers of a note. */
export interface Holder {
  account: number;
  scheme: NameScheme | undefined;
}

/** A rule for the notes that share a name in any case, an email address or an account. */
export interface GroupRule {
  by: Grouping;
  /** A quick filter: a scan only reads a group's notes again if this is true for two of them. */
  mayClash(left: Holder, right: Holder): boolean;
  /** Selects the notes for which the rule also needs all other notes with the same name or account. */
  alsoNeeds?(notes: ReadableNote[]): ReadableNote[];
  check(group: ReadableNote[], context: RuleContext, ofAccount: (account: number) => ReadableNote[]): RuleResult;
}

/** A whole update of the ref, from the old tip to the new one. */
export interface NotesUpdate extends NoteChanges {
  /** The new tree. */
  after: SiteState;
  /** True if the note may overwrite another: its key already existed and only moves, or a commit freed the name. */
  mayOverwrite(note: ReadableNote): boolean;
  /** False if all the account's removed notes are added again, as in a migration. */
  mayLose(account: number): boolean;
  /** Undefined where that cannot be known. */
  isActive(account: number): boolean | undefined;
}

/** How much an update deletes, from the old tip to the new. */
export interface Removal {
  /** The number of notes that are removed and not added again. */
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

/** Who can take over a service user: an active administrator's username, and the group of the administrators. */
export interface Successor {
  creator: string;
  owner: string;
}

export interface AccountSequence {
  /** The ref's blob, and the number in it, which may be NaN. */
  stored: { oid: string; next: number } | undefined;
  highestAccount: number;
}

/** A row of the table of rules. The property that holds the rule's check determines which input the rule gets. */
export interface Rule {
  /** What the rule finds, in a few words, for totals and cross-references. */
  title: string;
  level: Severity | ((site: { mode: Mode; hasGerritConfig: boolean }) => Severity);
  /** True if the rule only runs once it is given a level, or is named with --rule. */
  isOffByDefault?: boolean;
  /** True if Gerrit's own check refuses every push while the tree has such a fault. */
  gerritRefuses?: boolean;
  /** Each file of the notes tree. */
  file?(note: Note, context: RuleContext): FaultDetails | undefined;
  /** Each readable note whose path has the right form. */
  note?(note: ReadableNote, context: RuleContext): FaultDetails | undefined;
  group?: GroupRule;
  /** An account's account.config, with its notes. */
  account?(account: Account, notes: ReadableNote[]): FaultDetails | undefined;
  accountFile?(account: number, error: FileProblem): FaultDetails;
  people?(withSameName: Account[]): FaultDetails | undefined;
  update?(update: NotesUpdate, context: RuleContext): FaultDetails[];
  removal?(removal: Removal): FaultDetails | undefined;
  deletion?(): FaultDetails;
  serviceUserDb?(db: { names: string[] } | Unreadable): RuleResult;
  serviceUser?(entry: ServiceUserEntry): FaultDetails | undefined;
  serviceUserOwners?(harm: StrandedServiceUser, successor: Successor | undefined): FaultDetails;
  /** Checks the settings in gerrit.config. No hook runs such a rule. */
  settings?(logins: LoginSettings): FaultDetails[];
  /** `administrators` and `sequence` concern the whole site. `check` runs them only on the server. */
  administrators?(accounts: number[], canAnyLogIn: boolean): FaultDetails | undefined;
  sequence?(sequence: AccountSequence): FaultDetails | undefined;
}
