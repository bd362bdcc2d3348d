// Examines each account that a draft concerns: what becomes of its logins, and what else it loses.

import { compact, difference, negate } from 'es-toolkit';
import { distinct, flatMap, pushAll } from '../../base/collections.js';
import { Advice, count, displayPath, listSome, quote } from '../../base/messages.js';
import { SpooledList } from '../../base/spool.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameOf, prefixOf } from '../../gerrit/key.js';
import { attemptsOf, canLogIn } from '../../gerrit/login/attempts.js';
import { EXTERNAL_SCHEME } from '../../gerrit/login/authenticate.js';
import { type ComparedLogin, compareLogins, isWorse, startsWorking } from '../../gerrit/login/compare.js';
import { describeChanges, type Effect, EffectList, effectsOfChanges } from '../../gerrit/login/effects.js';
import { logIn } from '../../gerrit/login/log-in.js';
import { type Attempt, accountReached } from '../../gerrit/login/types.js';
import {
  describeNote,
  isReadable,
  isUsername,
  isWebLogin,
  keysOfScheme,
  nameIn,
  type ReadableNote,
} from '../../gerrit/note.js';
import { isHidden, isStray } from '../../gerrit/placement.js';
import { FEW_NOTES } from '../../gerrit/site-state.js';
import type { Harm } from '../../harm/harm.js';
import type { AccountChange } from '../../harm/restrictions.js';
import { mapAll, mapLoaded, whenLoaded } from '../../site/stored-state.js';
import type { NoteEdit } from '../draft/draft.js';
import type { Comparison } from './comparison.js';
import { accountChangesOf, entryGains, harmsOfEntries, harmsTo, leavesLdap } from './harms.js';

function migrationRemark(sites: Comparison, { attempt, login: now, account }: ComparedLogin): string {
  const { after, migrated, survivorOf } = sites;
  const login = after.context.mode === 'case-insensitive' ? undefined : logIn(migrated, attempt);
  const later = login && accountReached(login.outcome === 'refused' ? (login.otherwise ?? login) : login);
  if (later === undefined || later === accountReached(now)) return '';
  return `. After a migration to case-insensitive usernames, this name can log in to ${later === survivorOf(account) ? 'their own' : "another person's"} account, ${later}`;
}

/** The undo of a merge gives the account that it activates its own logins back, which is not reported. */
function effectsOnLogins(sites: Comparison, changes: ComparedLogin[]): Effect[] {
  const isActivated = (account: number | undefined): boolean =>
    account !== undefined && !sites.before.isActive(account) && sites.after.isActive(account);
  return effectsOfChanges(
    changes.filter(({ login }) => !isActivated(accountReached(login))),
    (change) => migrationRemark(sites, change),
  );
}

/** Describes the logins that only lead to this account after the edit. */
function loginsThatStartWorking(sites: Comparison, account: number, known: ComparedLogin[]): string[] {
  const { before, after, closedInto } = sites;
  const closedAttempts = flatMap(closedInto.get(account) ?? [], (each) => attemptsOf(before, before.ofAccount(each)));
  const hasWorked = ({ way, name, key, hasDirectoryPassword }: Attempt): boolean =>
    known.length <= FEW_NOTES &&
    known.some(
      ({ worked, attempt }) =>
        worked &&
        attempt.way === way &&
        attempt.name === name &&
        attempt.key === key &&
        attempt.hasDirectoryPassword === hasDirectoryPassword,
    );
  const attempts = attemptsOf(after, after.ofAccount(account)).filter(negate(hasWorked)).concat(closedAttempts);
  const changes = compareLogins({ before, after }, account, attempts);
  return describeChanges(changes.filter(startsWorking)).map(({ message }) => message);
}

/** Returns the usernames of a closed account that worked before the merge, and do not lead to the survivor afterwards. */
function lostUsernames(sites: Comparison, closed: number, changes: ComparedLogin[]): LostName[] {
  const account = sites.survivorOf(closed);
  if (account === closed) return [];
  const kept = sites.after.ofAccount(account).find(isUsername);
  const byUsername = changes.filter(({ attempt }) => attempt.way !== 'web' && !attempt.hasDirectoryPassword);
  const lost = byUsername.filter(
    ({ worked, login }) => worked && sites.after.find(login.key)?.content.account !== account,
  );
  const names = distinct(lost.map(({ attempt }) => attempt.name));
  return kept ? names.map((name) => ({ account, lost: name, kept: nameIn(kept) })) : [];
}

