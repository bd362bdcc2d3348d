// Updates the data that depends on the notes: preferred email addresses and the entries of service users.

import { sortBy, uniqBy } from 'es-toolkit';
import { commandWith } from '../../advice/idguard.js';
import { Advice } from '../../base/advice.js';
import { groupBy, sortedUnique, subtract } from '../../base/collections.js';
import { listSome, quote } from '../../base/text.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameOf, nameSchemeOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import {
  accountOf,
  describeNote,
  type ExternalId,
  isReadable,
  isUsername,
  isWebLogin,
  type ReadableNote,
} from '../../gerrit/note.js';
import { hasWellFormedPath, isLive, isStray } from '../../gerrit/placement.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { usernamesAmong } from '../../site/service-users.js';
import { Refusal } from '../refusal.js';
import type { Draft } from './draft.js';

/** Returns the stored external IDs that the draft has changed or deleted, each with its latest content. */
function changedExternalIds(draft: Draft): { original: ReadableNote; latest: ExternalId | undefined }[] {
  return draft.histories.flatMap(({ original, latest: note }) => {
    if (!original || original.content === note?.content || !isReadable(original) || isStray(original)) return [];
    return [{ original, latest: note && isReadable(note) ? note.content : undefined }];
  });
}

export function clearLostPreferredEmails(draft: Draft): void {
  const accountsNotUpdated: number[] = [];
  for (const [account, changedIds] of groupBy(changedExternalIds(draft), ({ original }) => original.content.account)) {
    const lost = subtract(
      emailsOf(changedIds.map(({ original }) => original)),
      emailsOf(draft.ofAccount(account)),
      String,
    );
    const config = draft.accounts.get(account);
    if (lost.includes(config?.preferredEmail ?? '')) draft.accounts.setPreferredEmail(account, undefined);
    if (lost.length > 0 && !config && draft.stored.context.accountExists(account) !== false)
      accountsNotUpdated.push(account);
  }
  const { command } = draft.stored;
  draft.joinNotice('preferred email', accountsNotUpdated, (accounts) => {
    const text = `the preferred email address of account ${listSome(sortedUnique(accounts), String)} may now be on none of its external IDs. It could not be updated, because this repository does not have the account's ref under refs/users/. To check, run`;
    return new Advice(text, command({ kind: 'check', rule: 'orphaned-preferred-email' }));
  });
}

/** Lists each username that is renamed or deleted, with its new name, if any. Live usernames come first. */
function usernameChanges(draft: Draft): [from: string, to: string | undefined][] {
  const changedIds = sortBy(changedExternalIds(draft), [({ original }) => !isLive(original, draft.mode)]);
  return changedIds.flatMap(({ original, latest }): [string, string | undefined][] => {
    const { key, account } = original.content;
    const staysAsCopy = !latest && draft.ofAccount(account).some(({ content }) => content.key === key);
    if (!isUsername(original) || latest?.key === key || staysAsCopy) return [];
    return [[nameOf(key), latest && nameSchemeOf(latest.key) === 'username' ? nameOf(latest.key) : undefined]];
  });
}

/**
 * Renames or deletes the entries in serviceuser.db along with their usernames. An entry that was left behind would
 * apply to the next person who gets that name.
 */
export function updateServiceUserEntries(draft: Draft): void {
  const { serviceUsers, stored } = draft;
  if (serviceUsers.names.length === 0) return;
  const entries = groupBy(serviceUsers.names, lowerCase);
  const notes = stored.notes.filter(isReadable);
  const storedUsernames = usernamesAmong(notes);
  const accountsWithWebLogin = new Set(notes.filter(isWebLogin).map(accountOf));
  const renames = usernameChanges(draft).flatMap(([from, to]): [string, string | undefined][] => {
    const variants = entries.get(lowerCase(from)) ?? [];
    const holders = storedUsernames(from);
    // An entry in another case may be somebody else's. It is left alone if several notes have the username, or if a
    // rename would give it to an account with a web login.
    const isDoubtful =
      holders.length > 1 ||
      (to !== undefined && holders.some(({ content }) => accountsWithWebLogin.has(content.account)));
    const own: string[] = isDoubtful ? variants.filter((entry) => entry === from) : variants;
    const kept = own.includes(from) ? from : own[0];
    const others = own.filter((entry) => entry !== kept).map((entry): [string, undefined] => [entry, undefined]);
    return kept === undefined || kept === to ? others : [[kept, to], ...others];
  });
  serviceUsers.rename(uniqBy(renames, ([entry]) => entry));
}

