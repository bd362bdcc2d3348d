// Finds the harm among the results of the comparison of logins. What a command names is intended, and is no harm.

import { isEqual, uniqWith } from 'es-toolkit';
import { flatMap } from '../base/collections.js';
import { type ComparedLogin, isWorse, type Sites } from '../gerrit/login/compare.js';
import { nameOfAttempt } from '../gerrit/login/describe.js';
import type { Reached } from '../gerrit/login/types.js';
import type { Harm } from './harm.js';

/**
 * True if a login leads to another account than its owner's, merely because of its name. With an SSH key or an HTTP
 * password, a login only gets into an account that already has that key or password.
 */
export function movesByName({ after }: Sites, change: ComparedLogin): change is ComparedLogin & { login: Reached } {
  const { way, hasDirectoryPassword } = change.attempt;
  const needsOwnSecret =
    way === 'ssh' || (way === 'http' && !hasDirectoryPassword && !after.context.logins.trustsContainer);
  return change.result === 'enters-other' && !needsOwnSecret;
}

/** `isNamed` says whether the command gives that account to that login. */
export function takeovers(
  sites: Sites,
  changes: ComparedLogin[],
  isNamed: (login: Reached) => boolean = () => false,
): Harm<'enters-other'>[] {
  const harms = flatMap(changes, (change): Harm<'enters-other'>[] =>
    movesByName(sites, change) && !isNamed(change.login)
      ? [
          {
            kind: 'enters-other',
            accounts: [change.account, change.login.account],
            name: nameOfAttempt(change.attempt),
          },
        ]
      : [],
  );
  return harms.length > 1 ? uniqWith(harms, isEqual) : harms;
}

/** `changes` are those of the account of a service user. Only its logins over SSH and HTTP count. */
export function serviceUserLockouts(entry: string, changes: ComparedLogin[]): Harm[] {
  const ofPrograms = changes.filter(({ attempt }) => attempt.way !== 'web');
  const lost = ofPrograms.find((change) => change.worked && isWorse(change));
  const isLockedOut = lost && !ofPrograms.some(({ result }) => result === 'own');
  return isLockedOut ? [{ kind: 'service-user-locked-out', accounts: [lost.account], entry }] : [];
}
