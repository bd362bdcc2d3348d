import { compact } from 'es-toolkit';
import { Advice } from '../../../base/advice.js';
import { flatMap } from '../../../base/collections.js';
import { quote } from '../../../base/text.js';
import { emailsOf } from '../../../gerrit/account.js';
import { logIn } from '../../../gerrit/login/log-in.js';
import { isUsername } from '../../../gerrit/note.js';
import type { BeforeAndAfter } from './comparison.js';

/** Warns if the next login will add a username or an email address again that the edit removes from an account. */
export function readdedByLoginNotices({ before, after, editedAccounts, attemptsOn }: BeforeAndAfter): Advice[] {
  return flatMap(editedAccounts, (account) => {
    const own = before.ofAccount(account);
    const left = after.ofAccount(account);
    const lost = emailsOf(own).filter((email) => !left.some(({ content }) => content.email === email));
    if (lost.length === 0 && left.some(isUsername)) return [];
    const attempts = attemptsOn(account, own).filter(({ way }) => way === 'web');
    return attempts.flatMap((attempt) => {
      const login = logIn(after, attempt);
      const { username, email } = (login.outcome === 'reaches' && login.account === account && login.writes) || {};
      const subject = `the next login as ${quote(login.key)}`;
      return compact([
        username &&
          own.some(isUsername) &&
          new Advice(`${subject} will add the username ${quote(username)} again (except in Gerrit 3.5)`),
        email &&
          lost.includes(email) &&
          new Advice(
            `${subject} will add the email address ${quote(email)} again, unless you also change it at the login provider`,
          ),
      ]);
    });
  });
}
