// This folder has the rules, as pure functions with one file each. This table gives each rule its name, its default
// level and its kind of input. The hooks, `check` and the edits all use it.

import { compact } from 'es-toolkit';
import { flatMap, groupBy } from '../base/collections.js';
import { foldedName, nameSchemeOf } from '../gerrit/key.js';
import { accountOf, accountsOf, conflictsWithKey, isReadable, type Note, type ReadableNote } from '../gerrit/note.js';
import { hasWellFormedPath } from '../gerrit/placement.js';
import { accountSequenceBehind, missingAccountSequence } from './account-sequence.js';
import { duplicateEmail } from './duplicate-email.js';
import { duplicateServiceUser } from './duplicate-service-user.js';
import { duplicateUsername } from './duplicate-username.js';
import { hiddenNote } from './hidden-note.js';
import { invalidEmail } from './invalid-email.js';
import { invalidNote } from './invalid-note.js';
import { invalidPassword } from './invalid-password.js';
import { invalidServiceUserDb } from './invalid-service-user-db.js';
import { invalidUsername } from './invalid-username.js';
import { loginLost } from './login-lost.js';
import { massRemoval } from './mass-removal.js';
import { RULE_NAMES, type RuleName } from './names.js';
import { noAdministrator } from './no-administrator.js';
import { noteIdMismatch } from './note-id-mismatch.js';
import { orphanedPreferredEmail } from './orphaned-preferred-email.js';
import { refDeleted } from './ref-deleted.js';
import type { FaultDetails, Grouping, Rule, RuleContext, RuleResult } from './rule.js';
import { sameFullName } from './same-full-name.js';
import { secondLogin } from './second-login.js';
import { secondUsername } from './second-username.js';
import { serviceUserCase } from './service-user-case.js';
import { splitUsername } from './split-username.js';
import { strandedServiceUser } from './stranded-service-user.js';
import { strayFile } from './stray-file.js';
import { unknownAccount } from './unknown-account.js';
import { unknownEmailTld } from './unknown-email-tld.js';
import { unknownServiceUser } from './unknown-service-user.js';
import { unreachableKey } from './unreachable-key.js';
import { unreadableAccount } from './unreadable-account.js';
import { unsafeSettings } from './unsafe-settings.js';
import { splitNames, usernameTakeover } from './username-takeover.js';

export const LEVELS = ['error', 'warning', 'off'] as const;
export type Level = (typeof LEVELS)[number];

export const RULES: Record<RuleName, Rule> = {
  'note-id-mismatch': { title: 'wrong note ID', level: 'error', gerritRefuses: true, note: noteIdMismatch },
  'duplicate-username': { title: 'duplicate username', level: 'error', group: duplicateUsername },
  'username-takeover': {
    title: 'username taken from another account',
    level: 'error',
    update: (update, context) => [...usernameTakeover(update), ...splitNames(update, context)],
  },
  'hidden-note': { title: 'external ID that Gerrit loses at a restart', level: 'error', file: hiddenNote },
  'invalid-note': { title: 'unreadable external ID', level: 'error', gerritRefuses: true, file: invalidNote },
  'unknown-account': {
    title: 'account that does not exist',
    level: 'error',
    gerritRefuses: true,
    note: unknownAccount,
  },
  'invalid-email': { title: 'invalid email address', level: 'error', gerritRefuses: true, note: invalidEmail },
  'duplicate-email': {
    title: 'email address on several accounts',
    level: 'error',
    gerritRefuses: true,
    group: duplicateEmail,
  },
  'invalid-password': { title: 'invalid HTTP password', level: 'error', gerritRefuses: true, note: invalidPassword },
  'unknown-email-tld': {
    title: 'unknown top-level domain',
    level: (site) => (site.hasGerritConfig ? 'error' : 'warning'),
    gerritRefuses: true,
    note: unknownEmailTld,
  },
  'split-username': { title: 'login name and username on different accounts', level: 'warning', group: splitUsername },
  'stray-file': { title: 'file that is not a note', level: 'error', file: strayFile },
  'ref-deleted': { title: 'deletion of the branch', level: 'error', deletion: refDeleted },
  'mass-removal': { title: 'deletion of most external IDs', level: 'error', removal: massRemoval },
  'login-lost': { title: 'lost login', level: 'warning', update: loginLost },
  'second-username': { title: 'several usernames on one account', level: 'warning', group: secondUsername },
  'second-login': { title: 'several login names on one account', level: 'warning', group: secondLogin },
  'invalid-username': { title: 'invalid username', level: 'warning', note: invalidUsername },
  'unreachable-key': { title: 'external ID that no login can use', level: 'warning', note: unreachableKey },
  'orphaned-preferred-email': {
    title: 'preferred email address on no external ID',
    level: 'warning',
    account: orphanedPreferredEmail,
  },
  'duplicate-service-user': { title: 'duplicate service user', level: 'error', serviceUserDb: duplicateServiceUser },
  'invalid-service-user-db': {
    title: 'unreadable serviceuser.db',
    level: 'error',
    serviceUserDb: invalidServiceUserDb,
  },
  'service-user-case': {
    title: 'service user entry in the wrong case',
    level: (site) => (site.mode === 'case-sensitive' ? 'error' : 'warning'),
    serviceUser: serviceUserCase,
  },
  'unknown-service-user': {
    title: 'service user without an account',
    level: 'warning',
    serviceUser: unknownServiceUser,
  },
  'stranded-service-user': {
    title: 'service user without an active creator or a valid owner',
    level: 'warning',
    serviceUserOwners: strandedServiceUser,
  },
  'unsafe-settings': { title: 'unsafe settings in gerrit.config', level: 'warning', settings: unsafeSettings },
  'no-administrator': { title: 'no administrator who can log in', level: 'warning', administrators: noAdministrator },
  'missing-account-sequence': { title: 'missing account sequence', level: 'warning', sequence: missingAccountSequence },
  'account-sequence-behind': {
    title: 'account sequence that is behind',
    level: 'warning',
    sequence: accountSequenceBehind,
  },
  'unreadable-account': { title: 'account that Gerrit cannot load', level: 'warning', accountFile: unreadableAccount },
  'same-full-name': {
    title: 'accounts with the same full name',
    level: 'warning',
    isOffByDefault: true,
    people: sameFullName,
  },
};