/** The plugin rejects the commits of a service user whose creator is inactive, as a closed account is. */
export function handOverServiceUsers(draft: Draft): void {
  const { serviceUsers } = draft;
  for (const owners of serviceUsers.storedOwners)
    if (owners.creator !== undefined) serviceUsers.handOver(owners, draft.survivorOf(owners.creator));
}

export function fixCaseOfServiceUsers(draft: Draft): void {
  const names = new Set(draft.serviceUsers.names);
  const renames = [...groupBy(names, lowerCase)].flatMap(
    ([lowerName, [entry, ...others]]): [string, string | undefined][] => {
      const [username, ...otherUsernames] = uniqBy(
        draft.spelledLike(`username:${lowerName}`).filter(hasWellFormedPath),
        ({ content }) => content.key,
      );
      if (!username || otherUsernames.length > 0) return [];
      const stored = nameOf(username.content.key);
      // The plugin reads only the entry that is spelled exactly like the username, so the others can be deleted. If
      // there is no such entry but several others, a person has to choose.
      if (names.has(stored))
        return [entry, ...others].filter((each) => each !== stored).map((each) => [each, undefined]);
      if (others.length > 0) return [];
      if (!draft.ofAccount(username.content.account).some(isWebLogin)) return [[entry, stored]];
      draft.notice(
        `the service user entry ${quote(entry)} was not changed, because ${describeNote(username)} has a web login and may be somebody else. To see your choices, run`,
        draft.stored.command({ kind: 'plan' }),
      );
      return [];
    },
  );
  draft.serviceUsers.rename(renames);
}

/** Reports the changes that serviceuser.db still needs, if the edit cannot write to All-Projects or read the file. */
export function noticeUnwrittenServiceUsers(draft: Draft): void {
  const { dir, isWritable } = draft.stored.serviceUsers;
  const { unavailable, changes } = draft.serviceUsers;
  const commandFor = ([from, to]: [string, string | undefined]): string | undefined =>
    commandWith(['-C', dir], to === undefined ? { kind: 'unregister', name: from } : { kind: 'rename', from, to });
  if (!isWritable && changes.length > 0) {
    if (changes.some(({ action }) => action === 'register'))
      throw new Refusal(`"register" must be run in All-Projects, which is at ${dir}`);
    const commands = changes.map(({ action, key, newKey }) =>
      action === 'hand-over' ? undefined : commandFor([key ?? '', newKey]),
    );
    draft.notice(
      `${SERVICE_USER_DB} needs the same change. idguard did not make it, because one of the two repositories is a clone and the other is not. To make it, run`,
      ...commands,
    );
  }
  draft.joinNotice('unread creators', unavailable ? [...draft.merges.keys()] : [], (closed) => {
    const text = `service users that account ${listSome(sortedUnique(closed), String)} created were not handed over, because ${unavailable}. If there are any, the plugin rejects their commits until you put All-Projects there and run the merge again`;
    return new Advice(text);
  });
  draft.joinNotice('unread service users', unavailable ? usernameChanges(draft) : [], (changed) => {
    const usernames = sortBy(changed, [([from]) => from]);
    const text = `${SERVICE_USER_DB} may have an entry for ${listSome(usernames, ([from]) => quote(from))}, but the file was not read, because ${unavailable}`;
    if (usernames.length > 3) return new Advice(text);
    return new Advice(
      `${text}. If there is such an entry, put All-Projects there and run`,
      ...usernames.map(commandFor),
    );
  });
}
