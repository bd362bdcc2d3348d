import { compact, difference, sortBy } from 'es-toolkit';
import { accessTo, activationAdvice } from '../../advice/gerrit.js';
import { groupBy } from '../../base/collections.js';
import { CannotRun, quote } from '../../base/messages.js';
import { currentLoginRank, emailsOf, hasLaterLogin } from '../../gerrit/account.js';
import { type AccountSetting, SSH_KEYS, TOKENS, tokenOf, WATCHES } from '../../gerrit/account-settings.js';
import { compareFullNames } from '../../gerrit/full-names.js';
import { lowerCase, nameOf } from '../../gerrit/key.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import { LoginSite } from '../../gerrit/login/login-site.js';
import { accountOf, hasGerritScheme, isUsername, isWebLogin, type ReadableNote } from '../../gerrit/note.js';
import { isLive } from '../../gerrit/placement.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import { accountNumber, accountOption, type EditDefinition, type EditNamed, EXAMPLE_SITE } from './command.js';
import { keepAddress, reassign, recodeNotesOf, refusalOfFiles, requireAccount, whyFilesAreUnreadable } from './keys.js';

/** Gerrit's own name for the token that an HTTP password becomes. */
const PASSWORD_TOKEN = 'legacy';

/** The two accounts of a merge, before it has changed anything. */
interface AccountsToMerge {
  account: number;
  survivor: number;
  /** The notes of both. */
  notes: ReadableNote[];
}

/** Guesses which web login the person uses today. */
function currentLoginAmong(draft: Draft, notes: ReadableNote[]): ReadableNote | undefined {
  const working = notes.filter(
    (note) => isWebLogin(note) && isLive(note, draft.mode) && !draft.isInactive(accountOf(note)),
  );
  return sortBy(working, [
    (note) => currentLoginRank(draft.firstOwnerOf(note)),
    ({ content }) => content.email === undefined,
    ({ content }) => content.email !== draft.configOf(content.account)?.preferredEmail,
  ])[0];
}

/**
 * Notes with the same slot compete in a merge, and only one is kept. An account can have one username, one spelling of
 * any other key, and with LDAP only one `gerrit:` key.
 */
function slotOf(draft: Draft, note: ReadableNote): string {
  const { key, scheme } = note.content;
  if (scheme === 'username' || (scheme && draft.rules.logins.asksDirectory)) return scheme;
  return scheme ? lowerCase(key) : key;
}

/**
 * Chooses, among the notes of one slot, the one that logins use. A note that keeps the current web login working is
 * preferred. With LDAP, that is followed by the login name that the directory is likely to have today.
 */
function keyToKeep(draft: Draft, candidates: [ReadableNote, ...ReadableNote[]], survivor: number): ReadableNote {
  const context = draft.rules;
  const login = currentLoginAmong(draft, candidates);
  const isFromDirectory = context.logins.asksDirectory && hasGerritScheme(candidates[0]);
  if (candidates.length === 1) return candidates[0];
  const wasInactive = (note: ReadableNote): boolean => draft.context.base.isInactive(draft.firstOwnerOf(note));
  const [best = candidates[0]] = sortBy(candidates, [
    (note) => isUnreachable(note, context),
    (note) => login !== undefined && !new LoginSite([note], context).find(login.content.key),
    (note) => isFromDirectory && wasInactive(note),
    (note) => (isFromDirectory ? currentLoginRank(draft.firstOwnerOf(note)) : 0),
    ({ content }) => content.account !== survivor,
  ]);
  return best;
}

function noticeChoice(draft: Draft, kept: ReadableNote, dropped: ReadableNote[], survivor: number): void {
  const context = draft.rules;
  const [other] = dropped.filter(({ content }) => content.key !== kept.content.key);
  if (!other || !hasGerritScheme(kept)) return;
  const key = kept.content.key;
  const otherKey = other.content.key;
  const renameCommand = draft.command({ kind: 'rename', from: key, to: otherKey, account: survivor });
  const keptText = `keeps ${quote(key)}, which was on account ${draft.firstOwnerOf(kept)}`;
  const otherName = quote(nameOf(otherKey));
  if (context.logins.asksDirectory) {
    const text = `account ${survivor} keeps only one gerrit: external ID, because Gerrit asks LDAP for the groups of only one. It ${keptText}`;
    if (isUnreachable(other, context)) draft.notice(`${text}. No login can use ${quote(otherKey)}`);
    else draft.notice(`${text}. If the name in the directory is ${otherName} instead, run`, renameCommand);
    return;
  }
  const isNewer = hasLaterLogin(draft.firstOwnerOf(kept), draft.firstOwnerOf(other));
  if (isNewer && !isUnreachable(other, context) && !new LoginSite([kept], context).find(otherKey))
    draft.notice(
      `account ${survivor} can have only one spelling of its web login name. It ${keptText}, the newer one. If the person logs in on the web as ${otherName} instead, run`,
      renameCommand,
    );
}

