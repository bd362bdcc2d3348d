// What a change of notes or of settings does to people's logins.

import { uniq } from 'es-toolkit';
import type { Advice } from '../../base/advice.js';
import { flatMap, groupBy } from '../../base/collections.js';
import { quote } from '../../base/text.js';
import type { ReadableNote } from '../note.js';
import { isLive } from '../placement.js';
import { describeLogin, describeWay } from './describe.js';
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
  return `. After a migration to case-insensitive usernames, it can ${later === survivorOf(account) ? 'reach' : 'enter'} account ${later}`;
}

/** The login as it will be, if that is worse than before. */
function worsened(
  { before, unedited, after, survivorOf }: SiteChange,
  attempt: Attempt,
  account: number,
): Login | undefined {
  const now = logIn(after, attempt);
  if (now.outcome === 'reaches' && [account, survivorOf(account)].includes(now.account)) return undefined;
  const was = logIn(before, attempt);
  if (now.outcome === 'reaches') return now.account === accountReached(was) ? undefined : now;
  const withoutEdit = unedited === before ? was : logIn(unedited, attempt);
  // A way in that a switch ends is a shared loss. A login that failed before matters only if it enters another's account.
  return !isRuledOut(withoutEdit) && [was, withoutEdit].map(accountReached).includes(account) ? now : undefined;
}

/** One effect for all the attempts that come to the same. */
export function loginEffectsOn(change: SiteChange, account: number, attempts: Attempt[]): Effect[] {
  const turns = flatMap(attempts, (attempt) => {
    const now = worsened(change, attempt, account);
    return now
      ? [{ attempt, now, text: describeLogin(now, 'enters') + afterMigration(change, attempt, now, account) }]
      : [];
  });
  if (turns.length === 0) return [];
  return [...groupBy(turns, ({ now, text }) => `${now.key} ${text}`).values()].map((same) => {
    const [{ now, text }] = same;
    const ways = uniq(same.map(({ attempt }) => describeWay(attempt))).join(' or ');
    const message = `the next login as ${quote(now.key)} (account ${account}) by ${ways} ${text}`;
    return { kind: KINDS[now.outcome], account, message };
  });
}

export const byGravity = (effects: Effect[]): Effect[] =>
  flatMap(EFFECT_KINDS, (kind) => effects.filter((effect) => effect.kind === kind));
