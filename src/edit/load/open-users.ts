// Opens All-Users for an edit or for a plan, and reads the parts of it that they need.

import { idguardCommand } from '../../advice/idguard.js';
import { flatMap } from '../../base/collections.js';
import { requireMemory } from '../../base/memory.js';
import { Findings } from '../../check/findings.js';
import { createNotesCheck, type NotesCheck, ruleContext } from '../../check/notes-check.js';
import { accountsOf } from '../../gerrit/note.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { Needs } from '../needs.js';
import type { Branch, OpenBranch } from './branch.js';
import { chooseMode, type ModeChoice, type ModeQuestion } from './mode.js';
import { loadNotes } from './notes.js';
import { accountsChangedSince } from './plan-base.js';
import type { Scanned } from './scan.js';
import { loadSiblingServiceUsers } from './service-users.js';
import type { Stored, StoredNotes, StoredServiceUsers } from './stored.js';

/** The approximate memory needed to look up the notes of one action, or those related to one fault. */
const BYTES_PER_LOOKUP = 5000;

export interface OpenOptions extends ModeQuestion {
  /** The commit that the plan which is being applied was made from. */
  planBase?: string;
}

/** All-Users, opened and with its mode chosen. No batch or cluster has been loaded yet. */
export interface OpenUsers {
  check: NotesCheck;
  mode: ModeChoice;
  serviceUsers: StoredServiceUsers;
  /** The branch of serviceuser.db, if it may be written. */
  siblingBranches: Branch[];
  changedSincePlan: ReadonlySet<number>;
  /** Adds the accounts to some loaded notes: both their own accounts and those that the needs name. */
  withAccounts(notes: StoredNotes, needs: Needs[]): Promise<Stored>;
}

export async function openUsers({ site, tip, objects }: OpenBranch, options: OpenOptions): Promise<OpenUsers> {
  const { planBase } = options;
  const index = site.openNotes(tip.commit.tree, 'accepted', objects);
  const accounts = accountsIn(site);
  const { serviceUsers, branches } = await loadSiblingServiceUsers(site, index);
  const changedSincePlan = planBase ? await accountsChangedSince(site, index, planBase) : new Set<number>();
  const mode = await chooseMode(site, tip, index, options);
  // A mistyped number is refused whatever the level of unknown-account is.
  const context = ruleContext(site, mode.forRules, (account) => accounts.refs.exists(account));
  return {
    check: createNotesCheck(new Findings(site), index, accounts, mode.forActions ?? site.mode),
    mode,
    serviceUsers,
    siblingBranches: branches,
    changedSincePlan,
    async withAccounts(notes, needs) {
      const stored = await accounts.read(flatMap(needs, (each) => each.accounts ?? []).concat(accountsOf(notes.notes)));
      await accounts.addSettings(
        stored,
        flatMap(needs, (each) => each.accountsWithSettings ?? []),
      );
      const command: Stored['command'] = (each) => idguardCommand(site, each);
      return { ...notes, site, command, accounts: stored, serviceUsers, changedSincePlan, context };
    },
  };
}

/** Reads the notes and accounts for these needs, and for the faults that the scan has found. */
export async function readNeeded(users: OpenUsers, needs: Needs[], scanned: Scanned): Promise<Stored> {
  requireMemory(BYTES_PER_LOOKUP * (needs.length + scanned.needingAttention.length + scanned.suspects.size));
  return users.withAccounts(await loadNotes(users.check.index, needs, scanned), needs);
}
