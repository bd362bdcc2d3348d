import type { Mode } from '../gerrit/mode.js';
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
import { noteIdMismatch } from './note-id-mismatch.js';
import { orphanedPreferredEmail } from './orphaned-preferred-email.js';
import { refDeleted } from './ref-deleted.js';
import type { Rule, Severity } from './rule.js';
import { secondLogin } from './second-login.js';
import { secondUsername } from './second-username.js';
import { serviceUserCase } from './service-user-case.js';
import { splitUsername } from './split-username.js';
import { strayFile } from './stray-file.js';
import { unknownAccount } from './unknown-account.js';
import { unknownEmailTld } from './unknown-email-tld.js';
import { unknownServiceUser } from './unknown-service-user.js';
import { unreachableKey } from './unreachable-key.js';
import { unsafeSettings } from './unsafe-settings.js';
import { usernameTakeover } from './username-takeover.js';

export const LEVELS = ['error', 'warning', 'off'] as const;
export type Level = (typeof LEVELS)[number];

const TABLE = {
  'note-id-mismatch': { level: 'error', gerritRefuses: true, note: noteIdMismatch },
  'duplicate-username': { level: 'error', group: duplicateUsername },
  'username-takeover': { level: 'error', update: usernameTakeover },
  'hidden-note': { level: 'error', file: hiddenNote },
  'invalid-note': { level: 'error', gerritRefuses: true, file: invalidNote },
  'unknown-account': { level: 'error', gerritRefuses: true, note: unknownAccount },
  'invalid-email': { level: 'error', gerritRefuses: true, note: invalidEmail },
  'duplicate-email': { level: 'error', gerritRefuses: true, group: duplicateEmail },
  'invalid-password': { level: 'error', gerritRefuses: true, note: invalidPassword },
  'unknown-email-tld': {
    level: (site: { hasGerritConfig: boolean }): Severity => (site.hasGerritConfig ? 'error' : 'warning'),
    gerritRefuses: true,
    note: unknownEmailTld,
  },
  'split-username': { level: 'warning', group: splitUsername },
  'stray-file': { level: 'error', file: strayFile },
  'ref-deleted': { level: 'error', deletion: refDeleted },
  'mass-removal': { level: 'error', removal: massRemoval },
  'login-lost': { level: 'warning', update: loginLost },
  'second-username': { level: 'warning', group: secondUsername },
  'second-login': { level: 'warning', group: secondLogin },
  'invalid-username': { level: 'warning', note: invalidUsername },
  'unreachable-key': { level: 'warning', note: unreachableKey },
  'orphaned-preferred-email': { level: 'warning', account: orphanedPreferredEmail },
  'duplicate-service-user': { level: 'error', serviceUserDb: duplicateServiceUser },
  'invalid-service-user-db': { level: 'error', serviceUserDb: invalidServiceUserDb },
  'service-user-case': {
    level: (site: { mode: Mode }): Severity => (site.mode === 'case-sensitive' ? 'error' : 'warning'),
    serviceUser: serviceUserCase,
  },
  'unknown-service-user': { level: 'warning', serviceUser: unknownServiceUser },
  'unsafe-settings': { level: 'warning', settings: unsafeSettings },
} satisfies Record<string, Rule>;

export type RuleName = keyof typeof TABLE;
export const RULES: Record<RuleName, Rule> = TABLE;
export const RULE_NAMES = Object.keys(RULES) as RuleName[];

/** The rules that are shown one kind of thing. */
export function rulesOn<Kind extends keyof Rule>(kind: Kind): { rule: RuleName; check: NonNullable<Rule[Kind]> }[] {
  return RULE_NAMES.flatMap((rule) => {
    const check = RULES[rule][kind];
    return check ? [{ rule, check }] : [];
  });
}
