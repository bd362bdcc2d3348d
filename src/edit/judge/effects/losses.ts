import { compact, uniq, uniqBy } from 'es-toolkit';
import type { Advice } from '../../../base/advice.js';
import { append, distinct, groupBy, subtract } from '../../../base/collections.js';
import { count, listSome, quote } from '../../../base/text.js';
import { emailsOf } from '../../../gerrit/account.js';
import { nameOf } from '../../../gerrit/key.js';
import { canLogIn } from '../../../gerrit/login/attempts.js';
import type { Effect, Effects } from '../../../gerrit/login/effects.js';
import { isUsername, type ReadableNote } from '../../../gerrit/note.js';
import { ldapGroupLoss } from '../../../people/switch/directory-groups.js';
import type { Groups } from '../../../site/accounts/groups.js';
import type { Draft } from '../../act/draft.js';
import type { Membership } from '../../outcome.js';
import type { BeforeAndAfter } from './comparison.js';

/** An account before the edit, and the one that its owner has afterwards. */
interface Owner {
  sites: BeforeAndAfter;
  account: number;
  survivor: number;
  /** True if its owner is left without the account, and so without all that only its ref holds. */
  isLeftBehind: boolean;
}

const missingFrom = (had: string[] = [], has: string[] = []): string[] =>
  distinct(had).filter((each) => !has.includes(each));
const keysOfScheme = (notes: ReadableNote[], prefix: string): string[] =>
  notes.filter(({ content }) => content.key.startsWith(prefix)).map(({ content }) => content.key);

function secretsLost({ sites: { before, after }, account, survivor, isLeftBehind }: Owner): string[] {
  const keepsOwn = !isLeftBehind || survivor !== account;
  const passwords = missingFrom(before.passwordsOf(account), keepsOwn ? after.passwordsOf(survivor) : []);
  const sshKeys = missingFrom(before.sshKeysOf(account), keepsOwn ? after.sshKeysOf(survivor) : []);
  return compact([passwords.length > 0 && 'its HTTP password', sshKeys.length > 0 && count(sshKeys.length, 'SSH key')]);
}

function notesLost(had: ReadableNote[], has: ReadableNote[]): string[] {
  const gpgKeys = missingFrom(keysOfScheme(had, 'gpgkey:'), keysOfScheme(has, 'gpgkey:'));
  return [
    ...(gpgKeys.length > 0 ? [count(gpgKeys.length, 'GPG key')] : []),
    ...missingFrom(emailsOf(had), emailsOf(has)).map((email) => `the address ${quote(email)}`),
  ];
}

function reviewMailLost({ sites, account, survivor }: Owner, draft: Draft): string[] {
  const had = draft.stored.accounts.get(account)?.config?.preferredEmail;
  const isLost = had && sites.before.isActive(account) && !draft.accounts.get(survivor)?.preferredEmail;
  return isLost ? [`review mail, as account ${survivor} is left without a preferred email`] : [];
}

function entryLost({ sites, account }: Owner, { serviceUsers }: Draft): string[] {
  const names = (sites.concerned.get(account) ?? []).filter(isUsername).map(({ content }) => nameOf(content.key));
  return uniq(names)
    .filter((name) => serviceUsers.isDeleted(name))
    .map((name) => `its service-user entry ${quote(name)}`);
}

/** Gerrit asks the directory for the groups of any one of an account's gerrit: keys, spelled as it is stored. */
function directoryGroupsLost(sites: BeforeAndAfter): { lost: [number, string][]; renamed: number[] } {
  const { before, after, concerned, survivorOf } = sites;
  const [lost, renamed]: [[number, string][], number[]] = [[], []];
  if (!before.context.logins.asksDirectory || !after.context.logins.asksDirectory) return { lost, renamed };
  for (const [survivor, accounts] of groupBy(concerned.keys(), survivorOf)) {
    const formerKeys = accounts.flatMap((account) => keysOfScheme(concerned.get(account) ?? [], 'gerrit:'));
    if (formerKeys.length === 0 || !after.isActive(survivor)) continue;
    const keys = keysOfScheme(after.ofAccount(survivor), 'gerrit:');
    const newNames = missingFrom(keys, formerKeys).map(nameOf);
    const inDirectory = sites
      .attemptsOn(survivor, after.ofAccount(survivor))
      .filter(({ isInDirectory }) => isInDirectory);
    const strangers = missingFrom(
      newNames,
      inDirectory.map(({ name }) => name),
    );
    if (keys.length === 0) lost.push([survivor, 'its LDAP groups, as it has no gerrit: key left']);
    else if (strangers.length > 0)
      lost.push([survivor, `its LDAP groups, unless the directory lists them under ${listSome(strangers, quote)}`]);
    else if (newNames.length > 0) renamed.push(survivor);
  }
  return { lost, renamed };
}

