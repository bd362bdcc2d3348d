// This folder decides what is harmful, for every edit, plan and rehearsal, and for the hook. All of it is pure, and none
// of it makes text. This file lists the kinds of harm, as plain data.

import type { AccessRule } from '../gerrit/access-rule.js';
import type { Group } from '../gerrit/group.js';
import type { FinalMode } from '../gerrit/mode.js';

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
  'unknown-settings': object;
  'unread-rules': { why: string };
}

export type HarmKind = keyof HarmDetails;

/** `accounts` are those that the harm concerns. A harm to the whole site has none. */
export type Harm<Kind extends HarmKind = HarmKind> = {
  [Each in Kind]: { kind: Each; accounts: number[] } & HarmDetails[Each];
}[Kind];
