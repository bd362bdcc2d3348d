import { quote } from '../../../base/text.js';
import { nameOf } from '../../../gerrit/key.js';
import type { Effect } from '../../../gerrit/login/effects.js';
import type { LoginSite } from '../../../gerrit/login/login-site.js';
import type { Draft } from '../../act/draft.js';
import type { BeforeAndAfter } from './comparison.js';

/** The serviceuser plugin lets an entry's owners manage the account whose username has exactly the entry's spelling. */
function accountOfEntry(site: LoginSite, name: string): number | undefined {
  const content = site.find(`username:${name}`)?.content;
  return content && nameOf(content.key) === name ? content.account : undefined;
}

export function serviceUserEffects({ before, after }: BeforeAndAfter, { serviceUsers }: Draft): Effect[] {
  return [...serviceUsers.kept.keys(), ...serviceUsers.restored.keys()].flatMap((name): Effect[] => {
    const storedName = serviceUsers.kept.get(name);
    const account = accountOfEntry(after, name);
    if (account === undefined || (storedName !== undefined && account === accountOfEntry(before, storedName)))
      return [];
    const message = `the owners of the service user ${quote(storedName ?? name)} will be able to manage account ${account}, which has the username ${quote(name)}`;
    return [{ kind: 'enters-other', account, message }];
  });
}
