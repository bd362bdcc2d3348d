// Says what becomes of the logins that were compared, and what the person has to know about them.

import { compact } from 'es-toolkit';
import { Advice } from '../../../base/advice.js';
import { distinct, flatMap } from '../../../base/collections.js';
import { quote } from '../../../base/text.js';
import { emailsOf } from '../../../gerrit/account.js';
import { nameOf } from '../../../gerrit/key.js';
import { attemptsOf } from '../../../gerrit/login/attempts.js';
import type { ComparedLogin, Sites } from '../../../gerrit/login/compare.js';
import { accountFound, compareLogins, startsWorking } from '../../../gerrit/login/compare.js';
import type { Effect } from '../../../gerrit/login/effects.js';
import { describeChanges, effectsOfChanges } from '../../../gerrit/login/effects.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { accountReached } from '../../../gerrit/login/types.js';
import { isUsername } from '../../../gerrit/note.js';
import type { LostName } from '../../outcome.js';
import type { BeforeAndAfter } from './comparison.js';

function migrationRemark(
  { migrated, survivorOf }: BeforeAndAfter,
  { attempt, login: now, account }: ComparedLogin,
): string {
  const site = migrated?.();
  const login = site && logIn(site, attempt);
  const later = login && accountReached(login.outcome === 'refused' ? (login.otherwise ?? login) : login);
  if (later === undefined || later === accountReached(now)) return '';
  return `. After a migration to case-insensitive usernames, this name can log in to ${later === survivorOf(account) ? 'their own' : "another person's"} account, ${later}`;
}

/** The undo of a merge gives the account that it activates its own logins back, which is not reported. */
export function effectsOnLogins(sites: BeforeAndAfter, changes: ComparedLogin[]): Effect[] {
  const isActivated = (account: number | undefined): boolean =>
    account !== undefined && !sites.before.isActive(account) && sites.after.isActive(account);
  return effectsOfChanges(
    changes.filter(({ login }) => !isActivated(accountReached(login))),
    (change) => migrationRemark(sites, change),
  );
}

/** Describes the logins that only lead to this account after the edit. `closed` are the accounts merged into it. */
export function loginsThatStartWorking({ before, after }: Sites, account: number, closed: number[] = []): string[] {
  const closedAttempts = flatMap(closed, (each) => attemptsOf(before, before.ofAccount(each)));
  const attempts = attemptsOf(after, after.ofAccount(account)).concat(closedAttempts);
  const changes = compareLogins({ before, after }, account, attempts);
  return describeChanges(changes.filter(startsWorking)).map(({ message }) => message);
}

/** Returns the usernames of a closed account that worked before the merge, and do not lead to the survivor afterwards. */
export function lostUsernames(sites: BeforeAndAfter, closed: number): LostName[] {
  const account = sites.survivorOf(closed);
  const kept = sites.after.ofAccount(account).find(isUsername);
  const lost = (sites.changes.get(closed) ?? []).filter(
    (change) =>
      change.worked &&
      change.attempt.way !== 'web' &&
      !change.attempt.hasDirectoryPassword &&
      accountFound(sites, change) !== account,
  );
  return kept
    ? distinct(lost.map(({ attempt }) => attempt.name)).map((name) => ({
        account,
        lost: name,
        kept: nameOf(kept.content.key),
      }))
    : [];
}

/** Warns if the next login will add a username or an email address again that the edit removes from an account. */
export function readdedByLoginNotices({ before, after, editedAccounts, changes }: BeforeAndAfter): Advice[] {
  return flatMap(editedAccounts, (account) =>
    flatMap(changes.get(account) ?? [], ({ attempt, login }) => {
      const { username, email } = (attempt.way === 'web' && accountReached(login) === account && login.writes) || {};
      const own = before.ofAccount(account);
      const readded = compact([
        username && own.some(isUsername) && `the username ${quote(username)} again (except in Gerrit 3.5)`,
        email &&
          emailsOf(own).includes(email) &&
          !emailsOf(after.ofAccount(account)).includes(email) &&
          `the email address ${quote(email)} again, unless you also change it at the login provider`,
      ]);
      return readded.map((what) => new Advice(`the next login as ${quote(login.key)} will add ${what}`));
    }),
  );
}
