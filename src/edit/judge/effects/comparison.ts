import { compact } from 'es-toolkit';
import { ascending, groupBy } from '../../../base/collections.js';
import { type Account, emailsOf } from '../../../gerrit/account.js';
import { foldedName } from '../../../gerrit/key.js';
import { attemptsOf } from '../../../gerrit/login/attempts.js';
import type { SiteChange } from '../../../gerrit/login/effects.js';
import { LoginSite, refiledFor } from '../../../gerrit/login/login-site.js';
import type { LoginSettings } from '../../../gerrit/login/settings.js';
import type { Attempt } from '../../../gerrit/login/types.js';
import type { Mode } from '../../../gerrit/mode.js';
import { accountOf, isReadable, type Note, type ReadableNote } from '../../../gerrit/note.js';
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

export async function beforeAndAfter(
  site: Site,
  { actions, mode, owners }: Loaded,
  draft: Draft,
): Promise<BeforeAndAfter> {
  const [{ stored }, accounts, settingsSwitch] = [draft, accountsIn(site), switchOf(site)];
  const { logins } = stored.context;
  const target = migrationOf(actions);
  const movesMatter = migrationChangesLogins(target, logins);
  const histories = draft.histories.filter((history) => movesMatter || !isOnlyMigrated(history, mode.judgedBy));
  const gone = idsAmong(histories.map(({ original }) => original));
  const edited = ascending([...gone.map(accountOf), ...draft.accounts.edited.keys(), ...draft.merges.keys()]);
  const come = idsAmong(histories.map(({ latest }) => latest));
  // A new address refuses whoever brings it to another account, of which no note need be loaded.
  const bringers = ascending(emailsOf(come).flatMap((email) => owners?.accountsBringing(email) ?? []));
  const unloaded = bringers.filter((account) => !stored.accounts.has(account) && draft.ofAccount(account).length === 0);
  const aside = unloaded.flatMap((account) => owners?.snapshot.notesOf(account) ?? []);
  const [notesBefore, notesAfter] = [stored.notes.concat(aside), [...draft.notes, ...aside]];
  const configAside = (account: number): Account | undefined => owners?.snapshot.accounts.get(account);
  const freed = new Set(gone.map(({ content }) => foldedName(content.key)));
  // A secret matters where a username goes, and where its login lands then.
  const landings = idsAmong([...stored.notes, ...come])
    .filter(({ content }) => freed.has(foldedName(content.key)))
    .map(accountOf);
  await accounts.readSecrets([...edited, ...edited.map((account) => draft.survivorOf(account)), ...landings]);

  const siteOf = (
    notes: Iterable<Note>,
    mode: Mode,
    configOf: (account: number) => Account | undefined,
    settings = logins,
  ): LoginSite => new LoginSite(notes, accounts.loginContext({ logins: settings, mode }, configOf));
  const configAfter = (account: number): Account | undefined => draft.accounts.get(account) ?? configAside(account);
  const laterMode = target ?? mode.judgedBy;
  // The settings may have been changed ahead of the notes. They were not if no other note has to move.
  const isMigratedAlready = target === stored.site.mode && stored.refileable.length === 0;
  const storedUnder = (settings: LoginSettings): LoginSite =>
    siteOf(
      notesBefore,
      isMigratedAlready ? stored.site.mode : mode.current,
      (id) => stored.accounts.get(id)?.config ?? configAside(id),
      settings,
    );
  const unedited = storedUnder(logins);
  const before = settingsSwitch ? storedUnder(settingsSwitch.from) : unedited;
  return {
    before,
    unedited,
    after: siteOf(notesAfter, laterMode, configAfter),
    migrated:
      laterMode === 'case-insensitive' || edited.length === 0
        ? undefined
        : siteOf(refiledFor(notesAfter, 'case-insensitive'), 'case-insensitive', configAfter),
    edited,
    concerned: concernedBy(idsAmong(notesBefore), [...gone, ...come], [...edited, ...bringers]),
    survivorOf: (account) => draft.survivorOf(account),
    attemptsOn: (account, notes) =>
      owners
        ? attemptsOfPeople(unedited, peopleOn(before, owners, account, notes), notes)
        : attemptsOf(unedited, notes),
  };
}