/** Warns if the next login will add a username or an email address again that the edit removes from an account. */
const readdedByLoginNotices = ({ before, after }: Comparison, account: number, changes: ComparedLogin[]): Advice[] =>
  flatMap(changes, ({ attempt, login }) => {
    const { username, email } = (attempt.way === 'web' && accountReached(login) === account && login.writes) || {};
    const own = before.ofAccount(account);
    const readded = compact([
      username && own.some(isUsername) && `the username ${quote(username)} again (except in Gerrit 3.5)`,
      email &&
        emailsOf(own).includes(email) &&
        !emailsOf(after.ofAccount(account)).includes(email) &&
        `the email address ${quote(email)} again, unless you also change it at the login provider`,
    ]);
    return readded.map((what) => new Advice(`the next login as ${quote(login.key)} will add ${what}`));
  });

/** Describes the logins that failed because this note's account does not exist, and that now succeed. */
function unblockedLogins(sites: Comparison, note: ReadableNote): string[] {
  const { account } = note.content;
  if (!sites.before.isMissing(account)) return [];
  const changes = compareLogins(sites, account, attemptsOf(sites.before, [note], isWebLogin));
  return describeChanges(changes.filter(({ login }) => login.outcome !== 'refused')).map(({ message }) => message);
}

function confirmationsOf(sites: Comparison, { action, before: note, after: result }: NoteEdit): string[] {
  if (!note) return [];
  if (isStray(note)) return [`the file ${quote(displayPath(note.entry.path))} can no longer make logins fail`];
  if (!isReadable(note)) return [];
  if (isHidden(note) && result) return [`Gerrit now finds ${describeNote(note)} after a restart too`];
  if (action !== 'remove' && action !== 'remove-email') return [];

  const { key, email, account } = note.content;
  const isClosed = sites.survivorOf(account) !== account;
  const freesAddress = email && (action === 'remove-email' || key === `mailto:${email}`);
  if (freesAddress && !isClosed && sites.after.withEmail(email).every((each) => each.content.account !== account))
    return [`account ${account} no longer blocks a login that sends the email address ${quote(email)}`];
  if (prefixOf(key) === EXTERNAL_SCHEME && sites.after.context.logins.sendsExternalId && !sites.after.find(key))
    return [`account ${account} no longer blocks a login that sends the external ID ${quote(key)}`];
  return unblockedLogins(sites, note);
}

/** What works again after a repair, in cases that the comparison of the accounts' own logins does not show. */
const confirmations = (sites: Comparison): string[] =>
  distinct(mapAll(sites.draft.noteEdits, (edit) => confirmationsOf(sites, edit)).flat());

/** A username that stops leading to its owner's account after a merge (`lost`), and the name that remains (`kept`). */
export interface LostName {
  account: number;
  lost: string;
  kept: string;
}

const missingFrom = (had: string[] = [], has: string[] = []): string[] =>
  had.length > 0 ? difference(distinct(had), has) : had;

function lossesOf(sites: Comparison, account: number): string[] {
  const { before, after, draft } = sites;
  const survivor = sites.survivorOf(account);
  const [had, has] = [sites.storedOf(account), draft.ofAccount(survivor)];

  const passwordsLeft = after.passwordsOf(survivor);
  const passwords = missingFrom(before.passwordsOf(account), passwordsLeft);
  const sshKeys = missingFrom(before.sshKeysOf(account), after.sshKeysOf(survivor));
  const lostOf = (prefix: string): string[] => missingFrom(keysOfScheme(had, prefix), keysOfScheme(has, prefix));
  const gpgKeys = lostOf('gpgkey:');
  const losesMail =
    before.state.configOf(account)?.preferredEmail &&
    before.isActive(account) &&
    !draft.closed.has(account) &&
    !draft.configOf(survivor)?.preferredEmail;
  const entries = distinct(had.filter(isUsername).map(nameIn)).filter((name) => draft.serviceUsers.deleted.has(name));
  return compact([
    passwords.length > 0 &&
      (survivor === account && passwordsLeft?.length ? count(passwords.length, 'HTTP token') : 'its HTTP password'),
    sshKeys.length > 0 && count(sshKeys.length, 'SSH key'),
    gpgKeys.length > 0 && count(gpgKeys.length, 'GPG key'),
    ...lostOf('imported:').map((key) => `the imported changes of ${quote(key)}`),
    ...missingFrom(emailsOf(had), emailsOf(has)).map((email) => `the email address ${quote(email)}`),
    losesMail && `review emails, because account ${survivor} has no preferred email address left`,
    ...entries.map((name) => `its service user entry ${quote(name)}`),
  ]);
}

/**
 * Gerrit asks the directory for the groups of any one of an account's gerrit: keys, spelled as it is stored.
 * `isRenamed` is true if it will ask for another name, which the directory is known to have.
 */
