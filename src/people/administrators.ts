import { Advice } from '../base/advice.js';
import { listSome } from '../base/text.js';
import type { AccessChange, AdministratorsVerdict } from '../check/administrators.js';
import { judgeAdministrators } from '../check/administrators.js';
import { attemptsOf } from '../gerrit/login/attempts.js';
import type { Sites } from '../gerrit/login/compare.js';
import type { Attempt } from '../gerrit/login/types.js';
import { isWebLogin } from '../gerrit/note.js';
import { settingsSwitchOf } from '../site/settings/switch.js';
import { attemptsOfPeople } from './attempts.js';
import type { Owners } from './owners.js';

/**
 * Checks that an administrator is left. If `owners` is given, the export says what the web logins send. Somebody who is
 * not in it is assumed to keep their old login name, unless the provider changes.
 */
export async function judgeAdministratorsWith(
  owners: Owners | undefined,
  change: AccessChange,
): Promise<AdministratorsVerdict> {
  if (!owners?.hasWebLogins) return judgeAdministrators(change);
  const changesProvider = settingsSwitchOf(change.site)?.changesProvider;
  const isUnlisted = (account: number): boolean => owners.peopleOf(account).length === 0;
  const attemptsAfter = ({ before, after }: Sites, account: number): Attempt[] => [
    ...attemptsOfPeople(after, owners.peopleOf(account), after.ofAccount(account)),
    ...(!changesProvider && isUnlisted(account) ? attemptsOf(after, before.ofAccount(account)) : []),
  ];
  const verdict = await judgeAdministrators({ ...change, attemptsAfter });
  const unlisted = verdict.working.filter(
    (account) => changesProvider && isUnlisted(account) && owners.snapshot.notesOf(account).some(isWebLogin),
  );
  const text = `the export has no login for the administrator's account ${listSome(unlisted, String)}, so that administrator may not be able to log in on the web`;
  return unlisted.length > 0 ? { ...verdict, notices: [...verdict.notices, new Advice(text)] } : verdict;
}
