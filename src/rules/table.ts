import type { Mode } from '../gerrit/mode.js';

export const LEVELS = ['error', 'warning', 'off'] as const;
export type Level = (typeof LEVELS)[number];
export type Severity = Exclude<Level, 'off'>;

const DEFAULT_LEVELS = {
  'note-id-mismatch': 'error',
  'duplicate-username': 'error',
  'username-takeover': 'error',
  'hidden-note': 'error',
  'invalid-note': 'error',
  'unknown-account': 'error',
  'invalid-email': 'error',
  'duplicate-email': 'error',
  'invalid-password': 'error',
  'unknown-email-tld': 'warning',
  'split-username': 'warning',
  'stray-file': 'warning',
  'ref-deleted': 'error',
  'duplicate-service-user': 'error',
  'invalid-service-user-db': 'error',
  'service-user-case': 'warning',
  'unknown-service-user': 'warning',
} as const;

export type RuleName = keyof typeof DEFAULT_LEVELS;

export const RULE_NAMES = Object.keys(DEFAULT_LEVELS) as RuleName[];

export function defaultLevel(rule: RuleName, mode: Mode): Level {
  return rule === 'service-user-case' && mode === 'case-sensitive' ? 'error' : DEFAULT_LEVELS[rule];
}
