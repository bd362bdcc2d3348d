// This folder has the rules, as pure functions. This table gives each rule its name, its default level and its kind of
// input. The hooks, `check` and the edits all use it.

import { compact } from 'es-toolkit';
import { flatMap, groupBy } from '../base/collections.js';
import { foldedName, nameSchemeOf } from '../gerrit/key.js';
import { accountOf, accountsOf, conflictsWithKey, isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { hasWellFormedPath } from '../gerrit/placement.js';
import { accountSequenceBehind, missingAccountSequence } from './account-sequence.js';
import { massRemoval, refDeleted } from './deletions.js';
import { duplicateEmail } from './duplicate-email.js';
import { duplicateUsername } from './duplicate-username.js';
import { invalidEmail, unknownEmailTld } from './email-address.js';
import { invalidNote } from './invalid-note.js';
import { invalidPassword } from './invalid-password.js';
import { invalidUsername } from './invalid-username.js';
import { loginLost } from './login-lost.js';
import { hiddenNote, strayFile } from './misplaced-file.js';
import { RULE_NAMES, type RuleName } from './names.js';
import { noAdministrator } from './no-administrator.js';
import { noteIdMismatch } from './note-id-mismatch.js';
import { orphanedPreferredEmail } from './orphaned-preferred-email.js';
import type { FaultDetails, FaultWithNotes, Grouping, Rule, RuleContext, RuleResult } from './rule.js';
import { sameFullName } from './same-full-name.js';
import { secondLogin, secondUsername } from './second-name.js';
import { duplicateServiceUser, invalidServiceUserDb } from './service-user-db.js';
import { serviceUserCase, unknownServiceUser } from './service-user-entry.js';
import { splitUsername } from './split-username.js';
import { strandedServiceUser } from './stranded-service-user.js';
import { unknownAccount } from './unknown-account.js';
import { unreachableKey } from './unreachable-key.js';
import { unreadableAccount } from './unreadable-account.js';
import { unsafeSettings } from './unsafe-settings.js';
import { splitNames, usernameTakeover } from './username-takeover.js';

export const LEVELS = ['error', 'warning', 'off'] as const;
export type Level = (typeof LEVELS)[number];

type Traits = Omit<Rule, 'title' | 'level'>;

const error = (title: string, traits: Traits): Rule => ({ title, level: 'error', ...traits });
const warning = (title: string, traits: Traits): Rule => ({ title, level: 'warning', ...traits });

export const RULES: Record<RuleName, Rule> = {
  'note-id-mismatch': error('wrong note ID', { gerritRefuses: true, note: noteIdMismatch }),
  'duplicate-username': error('duplicate username', { group: duplicateUsername }),
  'username-takeover': error('username taken from another account', {
    update: (update, context) => [...usernameTakeover(update), ...splitNames(update, context)],
  }),
  'hidden-note': error('external ID that Gerrit loses at a restart', { file: hiddenNote }),
  'invalid-note': error('unreadable external ID', { gerritRefuses: true, file: invalidNote }),
  'unknown-account': error('account that does not exist', { gerritRefuses: true, note: unknownAccount }),
  'invalid-email': error('invalid email address', { gerritRefuses: true, note: invalidEmail }),
  'duplicate-email': error('email address on several accounts', { gerritRefuses: true, group: duplicateEmail }),
  'invalid-password': error('invalid HTTP password', { gerritRefuses: true, note: invalidPassword }),
  'unknown-email-tld': {
    title: 'unknown top-level domain',
    level: (site) => (site.hasGerritConfig ? 'error' : 'warning'),
    gerritRefuses: true,
    note: unknownEmailTld,
  },
  'split-username': warning('login name and username on different accounts', { group: splitUsername }),
  'stray-file': error('file that is not a note', { file: strayFile }),
  'ref-deleted': error('deletion of the branch', { deletion: refDeleted }),
  'mass-removal': error('deletion of most external IDs', { removal: massRemoval }),
  'login-lost': warning('lost login', { update: loginLost }),
  'second-username': warning('several usernames on one account', { group: secondUsername }),
  'second-login': warning('several login names on one account', { group: secondLogin }),
  'invalid-username': warning('invalid username', { note: invalidUsername }),
  'unreachable-key': warning('external ID that no login can use', { note: unreachableKey }),
  'orphaned-preferred-email': warning('preferred email address on no external ID', { account: orphanedPreferredEmail }),
  'duplicate-service-user': error('duplicate service user', { serviceUserDb: duplicateServiceUser }),
  'invalid-service-user-db': error('unreadable serviceuser.db', { serviceUserDb: invalidServiceUserDb }),
  'service-user-case': {
    title: 'service user entry in the wrong case',
    level: (site) => (site.mode === 'case-sensitive' ? 'error' : 'warning'),
    serviceUser: serviceUserCase,
  },
  'unknown-service-user': warning('service user without an account', { serviceUser: unknownServiceUser }),
  'stranded-service-user': warning('service user without an active creator or a valid owner', {
    serviceUserOwners: strandedServiceUser,
  }),
  'unsafe-settings': warning('unsafe settings in gerrit.config', { settings: unsafeSettings }),
  'no-administrator': warning('no administrator who can log in', { administrators: noAdministrator }),
  'missing-account-sequence': warning('missing account sequence', { sequence: missingAccountSequence }),
  'account-sequence-behind': warning('account sequence that is behind', { sequence: accountSequenceBehind }),
  'unreadable-account': warning('account that Gerrit cannot load', { accountFile: unreadableAccount }),
  'same-full-name': warning('accounts with the same full name', { isOffByDefault: true, people: sameFullName }),
};

/** Returns the rules that take one of these kinds of input. */
export const rulesOfKind = (...kinds: (keyof Rule)[]): RuleName[] =>
  RULE_NAMES.filter((rule) => kinds.some((kind) => RULES[rule][kind]));

const checksOfKind = <Kind extends keyof Rule>(kind: Kind): { rule: RuleName; check: NonNullable<Rule[Kind]> }[] =>
  rulesOfKind(kind).map((rule) => ({ rule, check: RULES[rule][kind] as NonNullable<Rule[Kind]> }));

// Runs the rules of table.ts, and labels each fault with the name of its rule.

/** What a rule has found, before it is known whether it is new and how severe. */
export interface Fault extends FaultWithNotes {
  rule: RuleName;
  /** All the notes that the group rule was given. */
  group?: ReadableNote[];
}

const FILE_RULES = checksOfKind('file');
const FILE_AND_NOTE_RULES = [...FILE_RULES, ...checksOfKind('note')];
export const GROUP_RULES = checksOfKind('group');

const listOf = (result: RuleResult): FaultDetails[] => (Array.isArray(result) ? result : compact([result]));

export const faultOf = (rule: RuleName, details: FaultDetails): Fault => ({ rule, notes: [], ...details });

export const identityOf = (fault: Fault): string => `${fault.rule} ${fault.identity}`;
export const pathOf = (fault: Fault): string | undefined => fault.path ?? fault.notes[0]?.entry.path;

export const keysOf = ({ names = [], notes }: Fault): string[] => [
  ...names,
  ...notes.flatMap(({ content }) => content.key ?? []),
];

export const accountsInFault = ({ accounts, notes }: Fault): number[] => accounts ?? accountsOf(notes);

/** The faults that one note has by itself. */
export function noteFaults(note: Note, context: RuleContext): Fault[] {
  const faults: Fault[] = [];
  const rules = isReadable(note) && hasWellFormedPath(note) ? FILE_AND_NOTE_RULES : FILE_RULES;
  for (const { rule, check } of rules) {
    const details = check(note as ReadableNote, context);
    if (details) faults.push({ rule, notes: [note], ...details });
  }
  return faults;
}

function groupOf({ content: { key, email, account } }: ReadableNote, by: Grouping): string | number | undefined {
  if (by === 'name') return nameSchemeOf(key) && foldedName(key);
  return by === 'email' ? email : account;
}

/** Runs the group rules. A group is only checked if `isComplete` says that `notes` has all of its members. */
export function groupFaults(
  notes: ReadableNote[],
  context: RuleContext,
  isComplete: (note: ReadableNote, by: Grouping) => boolean = () => true,
): Fault[] {
  const inPlace = notes.filter(hasWellFormedPath);
  const byAccount = groupBy(inPlace, accountOf);
  const ofAccount = (account: number): ReadableNote[] => byAccount.get(account) ?? [];
  return GROUP_RULES.flatMap(({ rule, check: { by, check } }) =>
    [...groupBy(inPlace, (note) => groupOf(note, by))]
      .filter(([value, group]) => value !== undefined && group.length > 1 && isComplete(group[0] as ReadableNote, by))
      .flatMap(([, group]) =>
        listOf(check(group, context, ofAccount)).map((details) => ({ rule, group, notes: group, ...details })),
      ),
  );
}

type CheckKind = Exclude<keyof Rule, 'title' | 'level' | 'isOffByDefault' | 'gerritRefuses' | 'group'>;

/** Runs all the rules of one kind on the given input. */
export function faultsOf<K extends CheckKind>(kind: K, ...input: Parameters<NonNullable<Rule[K]>>): Fault[] {
  return flatMap(RULE_NAMES, (rule) => {
    const check = RULES[rule][kind] as ((...args: typeof input) => RuleResult) | undefined;
    return check ? listOf(check(...input)).map((details) => faultOf(rule, details)) : [];
  });
}

/** True if the note has the key that the fault's hint would write. */
export const isInWayOfHint = (note: ReadableNote, { notes: [faultyNote], fix: { newKey } }: Fault): boolean =>
  newKey !== undefined &&
  note.entry.path !== faultyNote?.entry.path &&
  conflictsWithKey(note, newKey, faultyNote && accountsOf([faultyNote])[0]);
