import { Advice } from '../../base/advice.js';
import { quote } from '../../base/text.js';
import type { SharedLoss } from '../../gerrit/login/effects.js';
import type { Groups } from '../../site/accounts/groups.js';

async function namesInUse(groups: Groups): Promise<string> {
  const used = await groups.ofDirectory();
  if ('unavailable' in used) return `Which are in use is not known: ${used.unavailable}`;
  const names = used.map(({ name }) => quote(name)).join(', ');
  return `All-Projects, gerrit.config and Gerrit's own groups name ${names || 'none'}. Other projects were not read`;
}

const groupLoss = async (groups: Groups, accounts: number[], what: string, cure: string): Promise<SharedLoss[]> =>
  accounts.length > 0 ? [{ accounts, what, cure: new Advice(`${await namesInUse(groups)}. ${cure}`) }] : [];

export const leavingDirectory = (groups: Groups, accounts: number[]): Promise<SharedLoss[]> =>
  groupLoss(
    groups,
    accounts,
    'all LDAP groups',
    'Before the switch, give their members a Gerrit group with the same rights',
  );

export const renamedInDirectory = (groups: Groups, accounts: number[]): Promise<SharedLoss[]> =>
  groupLoss(
    groups,
    accounts,
    'the LDAP groups that list members by name, as memberUid does',
    'List the new names there first',
  );
