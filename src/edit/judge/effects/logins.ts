import { compact } from 'es-toolkit';
import { Advice } from '../../../base/advice.js';
import { quote } from '../../../base/text.js';
import { type Effect, loginEffectsOn } from '../../../gerrit/login/effects.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { isUsername } from '../../../gerrit/note.js';
import type { BeforeAndAfter } from './comparison.js';

/** The directory, the provider and people's clients go on supplying what they did. */
export const loginEffects = (sites: BeforeAndAfter): Effect[] =>
  [...sites.concerned].flatMap(([account, notes]) => loginEffectsOn(sites, account, sites.attemptsOn(account, notes)));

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
