// The one comparison of logins before and after a change of notes, accounts or settings. Its results are plain data.

import { attemptsOf } from './attempts.js';
import { logIn } from './log-in.js';
import type { LoginSite } from './login-site.js';
import { type Attempt, accountReached, type Login, type Refused } from './types.js';

export interface SiteChange {
  /** The site with its current notes and settings. */
  before: LoginSite;
  after: LoginSite;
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

/** Where a refused login leads without a guessed email address, or without a broken file at the ID of its username. */
function ifUnblocked(site: LoginSite, { key, cause, otherwise }: Refused): Login | undefined {
  const note = cause === 'place-taken' && site.find(key);
  if (note)
    return { outcome: 'reaches', key, account: note.content.account, note, provided: 'a broken file is removed' };
  return otherwise && { ...otherwise, provided: 'the login sends another email address than the stored one' };
}

/** Like `logIn`, but a refused login counts as entering another account if it would do so `ifUnblocked`. */
function atWorst(site: LoginSite, attempt: Attempt, ownAccounts: number[]): Login {
  const login = logIn(site, attempt);
  const other = login.outcome === 'refused' && ifUnblocked(site, login);
  return other && landingOf(other, ownAccounts) === 'enters-other' ? other : login;
}

function compareLogin(change: SiteChange, account: number, attempt: Attempt): ComparedLogin {
  const { before, after, withNewSettingsOnly, survivorOf = (each: number): number => each } = change;
  const ownAccounts = [account, survivorOf(account)];
  const was = atWorst(before, attempt, ownAccounts);
  const login = atWorst(after, attempt, ownAccounts);
  const worked = accountReached(was) === account;
  const withResult = (result: ComparedLogin['result']): ComparedLogin => ({ account, attempt, login, worked, result });
  const landing = landingOf(login, ownAccounts);
  if (landing === 'own') return withResult(landing);
  if (login.outcome === 'reaches')
    return withResult(was.outcome === 'reaches' && survivorOf(was.account) === login.account ? 'unchanged' : landing);
  const withoutEdit =
    withNewSettingsOnly === after ? login : withNewSettingsOnly && logIn(withNewSettingsOnly, attempt);
  if (withoutEdit && isRuledOut(withoutEdit)) return withResult(worked ? 'ruled-out' : 'unchanged');
  return withResult(worked || (withoutEdit && accountReached(withoutEdit) === account) ? landing : 'unchanged');
}

/** Tries the logins of an account's owner before and after the change. By default, those that its old notes show. */
export function compareLogins(change: SiteChange, account: number, attempts?: Attempt[]): ComparedLogin[] {
  const tried = attempts ?? attemptsOf(change.before, change.before.ofAccount(account));
  return tried.map((attempt) => compareLogin(change, account, attempt));
}

export const isWorse = ({ result }: ComparedLogin): boolean => result !== 'own' && result !== 'unchanged';

export const startsWorking = ({ result, worked }: ComparedLogin): boolean => result === 'own' && !worked;
