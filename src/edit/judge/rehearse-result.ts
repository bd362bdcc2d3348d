import { accessTo } from '../../advice/gerrit.js';
import { flatMap } from '../../base/collections.js';
import { LoginSite } from '../../gerrit/login/login-site.js';
import type { ReadableNote } from '../../gerrit/note.js';
import { isHidden } from '../../gerrit/placement.js';
import type { Person } from '../../people/person.js';
import { type Rehearsed, rehearse } from '../../people/rehearsal.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { migrationOf } from '../needs.js';
import type { EditToJudge } from './batch-checks.js';

/** Where each person's next login lands on the site as the edit leaves it. Only for a dry run with a file of people. */
export async function rehearseResult({ site, loaded, edited, checks }: EditToJudge): Promise<Rehearsed | undefined> {
  const { owners, common: actions, mode } = loaded;
  const { newNotes } = checks;
  if (!owners || !newNotes) return undefined;
  site.showProgress('checking the logins');
  const { snapshot } = owners;
  const accounts = accountsIn(site);
  const survivorOf = (account: number): number => edited.survivorOf(account);
  await accounts.readSecrets(owners.accountsOfClients().flatMap((account) => [account, survivorOf(account)]));
  const gone = new Set(edited.replaced.concat(edited.deleted));
  const notesOf = (account: number): ReadableNote[] =>
    snapshot
      .notesOf(account)
      .filter(({ entry }) => !gone.has(entry.path))
      .concat(newNotes.notesOf(account));

  // Without a migration the notes are filed for the site as it is, and the logins still go by the mode that is to come.
  const laterMode = migrationOf(actions) ?? (site.settings.mode.source === 'default' ? mode.judgedBy : site.mode);
  const unfound = [...snapshot.obstacles.values()].filter(({ entry }) => !gone.has(entry.path));
  const obstacles = new Map(unfound.map((note) => [note.entry.id ?? '', note]));
  const context = accounts.loginContext(
    { logins: site.logins, mode: laterMode, obstacles },
    (id) => edited.accounts.get(id)?.config ?? snapshot.accounts.get(id),
    (id) => edited.accounts.get(id)?.settings,
  );
  const siteWith = (ids: number[]): LoginSite =>
    new LoginSite(
      flatMap(ids, notesOf).filter((note) => !isHidden(note)),
      context,
    );

  const alsoNear = (person: Person): number[] => [
    ...flatMap(owners.clues.neededBy(person), (name) => newNotes.byName.get(name)),
    ...(person.email ? newNotes.byEmail.get(person.email.toLowerCase()) : []),
  ];
  return rehearse({ siteWith, notesOf, survivorOf, alsoNear }, owners, accessTo(site));
}
