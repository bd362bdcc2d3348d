import { compact, once } from 'es-toolkit';
import { ascending, groupBy } from '../../../base/collections.js';
import { type Account, emailsOf } from '../../../gerrit/account.js';
import { foldedName } from '../../../gerrit/key.js';
import { attemptsOf } from '../../../gerrit/login/attempts.js';
import type { SiteChange } from '../../../gerrit/login/effects.js';
import { LoginSite, refiledFor } from '../../../gerrit/login/login-site.js';
import type { Attempt } from '../../../gerrit/login/types.js';
import type { Mode } from '../../../gerrit/mode.js';
import { accountOf, isReadable, isUsername, isWebLogin, type Note, type ReadableNote } from '../../../gerrit/note.js';
import { isStray } from '../../../gerrit/placement.js';
import { attemptsOfPeople, peopleOn } from '../../../people/attempts.js';
import { accountsIn } from '../../../site/accounts/accounts.js';
import { switchOf } from '../../../site/settings/switch.js';
import type { Site } from '../../../site/site.js';
import { type Draft, isOnlyMigrated } from '../../act/draft.js';
import type { Loaded } from '../../load/load.js';
import { migrationChangesLogins, migrationOf } from '../../needs.js';

/** The site as logins find it, without the edit and with it. */
export interface BeforeAndAfter extends SiteChange {
  /** The accounts that lose or change a note, or whose account.config is edited. */
  edited: number[];
  /** The edited accounts, and all that share a name or an address with them. Each has its notes as stored. */
  concerned: Map<number, ReadableNote[]>;
  /** The logins of an account's owner, which has these notes before the edit. */
  attemptsOn(account: number, notes: ReadableNote[]): Attempt[];
}

const idsAmong = (notes: (Note | undefined)[]): ReadableNote[] =>
  compact(notes)
    .filter(isReadable)
    .filter((note) => !isStray(note));

function concernedBy(stored: ReadableNote[], touched: ReadableNote[], edited: number[]): Map<number, ReadableNote[]> {
  const names = new Set(touched.map(({ content }) => foldedName(content.key)));
  const emails = new Set(emailsOf(touched));
  const near = stored.filter(({ content }) => names.has(foldedName(content.key)) || emails.has(content.email ?? ''));
  const notesOf = groupBy(stored, accountOf);
  const owners = [...touched, ...near].map(accountOf).filter((account) => notesOf.has(account));
  const accounts = ascending([...edited, ...owners]);
  return new Map(accounts.map((account) => [account, notesOf.get(account) ?? []]));
}

/** What logins are compared under. */
export interface Comparing extends Pick<Loaded, 'actions' | 'mode' | 'owners'> {
  site: Site;
  /** True if a migration has notes to move that the edit has not loaded. */
  hasRefileable: boolean;
}

type ConfigOf = (account: number) => Account | undefined;

interface NotesChange extends Pick<BeforeAndAfter, 'edited' | 'concerned' | 'survivorOf'> {
  before: Note[];
  after: Note[];
  configBefore: ConfigOf;
  configAfter: ConfigOf;
}

export function compareNotes(
  { site, actions, mode, owners, hasRefileable }: Comparing,
  change: NotesChange,
): BeforeAndAfter {
  const { edited, concerned, survivorOf, configBefore, configAfter } = change;
  const [accounts, settingsSwitch, target] = [accountsIn(site), switchOf(site), migrationOf(actions)];
  const isUndo = actions.some(({ undoes }) => undoes);
  const siteOf = (notes: Note[], mode: Mode, configOf: ConfigOf, logins = site.logins): LoginSite =>
    new LoginSite(notes, accounts.loginContext({ logins, mode }, configOf));
  const laterMode = target ?? mode.judgedBy;
  // The settings may have been changed ahead of the notes. They were not if no other note has to move.
  const storedMode = target === site.mode && !hasRefileable && !isUndo ? site.mode : mode.current;
  const unedited = siteOf(change.before, storedMode, configBefore);
  const before = settingsSwitch ? siteOf(change.before, storedMode, configBefore, settingsSwitch.from) : unedited;
  const after = siteOf(change.after, laterMode, configAfter);
  const migrated = once(() =>
    laterMode === 'case-insensitive' || edited.length === 0
      ? undefined
      : siteOf(refiledFor(change.after, 'case-insensitive'), 'case-insensitive', configAfter),
  );
  function attemptsOn(account: number, notes: ReadableNote[]): Attempt[] {
    if (owners) return attemptsOfPeople(unedited, peopleOn(before, owners, account, notes), notes);
    if (!isUndo || !settingsSwitch?.changesProvider) return attemptsOf(unedited, notes);
    // Back at the old provider, people bring the names that the undo restores.
    return [...attemptsOf(after, after.ofAccount(account), isWebLogin), ...attemptsOf(unedited, notes, isUsername)];
  }
  return { before, unedited, after, migrated, edited, concerned, survivorOf, attemptsOn };
}

export async function beforeAndAfter(site: Site, loaded: Loaded, draft: Draft): Promise<BeforeAndAfter> {
  const [{ actions, mode, owners }, { stored }] = [loaded, draft];
  const movesMatter = migrationChangesLogins(migrationOf(actions), site.logins);
  const histories = draft.histories.filter((history) => movesMatter || !isOnlyMigrated(history, mode.judgedBy));
  const gone = idsAmong(histories.map(({ original }) => original));
  const edited = ascending([...gone.map(accountOf), ...draft.accounts.edited.keys(), ...draft.merges.keys()]);
  const come = idsAmong(histories.map(({ latest }) => latest));
  const freed = new Set(gone.map(({ content }) => foldedName(content.key)));
  // A secret matters where a username goes, and where its login lands then.
  const landings = idsAmong([...stored.notes, ...come])
    .filter(({ content }) => freed.has(foldedName(content.key)))
    .map(accountOf);
  await accountsIn(site).readSecrets([...edited, ...edited.map((account) => draft.survivorOf(account)), ...landings]);

  // A new address refuses whoever brings it to another account, of which no note need be loaded.
  const bringers = ascending(emailsOf(come).flatMap((email) => owners?.accountsBringing(email) ?? []));
  const aside = bringers
    .filter((account) => !stored.accounts.has(account) && draft.ofAccount(account).length === 0)
    .flatMap((account) => owners?.snapshot.notesOf(account) ?? []);
  const before = stored.notes.concat(aside);
  return compareNotes(
    { ...loaded, site, hasRefileable: stored.refileable.length > 0 },
    {
      before,
      after: [...draft.notes, ...aside],
      configBefore: (account) => stored.accounts.get(account)?.config ?? owners?.snapshot.accounts.get(account),
      configAfter: (account) => draft.accounts.get(account) ?? owners?.snapshot.accounts.get(account),
      edited,
      concerned: concernedBy(idsAmong(before), [...gone, ...come], [...edited, ...bringers]),
      survivorOf: (account) => draft.survivorOf(account),
    },
  );
}
