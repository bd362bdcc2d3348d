import { compact, once } from 'es-toolkit';
import { flatMap, groupBy, sortedUnique, subtract } from '../../../base/collections.js';
import { emailsOf } from '../../../gerrit/account.js';
import { foldedName } from '../../../gerrit/key.js';
import { attemptsOf } from '../../../gerrit/login/attempts.js';
import type { ComparedLogin, SiteChange } from '../../../gerrit/login/compare.js';
import { compareLogins } from '../../../gerrit/login/compare.js';
import { LoginSite, movedToRightNoteIds } from '../../../gerrit/login/login-site.js';
import type { Attempt } from '../../../gerrit/login/types.js';
import type { Mode } from '../../../gerrit/mode.js';
import { accountOf, isReadable, isUsername, isWebLogin, type Note, type ReadableNote } from '../../../gerrit/note.js';
import { isStray } from '../../../gerrit/placement.js';
import { attemptsOfPeople, peopleUsingAccount } from '../../../people/attempts.js';
import { type AccountSource, accountSource, accountsIn } from '../../../site/accounts/accounts.js';
import { settingsSwitchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import { type Draft, isOnlyMigrated } from '../../act/draft.js';
import { handlingOf } from '../../handling.js';
import type { OpenEdit } from '../../load/load.js';
import { migrationChangesLogins, migrationOf } from '../../needs.js';

/** What the comparison needs to know of an edit, or of a plan that is being made. */
export type ComparedEdit = Pick<OpenEdit, 'common' | 'mode' | 'hasNotesToMigrate' | 'owners'>;

interface EditedSites extends SiteChange {
  /** The site after a later migration to case-insensitive usernames, if that migration is still to come. */
  migrated?(): LoginSite;
}

/** The site as a login sees it, before and after the edit. */
export interface BeforeAndAfter extends EditedSites {
  survivorOf(account: number): number;
  /** The accounts that lose or change a note, or whose account.config is edited. */
  editedAccounts: number[];
  /** The edited accounts and all that share a name or an email address with them, each with its stored notes. */
  concerned: Map<number, ReadableNote[]>;
  /** What becomes of the logins of each concerned account. */
  changes: Map<number, ComparedLogin[]>;
  /** The concerned accounts, and those that had no notes before the edit. */
  mayGainLogins: number[];
  /** Returns the logins that the account's owner would try. `notes` are the account's notes before the edit. */
  attemptsOn(account: number, notes: ReadableNote[]): Attempt[];
}

const readableNotesIn = (notes: (Note | undefined)[]): ReadableNote[] =>
  compact(notes)
    .filter(isReadable)
    .filter((note) => !isStray(note));

function concernedAccounts(
  stored: ReadableNote[],
  touched: ReadableNote[],
  editedAccounts: number[],
): Map<number, ReadableNote[]> {
  const names = new Set(touched.map(({ content }) => foldedName(content.key)));
  const emails = new Set(emailsOf(touched));
  const near = stored.filter(({ content }) => names.has(foldedName(content.key)) || emails.has(content.email ?? ''));
  const notesOf = groupBy(stored, accountOf);
  const owners = [...touched, ...near].map(accountOf).filter((account) => notesOf.has(account));
  const accounts = sortedUnique([...editedAccounts, ...owners]);
  return new Map(accounts.map((account) => [account, notesOf.get(account) ?? []]));
}

/** Some notes and accounts, before the edit or after it. */
export interface Side {
  notes: Iterable<Note>;
  accounts: AccountSource;
}

/** Builds the `LoginSite`s on which logins are simulated before and after the edit. */
export function sitesOf(site: Site, loaded: ComparedEdit, oldSide: Side, newSide: Side): EditedSites {
  const { common, mode, hasNotesToMigrate } = loaded;
  const settingsSwitch = settingsSwitchOf(site);
  const target = migrationOf(common);
  const siteOf = ({ notes, accounts }: Side, mode: Mode, logins = site.logins): LoginSite =>
    new LoginSite(notes, accountsIn(site).loginContext({ logins, mode }, accounts));
  const laterMode = target ?? mode.forRules;
  // gerrit.config may already name the new mode. If no note has to move, the site really is in that mode.
  const isMigratedAlready = target === site.mode && !hasNotesToMigrate && handlingOf(common).mayBeMigratedAlready;
  const storedMode = isMigratedAlready ? site.mode : mode.beforeEdit;
  const withNewSettingsOnly = siteOf(oldSide, storedMode);
  const migrated = once(() =>
    siteOf({ ...newSide, notes: movedToRightNoteIds(newSide.notes, 'case-insensitive') }, 'case-insensitive'),
  );
  return {
    before: settingsSwitch ? siteOf(oldSide, storedMode, settingsSwitch.from) : withNewSettingsOnly,
    withNewSettingsOnly: settingsSwitch && withNewSettingsOnly,
    after: siteOf(newSide, laterMode),
    migrated: laterMode === 'case-insensitive' ? undefined : migrated,
  };
}

/** Returns the notes that a draft removes and adds, and the accounts that lose a note, are edited or are closed. */
function touchedBy(
  site: Site,
  { common, mode }: ComparedEdit,
  draft: Draft,
): { removed: ReadableNote[]; added: ReadableNote[]; editedAccounts: number[] } {
  const movesMatter = migrationChangesLogins(migrationOf(common), site.logins);
  const histories = draft.histories.filter((history) => movesMatter || !isOnlyMigrated(history, mode.forRules));
  const removed = readableNotesIn([...histories.map(({ original }) => original), ...(draft.unpushed?.removed ?? [])]);
  const added = readableNotesIn([...histories.map(({ latest }) => latest), ...(draft.unpushed?.added ?? [])]);
  return {
    removed,
    added,
    editedAccounts: sortedUnique([...removed.map(accountOf), ...draft.accounts.edited.keys(), ...draft.merges.keys()]),
  };
}

/** SSH keys and tokens matter for accounts that lose a note, and for those that a removed name leads to afterwards. */
export function accountsWhoseSecretsMatter(site: Site, loaded: OpenEdit, draft: Draft): number[] {
  const { removed, added, editedAccounts } = touchedBy(site, loaded, draft);
  if (editedAccounts.length === 0) return [];
  const freedNames = new Set(removed.map(({ content }) => foldedName(content.key)));
  const notesWithFreedName = readableNotesIn(draft.stored.notes.concat(added)).filter(({ content }) =>
    freedNames.has(foldedName(content.key)),
  );
  return [
    ...editedAccounts,
    ...editedAccounts.map((account) => draft.survivorOf(account)),
    ...notesWithFreedName.map(accountOf),
  ];
}

/** The notes that the server has, which with `--amend` are not those that the edit starts from. */
function notesOnServer({ stored, unpushed }: Draft): Note[] {
  if (!unpushed) return stored.notes;
  return subtract(stored.notes, unpushed.added, ({ entry }) => entry.path).concat(unpushed.removed);
}

/** Without the SSH keys and tokens of `accountsWhoseSecretsMatter`, each account is assumed to have its owner's. */
export function beforeAndAfter(site: Site, loaded: ComparedEdit, draft: Draft): BeforeAndAfter {
  const { owners } = loaded;
  const { stored } = draft;
  const { removed, added, editedAccounts } = touchedBy(site, loaded, draft);
  const oldNotes = notesOnServer(draft);
  const sites = sitesOf(
    site,
    loaded,
    { notes: oldNotes, accounts: accountSource(stored.accounts) },
    { notes: draft.notes, accounts: draft.accounts },
  );
  const { before, withNewSettingsOnly = before, after } = sites;
  const sendsNewNames = handlingOf(loaded.common).triesRestoredLoginNames && settingsSwitchOf(site)?.changesProvider;
  function attemptsOn(account: number, notes: ReadableNote[]): Attempt[] {
    if (owners) return attemptsOfPeople(withNewSettingsOnly, peopleUsingAccount(before, owners, account, notes), notes);
    if (!sendsNewNames) return attemptsOf(withNewSettingsOnly, notes);
    return [
      ...attemptsOf(after, after.ofAccount(account), isWebLogin),
      ...attemptsOf(withNewSettingsOnly, notes, isUsername),
    ];
  }

  // A newly stored email address blocks a login to another account that sends the same address.
  const accountsSupplyingEmail = owners
    ? flatMap(emailsOf(added), (email) => owners.accountsAffectedByEmail(email))
    : [];
  const concerned = concernedAccounts(
    readableNotesIn(oldNotes),
    removed.concat(added),
    editedAccounts.concat(accountsSupplyingEmail),
  );
  const mayGainLogins = sortedUnique([...concerned.keys(), ...added.map(accountOf)]);
  const change = { ...sites, survivorOf: (account: number): number => draft.survivorOf(account) };
  // This assumes that the directory, the provider and people's clients keep sending the same values.
  const changes = new Map(
    Array.from(concerned, ([account, notes]) => [account, compareLogins(change, account, attemptsOn(account, notes))]),
  );
  return { ...change, editedAccounts, concerned, changes, mayGainLogins, attemptsOn };
}
