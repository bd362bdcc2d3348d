import { partition } from 'es-toolkit';
import { Advice } from '../../../base/advice.js';
import { quote } from '../../../base/text.js';
import { type Group, isInternalGroup } from '../../../gerrit/group.js';
import { canLogIn } from '../../../gerrit/login/attempts.js';
import { type LoginAccount, LoginSite } from '../../../gerrit/login/login-site.js';
import { accountHash } from '../../../site/index/hashes.js';
import type { Loaded } from '../../load/load.js';
import { Refusal } from '../../refusal.js';
import type { BeforeAndAfter } from './comparison.js';

/** Of these accounts, which the edit leaves alone, one can log in. */
async function someCanLogIn({ accounts, users }: Loaded, like: LoginSite, ids: number[]): Promise<boolean> {
  if ('unavailable' in users || ids.length === 0) return false;
  const [notes, stored, secrets] = await Promise.all([
    users.find(users.tree, ids.map(accountHash)),
    accounts.read(ids),
    accounts.secrets(ids),
  ]);
  const accountOf = (id: number): LoginAccount | 'missing' =>
    accounts.stateOf(id, stored.get(id)?.config, secrets.get(id));
  const site = new LoginSite(notes, { ...like.context, accountOf });
  return ids.some((id) => canLogIn(site, id));
}

function lastAdministratorRefusal(
  { stored }: Loaded,
  { heirOf }: BeforeAndAfter,
  account: number,
  group: Group,
): Refusal {
  const harm = `this would leave no administrator who can log in: account ${account} is the last in ${quote(group.name)}`;
  const heir = heirOf(account);
  if (!stored.access)
    return new Refusal(`${harm}. First add ${heir === account ? 'another' : `account ${heir}`} (gerrit set-members)`);
  return heir === account
    ? new Refusal(
        `${harm}. First make another one, with its number in place of ACCOUNT`,
        stored.access.addMember(group.uuid, 'ACCOUNT'),
      )
    : new Refusal(`${harm}. First make account ${heir} one`, stored.access.addMember(group.uuid, heir));
}

/** Refuses an edit that takes the last way in from the last administrator. Returns a notice if that cannot be told. */
export async function requireAdministrator(loaded: Loaded, sites: BeforeAndAfter): Promise<Advice[]> {
  const { before, after, concerned } = sites;
  const shutOut = [...concerned.keys()].filter((account) => !canLogIn(after, account) && canLogIn(before, account));
  if (shutOut.length === 0) return [];
  const administrators = await loaded.groups.administrators();
  if ('unavailable' in administrators)
    return [
      new Advice(`it is not known whether an administrator is left who can log in: ${administrators.unavailable}`),
    ];

  const { accounts, groups, areIncomplete } = administrators;
  const lost = shutOut.find((account) => accounts.has(account));
  const group = groups.find(({ uuid }) => isInternalGroup(uuid));
  if (lost === undefined || !group) return [];
  const [edited, others] = partition([...accounts], (account) => concerned.has(account));
  if (edited.some((account) => canLogIn(after, account)) || (await someCanLogIn(loaded, before, others))) return [];
  if (!areIncomplete) throw lastAdministratorRefusal(loaded, sites, lost, group);
  return [
    new Advice(
      `account ${lost} is the last administrator that Gerrit's own groups list. Make sure that one from LDAP or elsewhere can log in`,
    ),
  ];
}
