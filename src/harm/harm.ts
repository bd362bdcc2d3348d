// This folder decides what is harmful, for every edit, plan and rehearsal, and for the hook. All of it is pure, and none
// of it makes text. This file lists the kinds of harm, as plain data, and the reason for `--allow` that each has.
import type { AccessRule, Group } from '../gerrit/group.js';
import type { FinalMode } from '../gerrit/key.js';
import { REASONS, type Reason } from './reasons.js';

/** A block or deny rule, and the project that has it. */
export interface Restriction {
  project: string;
  rule: AccessRule;
}

interface HarmDetails {
  /** The login of the first account's owner leads to the second account. */
  'enters-other': { name: string };
  /** The owners of this service user entry can manage the account. */
  'controls-other': { entry: string };
  /** A person in the export logs in to an account that is, or may be, somebody else's. */
  'wrong-owner': { name: string };
  /**
   * The accounts are the administrators who can log in today. `group` is a Gerrit group that has the capability, and
   * `external` has the groups that lose their members. `survivor` is the account that an administrator is merged into.
   */
  'no-administrator': { group: Group | undefined; external: Group[]; survivor: number | undefined };
  /**
   * The owner of the first account uses the second, which is not in `groups`. Without `restriction`, a project could
   * not be read.
   */
  'leaves-group': { groups: Group[]; restriction: Restriction | undefined };
  /** The account can still log in, but no longer has the login name by which Gerrit finds its LDAP groups. */
  'leaves-ldap-groups': { restriction: Restriction };
  'ldap-restriction-ends': object;
  'service-user-locked-out': { entry: string };
  'entry-deleted': { entry: string };
  /** An undo renames the entry, while the account keeps the username. */
  'entry-detached': { entry: string };
  /** The edit cannot write the changes that serviceuser.db in `dir` needs. */
  'entry-not-updated': { entry: string; dir: string };
  /** The serviceuser plugin rejects commits, because neither the creator nor an owner is active. */
  'inactive-creator': { entry: string; creator: number; owner: string | undefined };
  /** The owner is no group, so that nobody can manage the service user. */
  'unknown-owner': { entry: string; owner: string };
  'unsafe-settings': object;
  'login-problem': { name: string };
  /** The accounts are active and have a web login, and are not in the export. There are `total` such accounts. */
  'missing-people': { total: number };
  'unreadable-people': { records: number };
  'global-refdb': object;
  'cached-refs': { cache: 'cached-refdb' | 'reftable' };
  replica: object;
  'not-owner': { dir: string };
  /** Gerrit runs in a mode in which it does not find the migrated external IDs, or may do so. */
  'old-mode': { to: FinalMode; isRunning: boolean };
  /** gerrit.config has changed since Gerrit was started. */
  'unread-config': object;
  /** Gerrit activates the closed account at its next login, unless the directory refuses that login. */
  'activated-by-login': object;
  'unknown-settings': object;
  'unread-rules': { why: string };
}

export type HarmKind = keyof HarmDetails;

/** `accounts` are those that the harm concerns. A harm to the whole site has none. */
export type Harm<Kind extends HarmKind = HarmKind> = {
  [Each in Kind]: { kind: Each; accounts: number[] } & HarmDetails[Each];
}[Kind];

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
  'activated-by-login': { reason: 'unchecked' },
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
