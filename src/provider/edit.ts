// This folder has the change of login provider: it reads an export of the users, matches its people with accounts, and
// predicts their logins under new settings. The core does not import it. cli/ plugs it into edits, plans and `check`.

import { compact } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { mapLazily } from '../base/collections.js';
import { CannotRun } from '../base/errors.js';
import { listSome } from '../base/text.js';
import type { LaterAttempts } from '../check/administrators.js';
import { Findings } from '../check/findings.js';
import { auditSettings, type Purpose, settingsNotices } from '../check/settings.js';
import { AccountsDraft } from '../edit/draft/accounts.js';
import type { Draft } from '../edit/draft/draft.js';
import type { KnownLogins } from '../edit/effects/comparison.js';
import type { OpenSite } from '../edit/open/open.js';
import { Refusal } from '../edit/refusal.js';
import type { Extension } from '../edit/request.js';
import type { StoredAccount } from '../gerrit/account.js';
import type { SettingsFiles } from '../gerrit/account-settings.js';
import { attemptsOf } from '../gerrit/login/attempts.js';
import { EffectList } from '../gerrit/login/effects.js';
import { isUsername, isWebLogin, type Note } from '../gerrit/note.js';
import { entriesIn } from '../gerrit/service-user-db.js';
import { type Link, type LinkKind, linkOfAccount, linkOfEmail, linkOfKey, SiteState } from '../gerrit/site-state.js';
import type { Harm } from '../harm/harm.js';
import { groupsIn } from '../site/accounts/groups.js';
import { NotesInMemory } from '../site/notes/in-memory.js';
import { settingsSwitchOf } from '../site/settings/switch.js';
import type { Site } from '../site/site.js';
import { AccountFinder } from './match/finder.js';
import { Owners } from './match/owners.js';
import { loginNotices } from './notices.js';
import type { PeopleFile, Person } from './person.js';
import { attemptsOfPeople, peopleUsingAccount } from './rehearsal/attempts.js';
import { type Rehearsal, rehearse } from './rehearsal/rehearsal.js';
import { groupLossByName } from './switch/directory-groups.js';
import { sitesOfSwitch, switchEffects } from './switch/effects.js';
import { auditAccessRules } from './switch/restrictions.js';

/** Adds the findings about the settings of --gerrit-config and about the access rules, and returns the harms. */
export const judgeSettings = async (findings: Findings, purpose: Purpose): Promise<Harm[]> => [
  ...auditSettings(findings, purpose),
  ...(await auditAccessRules(findings)),
];

export async function matchWithSite({ site, notes }: OpenSite, file: PeopleFile): Promise<Owners> {
  if (!notes) throw new CannotRun('--people only works in All-Users, because the logins are stored there');
  await notes.loadAll();
  return new Owners(file, new AccountFinder(notes), site.logins);
}

export const loginsOfPeople = (owners: Owners): KnownLogins & Pick<Extension, 'hasName'> => ({
  attemptsOn: ({ before, withNewSettingsOnly = before }, account, notes) =>
    attemptsOfPeople(withNewSettingsOnly, peopleUsingAccount(before, owners, account, notes), notes),
  accountsSending: (email) => owners.accountsAffectedByEmail(email),
  hasName: (name) => owners.clues.usersOfName(name) > 0,
});

/** An undo of a change of provider returns to the old one, whose logins send the names that are being restored. */
const loginsAfterUndo: KnownLogins['attemptsOn'] = (
  { before, withNewSettingsOnly = before, after, edit },
  account,
  notes,
) =>
  edit.undo && [
    ...attemptsOf(after, after.ofAccount(account), isWebLogin),
    ...attemptsOf(withNewSettingsOnly, notes, isUsername),
  ];

/** An administrator who is not in the export is assumed to keep their old login name, unless the provider changes. */
export function attemptsOfAdministrator(site: Site, owners: Owners | undefined): LaterAttempts | undefined {
  if (!owners?.hasWebLogins) return undefined;
  const keepsLogin = (account: number): boolean =>
    !settingsSwitchOf(site)?.changesProvider && owners.peopleOf(account).length === 0;
  return ({ before, after }, account) => [
    ...attemptsOfPeople(after, owners.peopleOf(account), after.ofAccount(account)),
    ...(keepsLogin(account) ? attemptsOf(after, before.ofAccount(account)) : []),
  ];
}

export function unlistedAdministratorNotices(
  site: Site,
  owners: Owners | undefined,
  administrators: number[],
): Advice[] {
  if (!owners?.hasWebLogins || !settingsSwitchOf(site)?.changesProvider) return [];
  const unlisted = administrators.filter(
    (id) => owners.peopleOf(id).length === 0 && owners.finder.notesOf(id).some(isWebLogin),
  );
  const text = `the export has no login for the administrator's account ${listSome(unlisted, String)}, so that administrator may not be able to log in on the web`;
  return unlisted.length > 0 ? [new Advice(text)] : [];
}

