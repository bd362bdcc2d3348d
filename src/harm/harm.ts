// This folder decides what is harmful, for every edit, plan and rehearsal, and for the hook. All of it is pure, and none
// of it makes text. This file lists the kinds of harm, as plain data, and the reason for `--allow` that each has.
import type { AccessRule, Group } from '../gerrit/group.js';
import type { FinalMode } from '../gerrit/key.js';

/** A block or deny rule, and the project that has it. */
export interface Restriction {
  project: string;
  rule: AccessRule;
}

/**
 * The values of `--allow` with the most serious first, and the kinds of harm that each covers. An edit or a plan is
 * refused, and a rehearsal fails, for any harm whose reason is not allowed.
 */
const KINDS_BY_REASON = {
  'other-account': ['enters-other', 'controls-other', 'wrong-owner'],
  'no-administrator': ['no-administrator'],
  'block-rule': ['leaves-group', 'leaves-ldap-groups', 'ldap-restriction-ends'],
  'service-user': [
    'service-user-locked-out',
    'entry-deleted',
    'entry-detached',
    'entry-not-updated',
    'inactive-creator',
    'unknown-owner',
  ],
  'unsafe-settings': ['unsafe-settings'],
  'login-problem': ['login-problem'],
  'partial-export': ['missing-people', 'unreadable-people'],
  'unseen-edit': ['global-refdb', 'cached-refs', 'replica', 'not-owner', 'old-mode', 'unread-config'],
  unchecked: ['activated-by-login', 'unknown-settings', 'unread-rules'],
} as const;

export type Reason = keyof typeof KINDS_BY_REASON;
export type HarmKind = (typeof KINDS_BY_REASON)[Reason][number];
export const REASONS = Object.keys(KINDS_BY_REASON) as Reason[];

/** The further fields of the kinds that have any, and what the kinds mean. */
interface HarmDetails extends Record<HarmKind, object> {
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
  'login-problem': { name: string };
  /** The accounts are active and have a web login, and are not in the export. There are `total` such accounts. */
  'missing-people': { total: number };
  'unreadable-people': { records: number };
  'cached-refs': { cache: 'cached-refdb' | 'reftable' };
  'not-owner': { dir: string };
  /** Gerrit runs in a mode in which it does not find the migrated external IDs, or may do so. */
  'old-mode': { to: FinalMode; isRunning: boolean };
  /** gerrit.config has changed since Gerrit was started. */
  'unread-config': object;
  /** Gerrit activates the closed account at its next login, unless the directory refuses that login. */
  'activated-by-login': object;
  'unread-rules': { why: string };
}

/** `accounts` are those that the harm concerns. A harm to the whole site has none. */
export type Harm<Kind extends HarmKind = HarmKind> = {
  [Each in Kind]: { kind: Each; accounts: number[] } & HarmDetails[Each];
}[Kind];

const REASON_BY_KIND = new Map(REASONS.flatMap((reason) => KINDS_BY_REASON[reason].map((kind) => [kind, reason])));

export const reasonOf = ({ kind }: Harm): Reason => REASON_BY_KIND.get(kind) as Reason;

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
