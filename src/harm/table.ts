import type { Harm, HarmKind } from './harm.js';
import { REASONS, type Reason } from './reasons.js';

/**
 * An edit or a plan is refused, and a rehearsal fails, for any harm whose reason is not allowed. `hook` is the level at
 * which the hook's rules report the harm in a push.
 */
export const HARMS = {
  'enters-other': { reason: 'other-account', hook: 'error' },
  'controls-other': { reason: 'other-account' },
  'wrong-owner': { reason: 'other-account' },
  'no-administrator': { reason: 'no-administrator', hook: 'error' },
  'leaves-group': { reason: 'block-rule' },
  'leaves-ldap-groups': { reason: 'block-rule' },
  'ldap-restriction-ends': { reason: 'block-rule' },
  'service-user-locked-out': { reason: 'service-user' },
  'entry-deleted': { reason: 'service-user' },
  'entry-detached': { reason: 'service-user' },
  'entry-not-updated': { reason: 'service-user' },
  'inactive-creator': { reason: 'service-user', hook: 'warning' },
  'unknown-owner': { reason: 'service-user', hook: 'warning' },
  'unsafe-settings': { reason: 'unsafe-settings' },
  'login-problem': { reason: 'login-problem' },
  'missing-people': { reason: 'partial-export' },
  'unreadable-people': { reason: 'partial-export' },
  'global-refdb': { reason: 'unseen-edit' },
  'cached-refs': { reason: 'unseen-edit' },
  replica: { reason: 'unseen-edit' },
  'not-owner': { reason: 'unseen-edit' },
  'old-mode': { reason: 'unseen-edit' },
  'unread-config': { reason: 'unseen-edit' },
  'unknown-settings': { reason: 'unchecked' },
  'unread-rules': { reason: 'unchecked' },
} as const satisfies Record<HarmKind, { reason: Reason; hook?: 'error' | 'warning' }>;

export const reasonOf = ({ kind }: Harm): Reason => HARMS[kind].reason;

/** Returns the reasons of these harms, with the most serious first. */
export function reasonsOf(harms: Harm[]): Reason[] {
  const reasons = new Set(harms.map(reasonOf));
  return REASONS.filter((reason) => reasons.has(reason));
}

/** What the user has agreed to with `--allow`. */
export class Allowed {
  private readonly forAccounts = new Set<`${Reason} ${number}`>();

  /** `everywhere` are the reasons on the command line. */
  constructor(private readonly everywhere: readonly Reason[] = []) {}

  /** Adds the reasons on a line of a plan, which only cover the accounts of that line. */
  add(reasons: readonly Reason[], accounts: number[]): void {
    for (const reason of reasons) for (const account of accounts) this.forAccounts.add(`${reason} ${account}`);
  }

  covers(harm: Harm): boolean {
    const reason = reasonOf(harm);
    // A line cannot accept for all accounts that the export is incomplete.
    const accounts = reason === 'partial-export' ? [] : harm.accounts;
    return this.everywhere.includes(reason) || accounts.some((account) => this.forAccounts.has(`${reason} ${account}`));
  }
}
