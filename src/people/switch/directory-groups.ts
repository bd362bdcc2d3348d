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

const LOSSES = {
  all: ['all LDAP groups', 'Before the switch, give their members a Gerrit group with the same rights'],
  'by name': ['the LDAP groups that list members by name, as memberUid does', 'List the new names there first'],
} as const;

export async function ldapGroupLoss(
  groups: Groups,
  accounts: number[],
  which: 'all' | 'by name',
): Promise<SharedLoss[]> {
  const [what, cure] = LOSSES[which];
  return accounts.length > 0 ? [{ accounts, what, cure: new Advice(`${await namesInUse(groups)}. ${cure}`) }] : [];
}
