import { compact, uniq } from 'es-toolkit';
import { Advice } from '../../../base/advice.js';
import { groupBy } from '../../../base/collections.js';
import { quote } from '../../../base/text.js';
import { describeLogin, describeWay } from '../../../gerrit/login/describe.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { type Attempt, accountReached, type Login } from '../../../gerrit/login/types.js';
import { isUsername } from '../../../gerrit/note.js';
import type { Effect } from '../../outcome.js';
import type { BeforeAndAfter } from './comparison.js';

const KINDS = { reaches: 'enters-other', refused: 'locked-out', 'new-account': 'second-account' } as const;

/** A login that comes out otherwise than before. */
interface Turn {
  attempt: Attempt;
  key: string;
  kind: Effect['kind'];
  /** Follows "the login". */
  text: string;
}

function afterMigration({ migrated, heirOf }: BeforeAndAfter, attempt: Attempt, now: Login, account: number): string {
  const login = migrated && logIn(migrated, attempt);
  const later = login && accountReached(login.outcome === 'refused' ? (login.otherwise ?? login) : login);
  if (later === undefined || later === accountReached(now)) return '';
  return `. After a migration to case-insensitive usernames, it can ${later === heirOf(account) ? 'reach' : 'enter'} account ${later}`;
}

function turnOf(sites: BeforeAndAfter, attempt: Attempt, account: number): Turn | undefined {
  const { before, after, heirOf } = sites;
  const [was, now] = [accountReached(logIn(before, attempt)), logIn(after, attempt)];
  const isHome = now.outcome === 'reaches' && [account, heirOf(account), was].includes(now.account);
  // A login that failed before matters only if it comes to enter another's account.
  if (isHome || (was !== account && now.outcome !== 'reaches')) return undefined;
  const text = now.outcome === 'reaches' ? describeLogin(now).replace(/^reaches/, 'enters') : describeLogin(now);
  return { attempt, key: now.key, kind: KINDS[now.outcome], text: text + afterMigration(sites, attempt, now, account) };
}

/** The directory, the provider and people's clients go on supplying what they did. */
export function loginEffects(sites: BeforeAndAfter): Effect[] {
  return [...sites.concerned].flatMap(([account, notes]) => {
    const turns = sites.attemptsOn(account, notes).flatMap((attempt) => turnOf(sites, attempt, account) ?? []);
    return [...groupBy(turns, ({ key, text }) => `${key} ${text}`).values()].map((same) => {
      const [{ key, kind, text }] = same;
      const ways = uniq(same.map(({ attempt }) => describeWay(attempt))).join(' or ');
      return { kind, account, message: `the next login as ${quote(key)} (account ${account}) by ${ways} ${text}` };
    });
  });
}

/** Says what the next login puts back of all that the edit takes from an account. */
export function rewrittenByLogins({ before, after, edited, attemptsOn }: BeforeAndAfter): Advice[] {
  return edited.flatMap((account) => {
    const own = before.ofAccount(account);
    const attempts = attemptsOn(account, own).filter(({ way }) => way === 'web');
    return attempts.flatMap((attempt) => {
      const login = logIn(after, attempt);
      const { username, email } = (login.outcome === 'reaches' && login.account === account && login.writes) || {};
      const subject = `the next login as ${quote(login.key)}`;
      return compact([
        username &&
          own.some(isUsername) &&
          new Advice(`${subject} writes the username ${quote(username)} again (not in Gerrit 3.5)`),
        email && new Advice(`${subject} brings ${quote(email)} back, unless you change it at the login provider too`),
      ]);
    });
  });
}
