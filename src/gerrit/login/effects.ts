// What a change of notes or of settings does to people's logins.

import type { Advice } from '../../base/advice.js';
import { flatMap, groupBy } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import type { ReadableNote } from '../note.js';
import { isLive } from '../placement.js';
import { attemptsOf } from './attempts.js';
import { describeLogin, nameOfAttempt } from './describe.js';
import { logIn } from './log-in.js';
import { type LoginContext, LoginSite, movedToRightNoteIds } from './login-site.js';
import { type Attempt, accountReached, type Login } from './types.js';

/** Ordered from the most to the least severe. */
export const EFFECT_KINDS = ['enters-other', 'locked-out', 'second-account', 'loses'] as const;

export interface Effect {
  kind: (typeof EFFECT_KINDS)[number];
  /** The affected account. For a service user's entry, this is the account that its owners gain access to. */
  account: number;
  message: string;
}

/** Something that many accounts lose for the same reason. */
export interface SharedLoss {
  accounts: number[];
  what: string;
  advice: Advice;
}

export interface Effects {
  effects: Effect[];
  sharedLosses: SharedLoss[];
}

export interface Sites {
  /** The site with its current notes and settings. */
  before: LoginSite;
  after: LoginSite;
}

/** Builds sites with the same notes under two sets of settings. If the mode changes, a migration is assumed. */
export function sitesForSettingsChange(notes: ReadableNote[], today: LoginContext, later: LoginContext): Sites {
  const live = notes.filter((note) => isLive(note, 'migration'));
  const after = today.mode === later.mode ? live : movedToRightNoteIds(live, later.mode);
  return { before: new LoginSite(live, today), after: new LoginSite(after, later) };
}

export interface SiteChange extends Sites {
  /** The current notes under the new settings. If the settings do not change, this is `before`. */
  withNewSettingsOnly: LoginSite;
  /** The site after a later migration to case-insensitive usernames, if that migration is still to come. */
  migrated?(): LoginSite | undefined;
  /** Returns the account that is kept in place of this one, after all merges. */
  survivorOf(account: number): number;
}

const EFFECT_BY_OUTCOME = { reaches: 'enters-other', refused: 'locked-out', 'new-account': 'second-account' } as const;

/** True if the settings do not allow this way of logging in, whatever the notes are. */
export const isRuledOut = (login: Login): boolean => login.outcome === 'refused' && login.cause === 'policy';

function migrationRemark(
  { migrated, survivorOf }: SiteChange,
  attempt: Attempt,
  loginAfter: Login,
  account: number,
): string {
  const site = migrated?.();
  const login = site && logIn(site, attempt);
  const later = login && accountReached(login.outcome === 'refused' ? (login.otherwise ?? login) : login);
  if (later === undefined || later === accountReached(loginAfter)) return '';
  return `. After a migration to case-insensitive usernames, this name can log in to ${later === survivorOf(account) ? 'their own' : "another person's"} account, ${later}`;
}

/** Returns the result of the attempt after the change, if it is worse than before. */
function loginIfWorse(
  { before, withNewSettingsOnly, after, survivorOf }: SiteChange,
  attempt: Attempt,
  account: number,
): Login | undefined {
  const loginAfter = logIn(after, attempt);
  if (loginAfter.outcome === 'reaches' && [account, survivorOf(account)].includes(loginAfter.account)) return undefined;
  // Only the undo of a merge activates an account, and it gives that account its own logins back.
  if (loginAfter.outcome === 'reaches' && !before.isActive(loginAfter.account)) return undefined;
  const loginBefore = logIn(before, attempt);
  if (loginAfter.outcome === 'reaches')
    return loginAfter.account === accountReached(loginBefore) ? undefined : loginAfter;
  const withoutEdit = withNewSettingsOnly === before ? loginBefore : logIn(withNewSettingsOnly, attempt);
  // If the new settings rule out a way of logging in, that is reported as a `SharedLoss` instead. A login that already
  // failed only matters if it now logs in to another person's account, which is handled above.
  return !isRuledOut(withoutEdit) && [loginBefore, withoutEdit].map(accountReached).includes(account)
    ? loginAfter
    : undefined;
}

interface AttemptWithResult {
  attempt: Attempt;
  login: Login;
  /** What to add after the description of the login. */
  remark: string;
}

/** Gives one message for all the attempts that use the same external ID and have the same result. */
function messagesFor(tried: AttemptWithResult[], owner: string): { login: Login; message: string }[] {
  if (tried.length === 0) return [];
  const groups = groupBy(tried, ({ login, remark }) => `${login.key} ${describeLogin(login)}${remark}`);
  return [...groups.values()].map((same) => {
    const [{ attempt, login, remark }] = same;
    const attempts = same.map((each) => each.attempt);
    return { login, message: `${quote(nameOfAttempt(attempt))}${owner} ${describeLogin(login, attempts)}${remark}` };
  });
}

/** The logins of an account's owner that get worse. */
export function loginEffectsOn(change: SiteChange, account: number, attempts: Attempt[]): Effect[] {
  const tried = flatMap(attempts, (attempt) => {
    const login = loginIfWorse(change, attempt, account);
    return login ? [{ attempt, login, remark: migrationRemark(change, attempt, login, account) }] : [];
  });
  const messages = messagesFor(tried, ` (account ${account})`);
  return messages.map(({ login, message }) => ({ kind: EFFECT_BY_OUTCOME[login.outcome], account, message }));
}

/** Describes the logins that only lead to this account after the change. `closed` are the accounts merged into it. */
export function loginsThatStartWorking({ before, after }: Sites, account: number, closed: number[] = []): string[] {
  const closedAttempts = flatMap(closed, (each) => attemptsOf(before, before.ofAccount(each)));
  const tried = flatMap(attemptsOf(after, after.ofAccount(account)).concat(closedAttempts), (attempt) => {
    const login = logIn(after, attempt);
    const isNew = accountReached(login) === account && accountReached(logIn(before, attempt)) !== account;
    return isNew ? [{ attempt, login, remark: '' }] : [];
  });
  return messagesFor(tried, '').map(({ message }) => message);
}

export const sortBySeverity = (effects: Effect[]): Effect[] =>
  flatMap(EFFECT_KINDS, (kind) => effects.filter((effect) => effect.kind === kind));