/** Returns the rules that take one of these kinds of input. */
export const rulesOfKind = (...kinds: (keyof Rule)[]): RuleName[] =>
  RULE_NAMES.filter((rule) => kinds.some((kind) => RULES[rule][kind]));

const checksOfKind = <Kind extends keyof Rule>(kind: Kind): { rule: RuleName; check: NonNullable<Rule[Kind]> }[] =>
  rulesOfKind(kind).map((rule) => ({ rule, check: RULES[rule][kind] as NonNullable<Rule[Kind]> }));

// Runs the rules of table.ts, and labels each fault with the name of its rule.

/** What a rule has found, before it is known whether it is new and how severe. */
export interface Fault extends FaultDetails {
  rule: RuleName;
  /** All the notes that the group rule was given. */
  group?: ReadableNote[];
}

const FILE_RULES = checksOfKind('file');
const NOTE_RULES = checksOfKind('note');
export const GROUP_RULES = checksOfKind('group');

const listOf = (result: RuleResult): FaultDetails[] => (Array.isArray(result) ? result : compact([result]));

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
  for (const { rule, check } of FILE_RULES) {
    const details = check(note, context);
    if (details) faults.push({ rule, ...details });
  }
  if (!isReadable(note) || !hasWellFormedPath(note)) return faults;
  for (const { rule, check } of NOTE_RULES) {
    const details = check(note, context);
    if (details) faults.push({ rule, ...details });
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
      .flatMap(([, group]) => listOf(check(group, context, ofAccount)).map((details) => ({ rule, group, ...details }))),
  );
}

type CheckKind = Exclude<keyof Rule, 'title' | 'level' | 'isOffByDefault' | 'gerritRefuses' | 'group'>;

/** Runs all the rules of one kind on the given input. */
export function faultsOf<K extends CheckKind>(kind: K, ...input: Parameters<NonNullable<Rule[K]>>): Fault[] {
  return flatMap(RULE_NAMES, (rule) => {
    const check = RULES[rule][kind] as ((...args: typeof input) => RuleResult) | undefined;
    return check ? listOf(check(...input)).map((details) => ({ rule, ...details })) : [];
  });
}

/** True if the note has the key that the fault's hint would write. */
export const isInWayOfHint = (note: ReadableNote, { notes: [faultyNote], fix: { newKey } }: Fault): boolean =>
  newKey !== undefined &&
  note.entry.path !== faultyNote?.entry.path &&
  conflictsWithKey(note, newKey, faultyNote && accountsOf([faultyNote])[0]);
