import { compact } from 'es-toolkit';
import { groupBy, sortedUnique } from '../../base/collections.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameLink, nameOf } from '../../gerrit/key.js';
import { attemptsOf } from '../../gerrit/login/attempts.js';
import { type ComparedLogin, compareLogins, type SiteChange } from '../../gerrit/login/compare.js';
import { AFTER_REPAIR, LoginSite } from '../../gerrit/login/login-site.js';
import type { Attempt } from '../../gerrit/login/types.js';
import { accountOf, isUsername, type Note, type ReadableNote } from '../../gerrit/note.js';
import { isExternalId } from '../../gerrit/placement.js';
import { FEW_NOTES, type SiteState } from '../../gerrit/site-state.js';
import { mapAll } from '../../site/stored-state.js';
import { type Draft, type DraftContext, isOnlyMigrated } from '../draft/draft.js';
import { migrationChangesLogins } from '../open/scan.js';

/** Shows `after` and the site that the edit starts from, as their logins see them. */
export function sitesOf(edit: DraftContext, after: SiteState, secretsOf?: Set<number>): SiteChange {
  const { site, base, mode, migratesTo } = edit;
  const stored = edit.unpushed?.onServer ?? base;
  // gerrit.config may already name the new mode. If no note has to move, the site really is in that mode.
  const isMigratedAlready = migratesTo === site.mode && !edit.notesToMigrate?.length && !edit.undo;
  const old = { logins: site.logins, secretsOf, mode: isMigratedAlready ? site.mode : mode.beforeEdit };
  const oldLogins = site.settingsSwitch()?.from;
  return {
    before: new LoginSite(stored, { ...old, logins: oldLogins ?? site.logins }),
    withNewSettingsOnly: oldLogins && new LoginSite(stored, old),
    after: new LoginSite(after, { ...old, mode: migratesTo ?? mode.forRules }),
  };
}

/** The site as a login sees it, before and after the changes of a finished draft. */
export class Comparison implements SiteChange {
  readonly before: LoginSite;
  readonly withNewSettingsOnly: LoginSite | undefined;
  readonly after: LoginSite;
  /** The site after a later migration to case-insensitive usernames. */
  readonly migrated: LoginSite;
  readonly survivorOf: (account: number) => number;
  /** The accounts that are merged into each survivor. */
  readonly closedInto: ReadonlyMap<number, number[]>;
  /** The accounts that lose or change a note, or whose account.config is edited. */
  readonly edited: ReadonlySet<number>;
  /** The accounts whose notes change, and all that share a name or an email address with those notes. */
  readonly concerned: number[];
  /** The names of service users, in lower case, that a changed note has. */
  readonly names = new Set<string>();
  /** SSH keys and tokens matter where a username changes hands, or where an account is left without a web login. */
  readonly secretsOf = new Set<number>();

  constructor(readonly draft: Draft) {
    const { mode, migratesTo, unpushed, extension, serviceUsers } = draft.context;
    const { logins } = draft.rules;
    const { secretsOf } = this;
    const sites = sitesOf(draft.context, draft, secretsOf);
    this.before = sites.before;
    this.withNewSettingsOnly = sites.withNewSettingsOnly;
    this.after = sites.after;
    const stored = this.before.state;
    this.migrated = new LoginSite(draft, { logins, secretsOf, mode: 'case-insensitive' }, AFTER_REPAIR);
    this.survivorOf = draft.survivorOf;
    this.closedInto = groupBy(draft.merges.keys(), draft.survivorOf);

    const movesMatter = migrationChangesLogins(migratesTo, logins);
    const histories = draft.histories.filter((history) => movesMatter || !isOnlyMigrated(history, mode.forRules));
    const removed = compact(histories.map(({ original }) => original))
      .concat(unpushed?.removed ?? [])
      .filter(isExternalId);
    const added = compact(histories.map(({ latest }): Note | undefined => latest))
      .concat(unpushed?.added ?? [])
      .filter(isExternalId);
    const named = [...draft.accounts.edited.keys(), ...draft.merges.keys(), ...draft.closed.keys()];
    this.edited = new Set([...removed.map(accountOf), ...named]);
    for (const account of named) secretsOf.add(account).add(draft.survivorOf(account));

    const concerned = new Set([...this.edited, ...secretsOf, ...added.map(accountOf)]);
    const largeGroups = new Set<readonly Note[]>();
    const isNew = (group: readonly Note[]): boolean =>
      group.length <= FEW_NOTES || largeGroups.size < largeGroups.add(group).size;
    const addNeighbours = (notes: ReadableNote[], freesNames: boolean): unknown =>
      mapAll(notes, ({ content: { key, email, scheme } }) => {
        if (scheme && serviceUsers.hasInAnyCase(nameOf(key))) this.names.add(nameLink(key));
        for (const group of [stored.withNameOf(key), email === undefined ? [] : stored.withEmail(email)].filter(isNew))
          for (const note of group) {
            concerned.add(accountOf(note));
            if (freesNames && scheme === 'username') secretsOf.add(accountOf(note));
          }
      });
    addNeighbours(removed, true);
    addNeighbours(added, false);
    for (const note of secretsOf.size > 0 ? added.filter(isUsername) : [])
      if (stored.withNameOf(note.content.key).length > 0) secretsOf.add(accountOf(note));
    // A newly stored email address blocks a login to another account that sends the same address.
    for (const email of extension?.accountsSending ? emailsOf(added) : [])
      for (const account of extension?.accountsSending?.(email) ?? []) concerned.add(account);
    this.concerned = sortedUnique(concerned);
  }

  /** The notes that the account has before the edit, whether or not Gerrit finds them. */
  storedOf(account: number): ReadableNote[] {
    return this.before.state.ofAccount(account);
  }

  attemptsOn(account: number, notes: ReadableNote[]): Attempt[] {
    const known = this.draft.context.extension?.attemptsOn?.(this, account, notes);
    return known ?? attemptsOf(this.withNewSettingsOnly ?? this.before, notes);
  }

  /** This assumes that the directory, the provider and people's clients keep sending the same values. */
  changesOf(account: number): ComparedLogin[] {
    const changes = compareLogins(this, account, this.attemptsOn(account, this.storedOf(account)));
    const keepsWebLogin = changes.some(({ attempt, result }) => attempt.way === 'web' && result === 'own');
    if (keepsWebLogin || !this.edited.has(account) || this.secretsOf.has(account)) return changes;
    this.secretsOf.add(account);
    return this.changesOf(account);
  }
}