const asEffects = (lost: Map<number, string[]>): Effect[] =>
  [...lost]
    .filter(([, what]) => what.length > 0)
    .map(([account, what]) => ({ kind: 'loses', account, message: `account ${account}: ${what.join('; ')}` }));

/** All that accounts can lose while they keep their usernames, their account.config and a way in. */
export function lossesInNotes(sites: BeforeAndAfter): { effects: Effect[]; renamed: number[] } {
  const { edited, concerned, after } = sites;
  const lost = new Map(
    edited.map((account) => [account, notesLost(concerned.get(account) ?? [], after.ofAccount(account))]),
  );
  const ofDirectory = directoryGroupsLost(sites);
  for (const [account, text] of ofDirectory.lost) append(lost, account, text);
  return { effects: asEffects(lost), renamed: ofDirectory.renamed };
}

export interface Losses extends Effects {
  memberships: Membership[];
  notices: Advice[];
}

/** `alsoRenamed` are further accounts whose LDAP groups go by another name. */
export async function losses(
  sites: BeforeAndAfter,
  draft: Draft,
  groups: Groups,
  alsoRenamed: number[],
): Promise<Losses> {
  const { before, after, edited, survivorOf } = sites;
  const owners = edited.map((account): Owner => {
    const survivor = survivorOf(account);
    const isLeftBehind = survivor !== account || (canLogIn(before, account) && !canLogIn(after, account));
    return { sites, account, survivor, isLeftBehind };
  });
  // An inactive account's groups give nobody anything, and are not to be passed on.
  const leaving = owners.filter(({ account, isLeftBehind }) => isLeftBehind && before.isActive(account));
  const groupsOf = await groups.of(leaving.flatMap(({ account, survivor }) => [account, survivor]));
  const groupsLost = new Map(
    leaving.map(({ account, survivor }) => {
      const kept = survivor === account ? [] : (groupsOf.get(survivor) ?? []);
      return [account, subtract(groupsOf.get(account) ?? [], kept, ({ uuid }) => uuid)];
    }),
  );

  const lost = new Map<number, string[]>();
  for (const owner of owners) {
    const { account, survivor } = owner;
    const groupNames = (groupsLost.get(account) ?? []).map(({ name }) => quote(name));
    const until = survivor === account ? '' : `, until account ${survivor} is added`;
    lost.set(account, [
      ...(groupNames.length > 0
        ? [`the ${groupNames.length > 1 ? 'groups' : 'group'} ${groupNames.join(', ')}${until}`]
        : []),
      ...secretsLost(owner),
      ...notesLost(sites.concerned.get(account) ?? [], draft.ofAccount(survivor)),
      ...reviewMailLost(owner, draft),
      ...entryLost(owner, draft),
    ]);
  }
  const ofDirectory = directoryGroupsLost(sites);
  for (const [survivor, text] of ofDirectory.lost) append(lost, survivor, text);

  const memberships = leaving
    .filter(({ account, survivor }) => survivor !== account)
    .flatMap(({ account, survivor }) => (groupsLost.get(account) ?? []).map((group) => ({ group, account: survivor })));
  return {
    effects: asEffects(lost),
    sharedLosses: await ldapGroupLoss(groups, ofDirectory.renamed.concat(alsoRenamed), 'by name'),
    memberships: uniqBy(memberships, ({ group, account }) => `${group.uuid} ${account}`),
    notices:
      leaving.length > 0
        ? groups.noticesIfMissing('it is not known which groups are lost, nor whether an administrator is left')
        : [],
  };
}
