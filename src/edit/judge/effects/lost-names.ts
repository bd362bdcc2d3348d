import { hasLaterLogin } from '../../../gerrit/account.js';
import { nameOf } from '../../../gerrit/key.js';
import { attemptsUsingNote } from '../../../gerrit/login/attempts.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { accountReached } from '../../../gerrit/login/types.js';
import { lowerCase } from '../../../gerrit/lower-case.js';
import { hasGerritScheme, isUsername, type ReadableNote } from '../../../gerrit/note.js';
import type { LostName, LostNames } from '../../outcome.js';
import type { BeforeAndAfter } from './comparison.js';

const lostName = (lost: ReadableNote, kept: ReadableNote): LostName => ({
  account: kept.content.account,
  lost: nameOf(lost.content.key),
  kept: nameOf(kept.content.key),
});

/** Adds the names of a closed account that worked before the merge, and do not lead to the survivor afterwards. */
export function addLostNames(found: LostNames, sites: BeforeAndAfter, account: number): void {
  const { before, after } = sites;
  const survivor = sites.survivorOf(account);
  const had = before.ofAccount(account);
  const has = after.ofAccount(survivor);
  const isLost = (note: ReadableNote): boolean => {
    const attempts = attemptsUsingNote(before, note, had);
    const working = attempts.find((attempt) => accountReached(logIn(before, attempt)) === account);
    return working !== undefined && after.find(logIn(after, working).key)?.content.account !== survivor;
  };

  for (const note of had.filter((each) => each.content.scheme && isLost(each))) {
    const username = has.find(isUsername);
    const spelling = has.find(
      (each) => hasGerritScheme(each) && lowerCase(each.content.key) === lowerCase(note.content.key),
    );
    if (isUsername(note) && username) found.usernames.push(lostName(note, username));
    else if (spelling && hasLaterLogin(account, survivor)) found.loginNames.push(lostName(note, spelling));
  }
}