function moveNotes(draft: Draft, { account, survivor }: AccountsToMerge): void {
  const own = groupBy(draft.ofAccount(survivor), (note) => slotOf(draft, note));
  for (const [slot, theirs] of groupBy(draft.ofAccount(account), (note) => slotOf(draft, note))) {
    const candidates: typeof theirs = [...theirs, ...(own.get(slot) ?? [])];
    const kept = keyToKeep(draft, candidates, survivor);
    // If the survivor's own note is kept, its other notes in that slot stay too. The exception is `gerrit:`, because an
    // account with several such keys loses its LDAP groups.
    const keepsOwnNotes = kept.content.account === survivor && slot !== 'gerrit';
    const dropped = (keepsOwnNotes ? theirs : candidates).filter((note) => note !== kept);
    noticeChoice(draft, kept, dropped, survivor);
    for (const note of dropped) draft.remove('remove', note);
    reassign(draft, kept, survivor);
  }
}

/** Returns the password in the account's username, unless Gerrit does not read it. */
function passwordOf(draft: Draft, { notes }: AccountsToMerge, account: number): string | undefined {
  if (!draft.rules.logins.takesNotePasswords) return undefined;
  const usernames = notes.filter((note) => isUsername(note) && accountOf(note) === account && isLive(note, draft.mode));
  return usernames.find(({ content }) => content.password)?.content.password;
}

/**
 * Gerrit ignores the password in a username once the account has a token, so with any token both passwords have to
 * become tokens. Without one, Gerrit may be too old for tokens, and the account can only have one password.
 */
function copyPasswords(draft: Draft, merging: AccountsToMerge): void {
  const { account, survivor } = merging;
  const own = draft.accounts.settingsIn(survivor, TOKENS);
  const theirs = draft.accounts.settingsIn(account, TOKENS);
  if (own.length + theirs.length === 0) {
    const username = draft.ofAccount(survivor).find(isUsername);
    const password = passwordOf(draft, merging, survivor) ?? passwordOf(draft, merging, account);
    if (username && password && !username.content.password) draft.rewrite('copy-password', username, { password });
    return;
  }
  const workingTokens = (owner: number, tokens: AccountSetting[]): AccountSetting[] => {
    const password = passwordOf(draft, merging, owner);
    return tokens.length === 0 && password ? [tokenOf(PASSWORD_TOKEN, password)] : tokens;
  };
  draft.accounts.addSettings(survivor, TOKENS, [...workingTokens(survivor, own), ...workingTokens(account, theirs)]);
}

/** Call this only after the notes have been moved to the survivor. */
function carryOverSettings(draft: Draft, merging: AccountsToMerge): void {
  const { account, survivor, notes } = merging;
  for (const file of [SSH_KEYS, WATCHES] as const)
    draft.accounts.addSettings(survivor, file, draft.accounts.settingsIn(account, file));
  copyPasswords(draft, merging);
  for (const email of difference(emailsOf(notes), emailsOf(draft.ofAccount(survivor))))
    keepAddress(draft, survivor, email);
}

/** The password of an inactive account must not start working because its username moves to the survivor. */
function dropMovedPassword(draft: Draft, { account, survivor }: AccountsToMerge): void {
  for (const note of draft.ofAccount(survivor))
    if (isUsername(note) && note.content.password && draft.firstOwnerOf(note) === account)
      draft.rewrite('remove-password', note, { password: undefined });
}

/** Makes the survivor prefer an email address that it still has. The address of the current login is tried first. */
function keepPreferredEmail(draft: Draft, { account, survivor }: AccountsToMerge, login?: ReadableNote): void {
  const wanted = login && (login.content.email ?? draft.configOf(login.content.account)?.preferredEmail);
  const preferred = compact([wanted, ...[survivor, account].map((each) => draft.configOf(each)?.preferredEmail)]);
  const emails = emailsOf(draft.ofAccount(survivor));
  const email = preferred.find((each) => emails.includes(each)) ?? emails[0];
  if (preferred.length > 0 && email) draft.accounts.setPreferredEmail(survivor, email);
  draft.accounts.setPreferredEmail(account, undefined);
}

