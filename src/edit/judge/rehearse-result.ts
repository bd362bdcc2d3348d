import { compact } from 'es-toolkit';
import { flatMap, groupBy } from '../../base/collections.js';
import { LoginSite } from '../../gerrit/login/login-site.js';
import { accountOf, isReadable, type ReadableNote } from '../../gerrit/note.js';
import { isHidden } from '../../gerrit/placement.js';
import type { Person } from '../../people/person.js';
import { type Rehearsal, rehearse } from '../../people/rehearsal.js';
import { Snapshot } from '../../people/snapshot.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import type { Site } from '../../site/site.js';
import type { Draft } from '../act/draft.js';
import { aloneIn, type Loaded } from '../load/load.js';
import { migrationOf } from '../needs.js';

/** Where each person's next login lands on the site as the edit leaves it. Undefined without a file of people. */
export async function rehearseResult(site: Site, loaded: Loaded, draft: Draft): Promise<Rehearsal | undefined> {
  const [{ owners, actions, mode }, alone] = [loaded, aloneIn(loaded)];
  if (!owners) return undefined;
  site.showProgress('rehearsing the logins');
  const [{ snapshot }, accounts] = [owners, accountsIn(site)];
  const survivorOf = (account: number): number => draft.survivorOf(account);
  await accounts.readSecrets(owners.accountsOfClients().flatMap((account) => [account, survivorOf(account)]));
  const gone = new Set(draft.histories.map(({ original }) => original?.entry.path));
  const come = compact(draft.histories.map(({ latest }) => latest));
  const comeTo = groupBy(come.filter(isReadable), accountOf);
  const notesOf = (account: number): ReadableNote[] =>
    (alone?.accounts.has(account) ? alone.notesAfter(account) : snapshot.notesOf(account))
      .filter(({ entry }) => !gone.has(entry.path))
      .concat(comeTo.get(account) ?? []);

  // Without a migration the notes are filed for the site as it is, and the logins still go by the mode that is to come.
  const laterMode = migrationOf(actions) ?? (site.settings.mode.source === 'default' ? mode.judgedBy : site.mode);
  const unfound = [...snapshot.obstacles.values()].filter(({ entry }) => !gone.has(entry.path));
  const obstacles = new Map(unfound.map((note) => [note.entry.id ?? '', note]));
  const context = accounts.loginContext(
    { logins: site.logins, mode: laterMode, obstacles },
    (id) => draft.accounts.get(id) ?? snapshot.accounts.get(id),
  );
  const siteWith = (ids: number[]): LoginSite =>
    new LoginSite(
      flatMap(ids, notesOf).filter((note) => !isHidden(note)),
      context,
    );

  const written = new Snapshot();
  for (const note of come) written.addNote(note);
  const alsoNear = (person: Person): number[] => [
    ...flatMap(owners.clues.neededBy(person), (name) => written.byName.get(name)),
    ...(person.email ? written.byEmail.get(person.email.toLowerCase()) : []),
  ];
  return rehearse({ siteWith, notesOf, survivorOf, alsoNear }, owners);
}
