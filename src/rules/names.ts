// The API exports these types, so this file imports nothing whose declarations need the types of Node.

export const RULE_NAMES = [
  'note-id-mismatch',
  'duplicate-username',
  'username-takeover',
  'hidden-note',
  'invalid-note',
  'unknown-account',
  'invalid-email',
  'duplicate-email',
  'invalid-password',
  'unknown-email-tld',
  'split-username',
  'stray-file',
  'ref-deleted',
  'mass-removal',
  'login-lost',
  'second-username',
  'second-login',
  'invalid-username',
  'unreachable-key',
  'orphaned-preferred-email',
  'duplicate-service-user',
  'invalid-service-user-db',
  'service-user-case',
  'unknown-service-user',
  'stranded-service-user',
  'unsafe-settings',
  'no-administrator',
  'missing-account-sequence',
  'account-sequence-behind',
  'unreadable-account',
  'same-full-name',
] as const;
export type RuleName = (typeof RULE_NAMES)[number];

export type Severity = 'error' | 'warning';
