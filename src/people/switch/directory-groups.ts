import { Advice } from '../../base/advice.js';
import { quote } from '../../base/text.js';
import type { SharedLoss } from '../../gerrit/login/effects.js';
import type { Groups } from '../../site/accounts/groups.js';

async function namesInUse(groups: Groups): Promise<string> {
  const used = await groups.ofDirectory();
  if ('unavailable' in used) return `idguard cannot tell which are in use, because ${used.unavailable}`;
  const names = used.map(({ name }) => quote(name)).join(', ');
  return `LDAP groups used in All-Projects, gerrit.config and Gerrit's internal groups: ${names || 'none'}. Other projects were not checked`;
}

const LOSSES = {
  all: ['all LDAP groups', 'Before you change the settings, put their members in a Gerrit group with the same rights'],
  'by name': [
    'the LDAP groups that list their members by login name, as memberUid does',
    'Add the new login names to those groups first',
  ],
} as const;

export async function ldapGroupLoss(
  groups: Groups,
  accounts: number[],
  which: 'all' | 'by name',
): Promise<SharedLoss[]> {
  const [what, cure] = LOSSES[which];
  return accounts.length > 0 ? [{ accounts, what, cure: new Advice(`${await namesInUse(groups)}. ${cure}`) }] : [];
}
