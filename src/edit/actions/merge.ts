import { compact, difference, sortBy } from 'es-toolkit';
import { accessTo, activeAdvice } from '../../advice/gerrit.js';
import { groupBy } from '../../base/collections.js';
import { CannotRun } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameOf } from '../../gerrit/key.js';
import { isUnreachable } from '../../gerrit/login/attempts.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { isWebName, type ReadableNote } from '../../gerrit/note.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { Refusal } from '../refusal.js';
import { reassign, requireAccount } from './keys.js';

/** The keys of which an account is to have only one share this. */
function slotOf(draft: Draft, note: ReadableNote): string {
  const { key, scheme } = note.content;
  if (scheme === 'username' || (scheme && draft.loginContext.logins.asksDirectory)) return scheme;
  return scheme ? lowerCase(key) : key;
}

/** The one that logins use. With a directory, a new name makes the newer account, so its key is the likely one. */
function keyToKeep(draft: Draft, rivals: [ReadableNote, ...ReadableNote[]], survivor: number): ReadableNote {
  const context = draft.loginContext;
  const isFromDirectory = context.logins.asksDirectory && isWebName(rivals[0]);
  const wasInactive = (note: ReadableNote): boolean =>
    draft.stored.accounts.get(draft.firstOwnerOf(note))?.config?.isActive === false;
  const [best = rivals[0]] = sortBy(rivals, [
    (note) => isUnreachable(note, context),
    (note) => isFromDirectory && wasInactive(note),
    (note) => (isFromDirectory ? -draft.firstOwnerOf(note) : 0),
    ({ content }) => content.account !== survivor,
  ]);
  return best;
}

function noticeChoice(draft: Draft, kept: ReadableNote, dropped: ReadableNote[], survivor: number): void {
  const [other] = dropped.filter(({ content }) => content.key !== kept.content.key);
  if (!other || !isWebName(kept) || !draft.loginContext.logins.asksDirectory) return;
  const [key, otherKey] = [kept.content.key, other.content.key];
  const text = `account ${survivor} keeps only one gerrit: external ID, because Gerrit asks LDAP for the groups of only one. It keeps ${quote(key)}, which was on account ${draft.firstOwnerOf(kept)}`;
  if (isUnreachable(other, draft.loginContext)) draft.notice(`${text}. No login can use ${quote(otherKey)}`);
  else
    draft.notice(
      `${text}. If the name in the directory is ${quote(nameOf(otherKey))} instead, run`,
      draft.stored.command({ kind: 'rename', from: key, to: otherKey, account: survivor }),
    );
}

function moveNotes(draft: Draft, account: number, survivor: number): void {
  const own = groupBy(draft.ofAccount(survivor), (note) => slotOf(draft, note));
  for (const [slot, theirs] of groupBy(draft.ofAccount(account), (note) => slotOf(draft, note))) {
    const rivals: typeof theirs = [...theirs, ...(own.get(slot) ?? [])];
    const kept = keyToKeep(draft, rivals, survivor);
    // What the survivor had side by side stays so, unless it costs the LDAP groups.
    const isOwnLeft = kept.content.account === survivor && slot !== 'gerrit';
    const dropped = (isOwnLeft ? theirs : rivals).filter((note) => note !== kept);
    noticeChoice(draft, kept, dropped, survivor);
    for (const note of dropped) draft.remove('remove', note);
    reassign(draft, kept, survivor);
  }
}

/** Review mail goes on, to an address that the survivor is left with. */
function keepPreferredEmail(draft: Draft, account: number, survivor: number): void {
  const preferred = compact([survivor, account].map((each) => draft.accounts.get(each)?.preferredEmail));
  const emails = emailsOf(draft.ofAccount(survivor));
  const email = preferred.find((each) => emails.includes(each)) ?? emails[0];
  if (preferred.length > 0 && email) draft.accounts.setPreferredEmail(survivor, email);
  draft.accounts.setPreferredEmail(account, undefined);
}

function requireMergeable(draft: Draft, account: number, survivor: number): void {
  const config = draft.accounts.get(account);
  const merged = [account, survivor].find((each) => draft.merges.has(each));
  if (merged !== undefined) throw new Refusal(`account ${merged} is already merged into ${draft.survivorOf(merged)}`);
  if (draft.ofAccount(account).length === 0 && !config) throw new Refusal(`account ${account} has no external IDs`);
  requireAccount(draft, survivor);
  if (draft.accounts.get(survivor)?.isActive !== false || config?.isActive === false) return;
  const harm = `account ${survivor} is inactive, so nobody could log in to it. Merge in the other direction, or activate the account first`;
  const { text, commands } = activeAdvice(harm, accessTo(draft.stored.site), survivor, 'active');
  throw new Refusal(text, ...commands);
}

function noticeWhatIsLeft(draft: Draft, account: number, survivor: number, emails: string[]): void {
  const { command, context } = draft.stored;
  const notes = draft.ofAccount(survivor);
  for (const email of difference(emails, emailsOf(notes))) {
    const addition = command({ kind: 'add', key: `mailto:${email}`, account: survivor });
    draft.notice(
      `the email address ${quote(email)} was only on an external ID that the merge deletes. To keep the address, run`,
      addition,
    );
  }
  if (context.logins.isAssumed && notes.filter(isWebName).length > 1)
    draft.notice(
      `account ${survivor} gets two gerrit: external IDs. If your groups come from LDAP, the account can lose them. Add --gerrit-config, so that idguard knows your settings`,
    );
  if (draft.accounts.get(account)) return;
  draft.notice(
    `account ${account} stays active, because this repository does not have its ref under refs/users/. Fetch the accounts, and then run`,
    command({ kind: 'merge', account, into: survivor }),
  );
}

/** One person, two accounts. */
export function mergeAccount(account: number, survivor: number): Action {
  if (account === survivor) throw new CannotRun(`account ${account} cannot be merged into itself`);
  return {
    summary: `Merge account ${account} into ${survivor}`,
    needs: { accounts: [account, survivor] },
    apply(draft) {
      requireMergeable(draft, account, survivor);
      const emails = emailsOf([account, survivor].flatMap((each) => draft.ofAccount(each)));
      moveNotes(draft, account, survivor);
      keepPreferredEmail(draft, account, survivor);
      draft.accounts.setActive(account, false);
      draft.merges.set(account, survivor);
      noticeWhatIsLeft(draft, account, survivor, emails);
    },
  };
}
