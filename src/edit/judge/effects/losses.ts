import { compact, uniq, uniqBy } from 'es-toolkit';
import type { Advice } from '../../../base/advice.js';
import { distinct, groupBy, pushAll, sortedUnique, subtract } from '../../../base/collections.js';
import { copyString, count, listSome, quote } from '../../../base/text.js';
import { emailsOf } from '../../../gerrit/account.js';
import { nameOf } from '../../../gerrit/key.js';
import { losesAllLogins } from '../../../gerrit/login/compare.js';
import type { Effect } from '../../../gerrit/login/effects.js';
import { isUsername, type ReadableNote } from '../../../gerrit/note.js';
import type { Groups } from '../../../site/accounts/groups.js';
import type { Draft } from '../../act/draft.js';
import type { Membership } from '../../outcome.js';
import type { BeforeAndAfter } from './comparison.js';

/** An account before the edit, and the one that its owner has afterwards. */
interface AccountAndSurvivor {
  sites: BeforeAndAfter;
  account: number;
  survivor: number;
  /** True if the owner can no longer use the account, and so loses whatever is stored only on its ref. */
  isLeftBehind: boolean;
}

const missingFrom = (had: string[] = [], has: string[] = []): string[] =>
  distinct(had).filter((each) => !has.includes(each));
const keysOfScheme = (notes: ReadableNote[], prefix: string): string[] =>
  notes.filter(({ content }) => content.key.startsWith(prefix)).map(({ content }) => content.key);

function secretsLost({ sites: { before, after }, account, survivor, isLeftBehind }: AccountAndSurvivor): string[] {
  const keepsOwn = !isLeftBehind || survivor !== account;
  const passwords = missingFrom(before.passwordsOf(account), keepsOwn ? after.passwordsOf(survivor) : []);
  const sshKeys = missingFrom(before.sshKeysOf(account), keepsOwn ? after.sshKeysOf(survivor) : []);
  return compact([passwords.length > 0 && 'its HTTP password', sshKeys.length > 0 && count(sshKeys.length, 'SSH key')]);
}

function notesLost(had: ReadableNote[], has: ReadableNote[]): string[] {
  const lostOf = (prefix: string): string[] => missingFrom(keysOfScheme(had, prefix), keysOfScheme(has, prefix));
  const gpgKeys = lostOf('gpgkey:');
  return [
    ...(gpgKeys.length > 0 ? [count(gpgKeys.length, 'GPG key')] : []),
    ...lostOf('imported:').map((key) => `the imported changes of ${quote(key)}`),
    ...missingFrom(emailsOf(had), emailsOf(has)).map((email) => `the email address ${quote(email)}`),
  ];
}

function reviewMailLost({ sites, account, survivor }: AccountAndSurvivor, draft: Draft): string[] {
  const had = draft.stored.accounts.get(account)?.config?.preferredEmail;
  const isLost = had && sites.before.isActive(account) && !draft.accounts.get(survivor)?.preferredEmail;
  return isLost ? [`review emails, because account ${survivor} has no preferred email address left`] : [];
}

function serviceUserEntriesLost({ sites, account }: AccountAndSurvivor, { serviceUsers }: Draft): string[] {
  const names = (sites.concerned.get(account) ?? []).filter(isUsername).map(({ content }) => nameOf(content.key));
  return uniq(names)
    .filter((name) => serviceUsers.isDeleted(name))
    .map((name) => `its service user entry ${quote(name)}`);
}

