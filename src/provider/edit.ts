// This folder has the change of login provider: it reads an export of the users, matches its people with accounts, and
// predicts their logins under new settings. The core does not import it. cli/ plugs it into edits, plans and `check`.

import { compact } from 'es-toolkit';
import { Advice, CannotRun, listSome } from '../base/messages.js';
import type { KnownAdministrators } from '../check/administrators.js';
import { Findings } from '../check/findings.js';
import { auditSettings, type Purpose, settingsNotices } from '../check/settings.js';
import type { KnownLogins, OpenSite } from '../edit/open/open.js';
import { Refusal } from '../edit/refusal.js';
import type { Extension } from '../edit/request.js';
import { attemptsOf } from '../gerrit/login/attempts.js';
import { isUsername, isWebLogin } from '../gerrit/note.js';
import { type Link, linkOfAccount, linkOfEmail, linkOfKey } from '../gerrit/site-state.js';
import type { Harm } from '../harm/harm.js';
import type { Site } from '../site/site.js';
import { Owners } from './match/owners.js';
import { loginNotices } from './notices.js';
import type { PeopleFile, Person } from './person.js';
import { attemptsOfPeople, peopleUsingAccount } from './rehearsal/attempts.js';
import { Predictions, type Rehearsal } from './rehearsal/rehearsal.js';
import { groupLossByName } from './switch/directory-groups.js';
import { switchEffects } from './switch/effects.js';
import { auditAccessRules } from './switch/restrictions.js';

/** Adds the findings about the settings of --gerrit-config and about the access rules, and returns the harms. */
export const judgeSettings = async (findings: Findings, purpose: Purpose): Promise<Harm[]> => [
  ...auditSettings(findings, purpose),
  ...(await auditAccessRules(findings)),
];

/** Loads the whole site, with the SSH keys and tokens that the export's clients may log in with. */
export async function matchWithSite({ site, notes }: OpenSite, file: PeopleFile): Promise<Owners> {
  if (!notes) throw new CannotRun('--people only works in All-Users, because the logins are stored there');
  await notes.loadAll();
  const owners = new Owners(file, notes, site.logins);
  await notes.loadAround([], owners.accountsOfClients());
  return owners;
}

export const loginsOfPeople = (owners: Owners): KnownLogins => ({
  attemptsOn: ({ before, withNewSettingsOnly = before }, account, notes) =>
    attemptsOfPeople(withNewSettingsOnly, peopleUsingAccount(before, owners, account, notes), notes),
  accountsSending: (email) => owners.accountsAffectedByEmail(email),
  hasName: (name) => owners.clues.usersOfName(name) > 0,
});

/** An undo of a change of provider returns to the old one, whose logins send the names that are being restored. */
const loginsAfterUndo: KnownLogins['attemptsOn'] = ({ before, withNewSettingsOnly = before, after }, id, notes) => [
  ...attemptsOf(after, after.ofAccount(id), isWebLogin),
  ...attemptsOf(withNewSettingsOnly, notes, isUsername),
];

/** An administrator who is not in the export is assumed to keep their old login name, unless the provider changes. */
export function knownAdministrators(site: Site, owners: Owners | undefined): KnownAdministrators | undefined {
  if (!owners?.hasWebLogins) return undefined;
  const changesProvider = site.settingsSwitch()?.changesProvider;
  const isUnlisted = (account: number): boolean => owners.peopleOf(account).length === 0;
  return {
    attemptsAfter: ({ before, after }, account) => [
      ...attemptsOfPeople(after, owners.peopleOf(account), after.ofAccount(account)),
      ...(!changesProvider && isUnlisted(account) ? attemptsOf(after, before.ofAccount(account)) : []),
    ],
    noticesOn(working) {
      const unlisted = working.filter((id) => isUnlisted(id) && owners.state.hasWebLogin(id));
      const text = `the export has no login for the administrator's account ${listSome(unlisted, String)}, so that administrator may not be able to log in on the web`;
      return changesProvider && unlisted.length > 0 ? [new Advice(text)] : [];
    },
  };
}

/** A person's login depends on every account that has or gets a name or the email address that the login sends. */
const linksOfLogin = (owners: Owners, person: Person): Link[] => [
  ...owners.matchedAccountsOf(person).map(linkOfAccount),
  ...owners.clues
    .neededBy(person)
    .map((name): Link => (name.startsWith('\n') ? linkOfKey(name.slice(1)) : ['name', name])),
  ...compact([person.email]).map(linkOfEmail),
];

/** `rehearsal` is set once the edit is judged, if there is an export. */
export type ProviderExtension = Extension & { rehearsal?: Rehearsal };

/** With an export, the settings of --gerrit-config are assumed not to be in force yet. */
export async function extendEdit(opened: OpenSite, file: PeopleFile | undefined): Promise<ProviderExtension> {
  const { site, notes } = opened;
  // People who are missing from such an export would be locked out without warning.
  if (file?.exportProblem) throw new Refusal(file.exportProblem);
  const findings = new Findings(site);
  const hasNewSettings = site.options.gerritConfig !== undefined;
  const settingsHarms = hasNewSettings ? await judgeSettings(findings, file ? 'rehearsal' : 'edit') : [];
  const owners = file && (await matchWithSite(opened, file));
  const change = notes && site.settingsSwitch();
  if (change) await notes.loadAll();

  const predictions = owners && new Predictions(site, owners);
  const edited = new Set<number>();

  const extension: ProviderExtension = {
    attemptsOn: opened.undo && change?.changesProvider ? loginsAfterUndo : undefined,
    ...(owners && loginsOfPeople(owners)),
    administrators: knownAdministrators(site, owners),
    notices: notes ? loginNotices(site, owners) : [],
    findings,
    people: owners && { all: owners.file.people, linksOf: (person: Person) => linksOfLogin(owners, person) },
    add(sites, people: Person[]) {
      const { draft } = sites;
      for (const account of change ? sites.concerned : []) edited.add(account);
      // Without a migration, the note IDs fit the site's current mode, but the logins are still checked in the new mode.
      const mode = opened.migratesTo ?? (site.settings.mode.source === 'default' ? opened.mode.forRules : site.mode);
      predictions?.add(people, draft, mode, draft.survivorOf);
      predictions?.addEdited(sites.edited, draft);
    },
    async judge(renamed) {
      const switched = await switchEffects(opened, owners, edited);
      const rehearsed = predictions?.finish();
      extension.rehearsal = rehearsed?.rehearsal;
      // A directory whose groups list their members by DN finds those groups under any login name.
      const keepsGroups = file?.listsMembersByDn && !site.config?.get('ldap', 'groupMemberPattern');
      const ofSettings = hasNewSettings || file ? settingsNotices(site) : [];
      return {
        effects: switched.effects,
        sharedLosses: [...switched.sharedLosses, ...(await groupLossByName(site, keepsGroups ? [] : renamed))],
        harms: [...switched.harms, ...(rehearsed?.harms ?? []), ...settingsHarms],
        notices: [...ofSettings, ...findings.notices, ...(rehearsed?.notices ?? [])],
      };
    },
  };
  return extension;
}
