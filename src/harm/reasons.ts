/** The values of `--allow`, with the most serious first. */
export const REASONS = [
  'other-account',
  'no-administrator',
  'block-rule',
  'service-user',
  'unsafe-settings',
  'login-problem',
  'partial-export',
  'unseen-edit',
  'unchecked',
] as const;

export type Reason = (typeof REASONS)[number];
