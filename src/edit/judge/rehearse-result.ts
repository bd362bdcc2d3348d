import { accessTo } from '../../advice/gerrit.js';
import { flatMap } from '../../base/collections.js';
import { type LoginSite, siteAfterRestart } from '../../gerrit/login/login-site.js';
import type { ReadableNote } from '../../gerrit/note.js';
import type { Person } from '../../people/person.js';
import { type Rehearsed, rehearse } from '../../people/rehearsal.js';
import { accountSource, accountsIn } from '../../site/accounts/accounts.js';
import { migrationOf } from '../needs.js';
import type { EditToJudge } from './batch-checks.js';

/** Simulates each person's next login on the edited site. This only runs with an export. */
export async function rehearseResult({ site, loaded, edited, checks }: EditToJudge): Promise<Rehearsed | undefined> {
  const { owners, common: actions, mode } = loaded;
  const { newNotes } = checks;
  if (!owners || !newNotes) return undefined;
  site.showProgress('checking the logins');
  const { snapshot } = owners;
  const accounts = accountsIn(site);
  const survivorOf = (account: number): number => edited.survivorOf(account);
  await accounts.readSecrets(owners.accountsOfClients().flatMap((account) => [account, survivorOf(account)]));
  const removedPaths = new Set(edited.replaced.concat(edited.deleted));
  const notesOf = (account: number): ReadableNote[] =>
    snapshot
      .notesOf(account)
      .filter(({ entry }) => !removedPaths.has(entry.path))
      .concat(newNotes.notesOf(account));

  // Without a migration, the note IDs fit the site's current mode, but the logins are still checked in the new mode.
  const laterMode = migrationOf(actions) ?? (site.settings.mode.source === 'default' ? mode.forRules : site.mode);
  const remainingObstacles = [...snapshot.obstacles.values()].filter(({ entry }) => !removedPaths.has(entry.path));
  const obstacles = new Map(remainingObstacles.map((note) => [note.entry.id ?? '', note]));
  const context = accounts.loginContext(
    { logins: site.logins, mode: laterMode, obstacles },
    accountSource(edited.accounts, snapshot.accounts),
  );
  const siteWith = (ids: number[]): LoginSite => siteAfterRestart(flatMap(ids, notesOf), context);

  const otherRelatedAccounts = (person: Person): number[] => [
    ...flatMap(owners.clues.neededBy(person), (name) => newNotes.byName.get(name)),
    ...(person.email ? newNotes.byEmail.get(person.email.toLowerCase()) : []),
  ];
  return rehearse({ siteWith, notesOf, survivorOf, otherRelatedAccounts }, owners, accessTo(site));
}