/** Gerrit asks the directory for the groups of any one of an account's gerrit: keys, spelled as it is stored. */
function directoryGroupsLost(sites: BeforeAndAfter): { lost: [number, string][]; renamed: number[] } {
  const { before, after, concerned, survivorOf } = sites;
  const lost: [number, string][] = [];
  const renamed: number[] = [];
  if (!before.context.logins.asksDirectory || !after.context.logins.asksDirectory) return { lost, renamed };
  for (const [survivor, accounts] of groupBy(concerned.keys(), survivorOf)) {
    const formerKeys = accounts.flatMap((account) => keysOfScheme(concerned.get(account) ?? [], 'gerrit:'));
    if (formerKeys.length === 0 || !after.isActive(survivor)) continue;
    const keys = keysOfScheme(after.ofAccount(survivor), 'gerrit:');
    const newNames = missingFrom(keys, formerKeys).map(nameOf);
    const inDirectory = sites
      .attemptsOn(survivor, after.ofAccount(survivor))
      .filter(({ isInDirectory }) => isInDirectory);
    const unconfirmedNames = missingFrom(
      newNames,
      inDirectory.map(({ name }) => name),
    );
    if (keys.length === 0) lost.push([survivor, 'its LDAP groups, because it has no gerrit: external ID left']);
    else if (unconfirmedNames.length > 0)
      lost.push([
        survivor,
        `its LDAP groups, unless the directory lists them under ${listSome(unconfirmedNames, quote)}`,
      ]);
    else if (newNames.length > 0) renamed.push(survivor);
  }
  return { lost, renamed };
}

/** Collects what accounts lose. Groups are looked up once for all batches, because that means reading every group. */
export class Losses {
  /** What each account loses besides its groups, in one text. */
  private readonly texts = new Map<number, string>();
  /** Maps each active account that its owner can no longer use to its survivor, or to itself if it is not merged. */
  private readonly leaving = new Map<number, number>();
  /** The accounts whose LDAP groups will be looked up by another name. */
  readonly renamed: number[] = [];

  add(sites: BeforeAndAfter, draft: Draft): void {
    const { before, editedAccounts, survivorOf } = sites;
    for (const account of editedAccounts) {
      const survivor = survivorOf(account);
      const isLeftBehind = survivor !== account || losesAllLogins(sites, account);
      const owner: AccountAndSurvivor = { sites, account, survivor, isLeftBehind };
      // The groups of an inactive account grant no access, and must not be passed on to the survivor.
      if (isLeftBehind && before.isActive(account)) this.leaving.set(account, survivor);
      this.addTexts(account, [
        ...secretsLost(owner),
        ...notesLost(sites.concerned.get(account) ?? [], draft.ofAccount(survivor)),
        ...reviewMailLost(owner, draft),
        ...serviceUserEntriesLost(owner, draft),
      ]);
    }
    const ldapGroups = directoryGroupsLost(sites);
    for (const [survivor, text] of ldapGroups.lost) this.addTexts(survivor, [text]);
    pushAll(this.renamed, ldapGroups.renamed);
  }

  /** Call this once, after the last batch. */
  async withGroups(groups: Groups): Promise<{ effects: Effect[]; memberships: Membership[]; notices: Advice[] }> {
    const { texts, leaving } = this;
    const groupsOf = await groups.of([...leaving].flat());
    const memberships: Membership[] = [];
    for (const account of sortedUnique(leaving.keys())) {
      const survivor = leaving.get(account) ?? account;
      const isMerged = survivor !== account;
      const kept = isMerged ? (groupsOf.get(survivor) ?? []) : [];
      const lost = subtract(groupsOf.get(account) ?? [], kept, ({ uuid }) => uuid);
      if (lost.length === 0) continue;
      const names = lost.map(({ name }) => quote(name)).join(', ');
      const text = `the ${lost.length > 1 ? 'groups' : 'group'} ${names}${isMerged ? `, until you add account ${survivor} there` : ''}`;
      texts.set(account, compact([text, texts.get(account)]).join('; '));
      if (isMerged) for (const group of lost) memberships.push({ group, account: survivor });
    }
    const unknown = 'idguard cannot tell which groups are lost, or whether an administrator is left';
    return {
      effects: Array.from(texts, ([account, text]) => ({
        kind: 'loses',
        account,
        message: `account ${account} loses ${text}`,
      })),
      memberships: uniqBy(memberships, ({ group, account }) => `${group.uuid} ${account}`),
      notices: leaving.size > 0 ? groups.noticesIfMissing(unknown) : [],
    };
  }

  private addTexts(account: number, texts: string[]): void {
    if (texts.length > 0)
      this.texts.set(account, copyString(compact([this.texts.get(account), ...texts]).join('; '), 'utf8'));
  }
}
