// The one comparison of logins before and after a change of notes, accounts or settings. Its results are plain data.

import { attemptsOf } from './attempts.js';
import { logIn } from './log-in.js';
import type { LoginSite } from './login-site.js';
import { type Attempt, accountReached, type Login, type Refused } from './types.js';

export interface Sites {
  /** The site with its current notes and settings. */
  before: LoginSite;
  after: LoginSite;
}

export interface SiteChange extends Sites {
  /** The current notes under the new settings. Only set if the settings change. */
  withNewSettingsOnly?: LoginSite;
  /** Returns the account that is kept in place of this one, after all merges. Only set if there may be merges. */
  survivorOf?(account: number): number;
}

/** Where a login ends, as seen by the person who tries it. */
export type Landing = 'own' | 'enters-other' | 'locked-out' | 'second-account';

export interface ComparedLogin {
  /** The account of the person who tries the login. */
  account: number;
  attempt: Attempt;
  /** What the login does after the change. */
  login: Login;
  /** True if the login led to the account before the change. */
  worked: boolean;
  /**
   * A login is `ruled-out` if the new settings do not allow it, whatever the notes are. It is `unchanged` if it led
   * neither to the account nor to another one than it does now.
   */
  result: Landing | 'ruled-out' | 'unchanged';
}

export function landingOf(login: Login, ownAccounts: readonly number[]): Landing {
  if (login.outcome === 'reaches') return ownAccounts.includes(login.account) ? 'own' : 'enters-other';
  return login.outcome === 'refused' ? 'locked-out' : 'second-account';
}

export const isRuledOut = (login: Login): boolean => login.outcome === 'refused' && login.cause === 'policy';

function resultOf(
  change: SiteChange,
  account: number,
  attempt: Attempt,
  was: Login,
  login: Login,
): ComparedLogin['result'] {
  const { after, withNewSettingsOnly, survivorOf = (each: number): number => each } = change;
  const landing = landingOf(login, [account, survivorOf(account)]);
  if (landing === 'own') return landing;
  if (login.outcome === 'reaches')
    return was.outcome === 'reaches' && survivorOf(was.account) === login.account ? 'unchanged' : landing;
  const withoutEdit =
    withNewSettingsOnly === after ? login : withNewSettingsOnly && logIn(withNewSettingsOnly, attempt);
  const worked = accountReached(was) === account;
  if (withoutEdit && isRuledOut(withoutEdit)) return worked ? 'ruled-out' : 'unchanged';
  return worked || (withoutEdit && accountReached(withoutEdit) === account) ? landing : 'unchanged';
}

/** Where a refused login leads without a guessed email address, or without a broken file at the ID of its username. */
function ifUnblocked(site: LoginSite, { key, cause, otherwise }: Refused): Login | undefined {
  const note = cause === 'place-taken' && site.find(key);
  if (note)
    return { outcome: 'reaches', key, account: note.content.account, note, provided: 'a broken file is removed' };
  return otherwise && { ...otherwise, provided: 'the login sends another email address than the stored one' };
}

/** Tries the logins of an account's owner before and after the change. By default, those that its old notes show. */
export function compareLogins(
  change: SiteChange,
  account: number,
  attempts = attemptsOf(change.before, change.before.ofAccount(account)),
): ComparedLogin[] {
  /** What blocks a login only by chance does not keep it out of another account. */
  function atWorst(site: LoginSite, attempt: Attempt): Login {
    const login = logIn(site, attempt);
    const other = login.outcome === 'refused' && ifUnblocked(site, login);
    return other && landingOf(other, [account, change.survivorOf?.(account) ?? account]) === 'enters-other'
      ? other
      : login;
  }
  return attempts.map((attempt) => {
    const was = atWorst(change.before, attempt);
    const login = atWorst(change.after, attempt);
    const result = resultOf(change, account, attempt, was, login);
    return { account, attempt, login, worked: accountReached(was) === account, result };
  });
}

export const isWorse = ({ result }: ComparedLogin): boolean => result !== 'own' && result !== 'unchanged';

export const startsWorking = ({ result, worked }: ComparedLogin): boolean => result === 'own' && !worked;
