// What a change of notes or of settings does to people's logins.

import type { Advice } from '../../base/advice.js';
import { flatMap, groupBy } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import type { ReadableNote } from '../note.js';
import { isLive } from '../placement.js';
import { attemptsOf } from './attempts.js';
import { describeLogin, nameOfAttempt } from './describe.js';
import { logIn } from './log-in.js';
import { type LoginContext, LoginSite, refiledFor } from './login-site.js';
import { type Attempt, accountReached, type Login } from './types.js';

/** From the gravest to the least. */
export const EFFECT_KINDS = ['enters-other', 'locked-out', 'second-account', 'loses'] as const;

export interface Effect {
  kind: (typeof EFFECT_KINDS)[number];
  /** Whose login or belongings it is about. For a service user's entry, the account that its owners come to reach. */
  account: number;
  message: string;
}

/** What many accounts lose for one cause. */
export interface SharedLoss {
  accounts: number[];
  what: string;
  cure: Advice;
}

export interface Effects {
  effects: Effect[];
  sharedLosses: SharedLoss[];
}

export interface Sites {
  /** The notes and the settings of today. */
  before: LoginSite;
  after: LoginSite;
}

/** Notes that no edit touches, under two sets of settings. If the mode changes, they are taken to be migrated. */
export function sitesAcross(notes: ReadableNote[], today: LoginContext, later: LoginContext): Sites {
  const live = notes.filter((note) => isLive(note, 'migration'));
  const after = today.mode === later.mode ? live : refiledFor(live, later.mode);
  return { before: new LoginSite(live, today), after: new LoginSite(after, later) };
}

export interface SiteChange extends Sites {
  /** The notes of today under the settings that are to come. Without a switch, this is `before`. */
  unedited: LoginSite;
  /** After a later migration to case-insensitive usernames, if the site has that ahead of it. */
  migrated?(): LoginSite | undefined;
  /** The account that is this one's after all merges. */
  survivorOf(account: number): number;
}

const KINDS = { reaches: 'enters-other', refused: 'locked-out', 'new-account': 'second-account' } as const;

/** True if the settings leave no such way in, whatever the notes are. */
export const isRuledOut = (login: Login): boolean => login.outcome === 'refused' && login.cause === 'policy';

function afterMigration({ migrated, survivorOf }: SiteChange, attempt: Attempt, now: Login, account: number): string {
  const site = migrated?.();
  const login = site && logIn(site, attempt);
  const later = login && accountReached(login.outcome === 'refused' ? (login.otherwise ?? login) : login);
  if (later === undefined || later === accountReached(now)) return '';
  return `. After a migration to case-insensitive usernames, this name can log in to ${later === survivorOf(account) ? 'their own' : "another person's"} account, ${later}`;
}

/** The login as it will be, if that is worse than before. */
function worsened(
  { before, unedited, after, survivorOf }: SiteChange,
  attempt: Attempt,
  account: number,
): Login | undefined {
  const now = logIn(after, attempt);
  if (now.outcome === 'reaches' && [account, survivorOf(account)].includes(now.account)) return undefined;
  // Only the undo of a merge activates an account, and it gives that account its own logins back.
  if (now.outcome === 'reaches' && !before.isActive(now.account)) return undefined;
  const was = logIn(before, attempt);
  if (now.outcome === 'reaches') return now.account === accountReached(was) ? undefined : now;
  const withoutEdit = unedited === before ? was : logIn(unedited, attempt);
  // A way in that a switch ends is a shared loss. A login that failed before matters only if it enters another's account.
  return !isRuledOut(withoutEdit) && [was, withoutEdit].map(accountReached).includes(account) ? now : undefined;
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
    const login = worsened(change, attempt, account);
    return login ? [{ attempt, login, remark: afterMigration(change, attempt, login, account) }] : [];
  });
  const messages = messagesFor(tried, ` (account ${account})`);
  return messages.map(({ login, message }) => ({ kind: KINDS[login.outcome], account, message }));
}

/** Describes the logins that lead to this account after the change, and did not before. `closed` are merged into it. */
export function loginsThatStartWorking({ before, after }: Sites, account: number, closed: number[] = []): string[] {
  const ofClosed = flatMap(closed, (each) => attemptsOf(before, before.ofAccount(each)));
  const tried = flatMap(attemptsOf(after, after.ofAccount(account)).concat(ofClosed), (attempt) => {
    const login = logIn(after, attempt);
    const isNew = accountReached(login) === account && accountReached(logIn(before, attempt)) !== account;
    return isNew ? [{ attempt, login, remark: '' }] : [];
  });
  return messagesFor(tried, '').map(({ message }) => message);
}

export const byGravity = (effects: Effect[]): Effect[] =>
  flatMap(EFFECT_KINDS, (kind) => effects.filter((effect) => effect.kind === kind));
