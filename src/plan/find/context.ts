import { uniq } from 'es-toolkit';
import type { Loaded } from '../../edit/load/load.js';
import { foldedName, isValidUsername, nameOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import type { FinalMode } from '../../gerrit/mode.js';
import { isReadable } from '../../gerrit/note.js';
import { accountsIn } from '../../site/accounts/accounts.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { keyHash } from '../../site/index/hashes.js';
import type { Site } from '../../site/site.js';
import type { PlanContext } from '../context.js';

function suggestedName(name: string, account: number): string {
  return isValidUsername(`${name}-${account}`) ? `${name}-${account}` : `user-${account}`;
}

export async function contextOf(site: Site, loaded: Loaded, to: FinalMode | undefined): Promise<PlanContext> {
  const { stored, users, actions, mode, owners } = loaded;
  const names = stored.notes.filter(isReadable).filter(({ content }) => content.scheme);
  const wanted = uniq(names.map(({ content }) => keyHash(suggestedName(nameOf(content.key), content.account))));
  const holders = 'unavailable' in users ? [] : await users.find(users.tree, wanted);
  const taken = new Set(holders.map(({ content }) => foldedName(content.key)));
  const administrators = await groupsIn(site).administrators(site.config);
  const laterMode = to ?? mode.mode ?? site.mode;
  return {
    stored,
    lastActions: actions,
    mode: mode.mode ?? laterMode,
    rules: { ...stored.context, mode: laterMode },
    owners,
    loginAccounts: accountsIn(site),
    administrators: 'unavailable' in administrators ? new Set() : administrators.accounts,
    isOn: (rule) => site.isOn(rule),
    isBlocking: (fault) =>
      site.severityOf(fault) === 'error' ||
      (fault.rule === 'unreachable-key' && site.isOn(fault.rule)) ||
      (fault.rule === 'service-user-case' && to === 'case-sensitive' && site.isOn(fault.rule)) ||
      (fault.rule === 'duplicate-username' && to !== undefined),
    freeName(name, account) {
      const suggested = suggestedName(name, account);
      return taken.has(lowerCase(suggested)) ? `${suggested}-${account}` : suggested;
    },
  };
}