function requireMergeable(draft: Draft, account: number, survivor: number): void {
  const config = draft.configOf(account);
  const merged = [account, survivor].find((each) => draft.merges.has(each));
  if (merged !== undefined) throw new Refusal(`account ${merged} is already merged into ${draft.survivorOf(merged)}`);
  const closed = [account, survivor].find((each) => draft.closed.has(each));
  if (closed !== undefined) throw new Refusal(`account ${closed} is closed by an earlier line`);
  if (draft.ofAccount(account).length === 0 && !config) throw new Refusal(`account ${account} has no external IDs`);
  requireAccount(draft, survivor);
  if (!draft.isInactive(survivor) || draft.isInactive(account)) return;
  const harm = `account ${survivor} is inactive, so nobody could log in to it. Merge in the other direction, or activate the account first`;
  const { text, commands } = activationAdvice(harm, accessTo(draft.context.site), survivor);
  throw new Refusal(text, ...commands);
}

function requireReadableSettings(draft: Draft, account: number, closed: number): void {
  const reason = whyFilesAreUnreadable(draft, account);
  if (!reason) return;
  const text = `SSH keys, HTTP tokens and watched projects cannot be copied, because ${reason}`;
  const otherwise = `To leave them behind instead, deactivate account ${closed} first, and merge without --with-settings`;
  throw refusalOfFiles(draft, account, text, otherwise);
}

function noticeRemainingWork(draft: Draft, { survivor, notes: before }: AccountsToMerge): void {
  const notes = draft.ofAccount(survivor);
  for (const email of difference(emailsOf(before), emailsOf(notes)))
    draft.notice(
      `the email address ${quote(email)} was only on an external ID that the merge deletes. To keep the address, run`,
      draft.command({ kind: 'add', key: `mailto:${email}`, account: survivor }),
    );
  if (draft.rules.logins.isAssumed && notes.filter(hasGerritScheme).length > 1)
    draft.notice(
      `account ${survivor} gets more than one gerrit: external ID. If your groups come from LDAP, the account can lose them. Add --gerrit-config, so that idguard knows your settings`,
    );
}

/**
 * Merges two accounts of one person: `survivor` gets the external IDs and the settings, and `account` is deactivated. The
 * keys of an account that is already inactive have been turned off, so they are only copied with `withSettings`.
 */
function mergeAccount(draft: Draft, { account, into: survivor, withSettings }: EditNamed<'merge'>): void {
  const both = [account, survivor];
  for (const each of both) recodeNotesOf(draft, each);
  requireMergeable(draft, account, survivor);
  const [name, keptName] = both.map((each) => draft.configOf(each)?.fullName ?? '') as [string, string];
  if (compareFullNames(name, keptName) === 'other')
    draft.notice(
      `account ${account} is named ${quote(name)}, and account ${survivor} ${quote(keptName)}. Check that they are one person's`,
    );
  const copiesSettings = withSettings || draft.isActive(account);
  for (const each of copiesSettings ? both : []) requireReadableSettings(draft, each, account);
  const notes = both.flatMap((each) => draft.ofAccount(each));
  // If an earlier merge has moved the notes, nothing shows any longer which login is the newer one.
  const currentLogin = draft.ofAccount(account).length > 0 ? currentLoginAmong(draft, notes) : undefined;
  const merging: AccountsToMerge = { account, survivor, notes };
  moveNotes(draft, merging);
  if (copiesSettings) carryOverSettings(draft, merging);
  else dropMovedPassword(draft, merging);
  keepPreferredEmail(draft, merging, copiesSettings ? currentLogin : undefined);
  draft.accounts.setActive(account, false);
  draft.merges.set(account, survivor);
  noticeRemainingWork(draft, merging);
}

export const MERGE: EditDefinition<'merge'> = {
  help: {
    summary: 'merge two accounts of one person',
    examples: [`merge 1000077 --into 1000042 ${EXAMPLE_SITE}`],
    description:
      'Gives the second account the external IDs, SSH keys, HTTP passwords, watched projects and service users of the first, and deactivates the first.',
    loses:
      'Changes, reviews, stars, draft comments, preferences and group memberships stay on the deactivated account. If it was inactive already, so do its SSH keys, HTTP passwords and watched projects, unless you add --with-settings. If both accounts have a username, that of the deactivated account is deleted.',
  },
  operands: ['<account>'],
  options: [
    accountOption('the number of the account to keep', 'into'),
    {
      name: 'with-settings',
      description: 'copy SSH keys, HTTP tokens and watched projects even if the first account is inactive',
    },
  ],
  parse([id = ''], options) {
    const [account, into] = [accountNumber(id), options.account('into')];
    if (account === into) throw new CannotRun(`account ${account} cannot be merged into itself`);
    return { kind: 'merge', account, into, withSettings: options.flag('with-settings') };
  },
  summary: ({ account, into, withSettings }) =>
    `Merge account ${account} into ${into}${withSettings ? ', with its settings' : ''}`,
  apply: mergeAccount,
};
