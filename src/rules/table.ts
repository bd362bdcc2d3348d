// This folder has the rules, as pure functions with one file each. This table gives each rule its name, its default
// level and its kind of input. The hooks, `check` and the edits all use it.

import { HARMS } from '../harm/table.js';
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
import { missingAccountSequence } from './missing-account-sequence.js';
import { RULE_NAMES, type RuleName } from './names.js';
import { noAdministrator } from './no-administrator.js';
import { noteIdMismatch } from './note-id-mismatch.js';
import { orphanedPreferredEmail } from './orphaned-preferred-email.js';
import { refDeleted } from './ref-deleted.js';
import type { Rule } from './rule.js';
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
import { unsafeSettings } from './unsafe-settings.js';
import { splitNames, usernameTakeover } from './username-takeover.js';

export const LEVELS = ['error', 'warning', 'off'] as const;
export type Level = (typeof LEVELS)[number];

export const RULES: Record<RuleName, Rule> = {
  'note-id-mismatch': { title: 'wrong note ID', level: 'error', gerritRefuses: true, note: noteIdMismatch },
  'duplicate-username': { title: 'duplicate username', level: 'error', group: duplicateUsername },
  'username-takeover': {
    title: 'username taken from another account',
    level: HARMS['enters-other'].hook,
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
    level: HARMS['inactive-creator'].hook,
    serviceUserOwners: strandedServiceUser,
  },
  'unsafe-settings': { title: 'unsafe settings in gerrit.config', level: 'warning', settings: unsafeSettings },
  'no-administrator': { title: 'no administrator who can log in', level: 'warning', administrators: noAdministrator },
  'missing-account-sequence': { title: 'missing account sequence', level: 'warning', sequence: missingAccountSequence },
};

/** Returns the rules that take one kind of input, each with its check. */
export function rulesOfKind<Kind extends keyof Rule>(kind: Kind): { rule: RuleName; check: NonNullable<Rule[Kind]> }[] {
  return RULE_NAMES.flatMap((rule) => {
    const check = RULES[rule][kind];
    return check ? [{ rule, check }] : [];
  });
}