/** The whole site as an edit leaves it, put together from the drafts of its portions. */
class EditedSite extends SiteState {
  private readonly removed = new Set<string>();
  private readonly added = new NotesInMemory();
  private readonly accounts: AccountsDraft;

  constructor(private readonly stored: SiteState) {
    super(stored);
    this.accounts = new AccountsDraft(stored);
  }

  add({ changes, accounts }: Draft): void {
    for (const note of changes.removed) this.removed.add(note.entry.path);
    for (const note of changes.added) this.added.add(note);
    for (const [id, account] of accounts.edited) this.accounts.edited.set(id, account);
  }

  find(kind: LinkKind, value: Link[1]): Note[] {
    return this.stored
      .find(kind, value)
      .filter(({ entry }) => !this.removed.has(entry.path))
      .concat(this.added.find(kind, value));
  }

  override account(id: number): StoredAccount | undefined {
    return this.accounts.latest(id);
  }

  override settingsOf(id: number): SettingsFiles | undefined {
    return this.accounts.settingsOf(id);
  }
}

/** A person's login depends on every account that has or gets a name or the email address that the login sends. */
const linksOfLogin = (owners: Owners, person: Person): Link[] => [
  ...owners.matchesOf(person).map(({ account }) => linkOfAccount(account)),
  ...owners.clues
    .neededBy(person)
    .map((name): Link => (name.startsWith('\n') ? linkOfKey(name.slice(1)) : ['name', name])),
  ...compact([person.email]).map(linkOfEmail),
];

/** With an export, the settings of --gerrit-config are assumed not to be in force yet. */
export async function extendEdit(
  opened: OpenSite,
  file: PeopleFile | undefined,
  onRehearsal: (rehearsal: Rehearsal) => void,
): Promise<Extension> {
  const { site, notes } = opened;
  // People who are missing from such an export would be locked out without warning.
  if (file?.exportProblem) throw new Refusal(file.exportProblem);
  const findings = new Findings(site);
  const hasNewSettings = site.options.gerritConfig !== undefined;
  const settingsHarms = hasNewSettings ? await judgeSettings(findings, file ? 'rehearsal' : 'edit') : [];
  const owners = file && (await matchWithSite(opened, file));
  const change = notes && settingsSwitchOf(site);
  if (change) await notes.loadAll();

  const result = owners && new EditedSite(owners.finder.state);
  const edited = new Set<number>();

  const judge: Extension['judge'] = async (edit, { renamed, administrators, survivorOf }) => {
    const mode = edit.migratesTo ?? edit.mode.forRules;
    const serviceUsers = new Set(entriesIn(opened.serviceUsers.bytes).map(({ entry }) => entry));
    const scope = { serviceUsers, edited, guessesWebLogins: !owners?.hasWebLogins };
    const switched =
      change &&
      (await switchEffects(site, {
        ...scope,
        finder: owners?.finder ?? new AccountFinder(notes),
        sites: sitesOfSwitch(site, notes, mode),
      }));
    // Without a migration, the note IDs fit the site's current mode, but the logins are still checked in the new mode.
    const laterMode = edit.migratesTo || site.settings.mode.source === 'default' ? mode : site.mode;
    const rehearsed = owners && result && (await rehearse(site, owners, result, laterMode, survivorOf));
    if (rehearsed) onRehearsal(rehearsed.rehearsal);
    // A directory whose groups list their members by DN finds those groups under any login name.
    const keepsGroups = file?.listsMembersByDn && !site.config?.get('ldap', 'groupMemberPattern');
    return {
      effects: switched?.effects ?? new EffectList(),
      sharedLosses: [
        ...(switched?.sharedLosses ?? []),
        ...(await groupLossByName(groupsIn(site), keepsGroups ? [] : renamed)),
      ],
      harms: [...(switched?.harms ?? []), ...(rehearsed?.harms ?? []), ...settingsHarms],
      notices: [
        ...(hasNewSettings || file ? settingsNotices(site) : []),
        ...findings.notices,
        ...unlistedAdministratorNotices(site, owners, administrators),
        ...(rehearsed?.notices ?? []),
      ],
    };
  };
  return {
    ...(owners ? loginsOfPeople(owners) : { attemptsOn: change?.changesProvider ? loginsAfterUndo : undefined }),
    attemptsOfAdministrator: attemptsOfAdministrator(site, owners),
    notices: notes ? loginNotices(site, owners) : [],
    findings,
    links: owners && mapLazily(owners.file.people, (person) => linksOfLogin(owners, person)),
    add({ draft, concerned }) {
      result?.add(draft);
      for (const account of change ? concerned : []) edited.add(account);
    },
    judge,
  };
}