function directoryGroupsOf(sites: Comparison, account: number): { loss?: string; isRenamed?: boolean } {
  const { before, after, closedInto } = sites;
  const asksDirectory = before.context.logins.asksDirectory && after.context.logins.asksDirectory;
  if (!asksDirectory || sites.survivorOf(account) !== account || !after.isActive(account)) return {};
  const formerKeys = flatMap([account, ...(closedInto.get(account) ?? [])], (id) =>
    keysOfScheme(sites.storedOf(id), 'gerrit:'),
  );
  const keys = keysOfScheme(after.ofAccount(account), 'gerrit:');
  if (formerKeys.length === 0) return {};
  if (keys.length === 0) return { loss: 'its LDAP groups, because it has no gerrit: external ID left' };
  const newNames = missingFrom(keys, formerKeys).map(nameOf);
  if (newNames.length === 0) return {};
  const inDirectory = sites.attemptsOn(account, after.ofAccount(account)).filter(({ isInDirectory }) => isInDirectory);
  const confirmed = new Set(inDirectory.map(({ name }) => name));
  const unconfirmed = newNames.filter((name) => !confirmed.has(name));
  if (unconfirmed.length === 0) return { isRenamed: true };
  return { loss: `its LDAP groups, unless the directory lists them under ${listSome(unconfirmed, quote)}` };
}

function examine(sites: Comparison, account: number) {
  const changes = sites.changesOf(account);
  const isEdited = sites.edited.has(account);
  const workingLogins = loginsThatStartWorking(sites, account, changes);
  const keepsLogin = workingLogins.length > 0 || changes.some(({ result }) => result === 'own');
  const isMerged = sites.survivorOf(account) !== account;
  const losesAllLogins = (): boolean => !canLogIn(sites.after, account) && canLogIn(sites.before, account);
  const isLeftBehind = isEdited && !keepsLogin && !isMerged && losesAllLogins();
  const directoryGroups = directoryGroupsOf(sites, account);
  return {
    account,
    effects: effectsOnLogins(sites, changes),
    harms: harmsTo(sites, account, changes),
    accountChanges: accountChangesOf(sites, account, changes),
    workingLogins,
    lostUsernames: lostUsernames(sites, account, changes),
    notices: isEdited ? readdedByLoginNotices(sites, account, changes) : [],
    losses: compact([...(isEdited ? lossesOf(sites, account) : []), directoryGroups.loss]),
    locksOut: isLeftBehind || isMerged || changes.some(isWorse),
    // The groups of an inactive account grant no access, and must not be passed on to the survivor.
    leavesGroups: isMerged ? sites.before.isActive(account) : sites.draft.closed.has(account),
    staysActive: isLeftBehind && sites.after.isActive(account),
    leavesLdap: isEdited && leavesLdap(sites, account),
    isRenamed: directoryGroups.isRenamed,
  };
}

/** What the comparisons of all portions have found. */
export class FoundEffects {
  readonly effects = new EffectList();
  readonly gains: (Effect & { entry: string })[] = [];
  readonly harms: Harm[] = [];
  readonly accountChanges: AccountChange[] = [];
  readonly workingLogins = new SpooledList<string>();
  readonly lostUsernames: LostName[] = [];
  readonly notices: Advice[] = [];
  readonly losses = new Map<number, string>();
  readonly survivors = new Map<number, number>();
  readonly leaving: AccountChange[] = [];
  readonly stayingActive: number[] = [];
  readonly leavingLdap: number[] = [];
  readonly renamed: number[] = [];
  locksOut = false;

  async add(sites: Comparison): Promise<void> {
    for (const found of await mapLoaded(sites.concerned, (account) => examine(sites, account))) {
      const { account } = found;
      this.effects.add(found.effects);
      this.workingLogins.add(found.workingLogins);
      for (const list of ['harms', 'accountChanges', 'lostUsernames', 'notices'] as const)
        pushAll<unknown>(this[list], found[list]);
      if (found.losses.length > 0) this.losses.set(account, found.losses.join('; '));
      this.locksOut ||= found.locksOut;
      if (found.leavesGroups) this.leaving.push({ from: account, to: sites.survivorOf(account) });
      if (found.staysActive) this.stayingActive.push(account);
      if (found.leavesLdap) this.leavingLdap.push(account);
      if (found.isRenamed) this.renamed.push(account);
    }
    for (const closed of sites.draft.merges.keys()) this.survivors.set(closed, sites.survivorOf(closed));
    pushAll(this.harms, await whenLoaded(() => harmsOfEntries(sites)));
    for (const { stored, entry, username } of await whenLoaded(() => entryGains(sites))) {
      const { account } = username.content;
      const message = `the owners of the service user ${quote(stored?.entry ?? entry)} will be able to manage account ${account}, which has the username ${quote(entry)}`;
      this.gains.push({ kind: 'enters-other', account, message, entry });
    }
    // Removing what an edit has added repairs nothing.
    if (!sites.draft.context.undo) this.workingLogins.add(await whenLoaded(() => confirmations(sites)));
  }
}
