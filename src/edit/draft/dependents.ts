// Updates the data that depends on the notes: preferred email addresses and the entries of service users.

import { difference, once, partition, uniqBy } from 'es-toolkit';
import { adviceToRun, commandWith } from '../../advice/idguard.js';
import { compareText, flatMap, groupBy, sortedUnique } from '../../base/collections.js';
import { Advice, listSome, quote } from '../../base/messages.js';
import { emailsOf } from '../../gerrit/account.js';
import { lowerCase, nameOf } from '../../gerrit/key.js';
import {
  accountOf,
  describeNote,
  type ExternalId,
  isReadable,
  isUsername,
  nameIn,
  type ReadableNote,
} from '../../gerrit/note.js';
import { isExternalId, isLive } from '../../gerrit/placement.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { mapAll } from '../../site/stored-state.js';
import { Refusal } from '../refusal.js';
import type { Draft } from './draft.js';

/** A stored external ID that the draft has changed or deleted, with its latest content. */
interface ChangedId {
  original: ReadableNote;
  latest: ExternalId | undefined;
}

const changedExternalIds = ({ histories }: Draft): ChangedId[] =>
  flatMap(histories, ({ original, latest }) =>
    original && original.content !== latest?.content && isExternalId(original)
      ? [{ original, latest: latest && isReadable(latest) ? latest.content : undefined }]
      : [],
  );

function clearLostPreferredEmails(draft: Draft, changed: ChangedId[]): void {
  const notUpdated: number[] = [];
  const withOtherEmail = changed.filter(
    ({ original: { content }, latest }) => content.email !== latest?.email || content.account !== latest?.account,
  );
  for (const [account, ids] of groupBy(withOtherEmail, ({ original }) => accountOf(original))) {
    const lost = difference(emailsOf(ids.map(({ original }) => original)), emailsOf(draft.ofAccount(account)));
    const config = draft.configOf(account);
    if (config?.preferredEmail && lost.includes(config.preferredEmail))
      draft.accounts.setPreferredEmail(account, undefined);
    if (lost.length > 0 && !config && draft.exists(account) !== false) notUpdated.push(account);
  }
  const { site } = draft.context;
  draft.joinNotice('preferred email', notUpdated, (accounts) => {
    const text = `the preferred email address of account ${listSome(sortedUnique(accounts), String)} may now be on none of its external IDs. It could not be updated, because this repository does not have the account's ref under refs/users/. To check, run`;
    return adviceToRun(site, text, { kind: 'check', rule: 'orphaned-preferred-email' });
  });
}

type Renaming = [from: string, to: string | undefined];

/** Lists each username that is renamed or deleted, with its new name, if any. Live usernames come first. */
function usernameChanges(draft: Draft, changed: ChangedId[]): Renaming[] {
  const usernames = changed.filter(
    ({ original, latest }) => isUsername(original) && latest?.key !== original.content.key,
  );
  const liveFirst = partition(usernames, ({ original }) => isLive(original, draft.mode)).flat();
  return flatMap(liveFirst, ({ original, latest }): Renaming[] => {
    const { key, account } = original.content;
    const staysAsCopy = !latest && draft.ofAccount(account).some(({ content }) => content.key === key);
    return staysAsCopy ? [] : [[nameOf(key), latest?.scheme === 'username' ? nameOf(latest.key) : undefined]];
  });
}

/**
 * Renames or deletes the entries in serviceuser.db along with their usernames. An entry that was left behind would
 * apply to the next person who gets that name.
 */
function updateServiceUserEntries(draft: Draft, usernames: () => Renaming[]): void {
  const { serviceUsers } = draft;
  const { base } = draft.context;
  if (serviceUsers.entries.size === 0) return;
  const [registered, older] = partition([...serviceUsers.entries.values()], ({ account }) => account !== undefined);
  const entries = groupBy(older, ({ entry }) => lowerCase(entry));
  const renames = flatMap(usernames(), ([from, to]): Renaming[] => {
    const variants = entries.get(lowerCase(from))?.map(({ entry }) => entry);
    if (!variants) return [];
    const holders = base.usernamesLike(from);
    // An entry in another case may be somebody else's. It is left alone if several notes have the username, or if a
    // rename would give it to an account with a web login.
    const isDoubtful =
      holders.length > 1 || (to !== undefined && holders.some((note) => base.hasWebLogin(accountOf(note))));
    const own = isDoubtful ? variants.filter((entry) => entry === from) : variants;
    const kept = own.includes(from) ? from : own[0];
    const others = own.filter((entry) => entry !== kept).map((entry): Renaming => [entry, undefined]);
    return kept === undefined || kept === to ? others : [[kept, to], ...others];
  });
  // An entry that an earlier line has registered follows the account that it was made for.
  for (const { entry, account } of registered) {
    const notes = draft.ofAccount(account as number);
    const names = notes.filter(isUsername).map(nameIn);
    if (!names.includes(entry)) renames.push([entry, names[0]]);
  }
  serviceUsers.rename(uniqBy(renames, ([entry]) => entry));
}

function fixCaseOfServiceUsers(draft: Draft): void {
  const names = new Set(draft.serviceUsers.names);
  const renames = mapAll(groupBy(names, lowerCase), ([lowerName, [entry, ...others]]): Renaming[] => {
    const variants = draft.usernamesLike(lowerName);
    const [username, ...otherUsernames] = uniqBy(variants, ({ content }) => content.key);
    if (!username || otherUsernames.length > 0) return [];
    const stored = nameOf(username.content.key);
    // The plugin reads only the entry that is spelled exactly like the username, so the others can be deleted. If
    // there is no such entry but several others, a person has to choose.
    if (names.has(stored)) return [entry, ...others].filter((each) => each !== stored).map((each) => [each, undefined]);
    if (others.length > 0) return [];
    if (!draft.hasWebLogin(username.content.account)) return [[entry, stored]];
    draft.notice(
      `the service user entry ${quote(entry)} was not changed, because ${describeNote(username)} has a web login and may be somebody else. To see your choices, run`,
      draft.command({ kind: 'plan' }),
    );
    return [];
  });
  draft.serviceUsers.rename(renames.flat());
}

/** Reports the changes that serviceuser.db still needs, if the edit cannot write to All-Projects or read the file. */
function noticeUnwrittenServiceUsers(draft: Draft, renamed: () => Renaming[]): void {
  const { dir, isWritable } = draft.context.allProjects;
  const { changes } = draft.serviceUsers;
  const { whyUnread } = draft.serviceUsers.stored;
  const commandFor = ([from, to]: Renaming): string | undefined =>
    commandWith(['-C', dir], to === undefined ? { kind: 'unregister', name: from } : { kind: 'rename', from, to });
  if (!isWritable && changes.length > 0) {
    if (changes.some(({ action }) => action === 'register' || action === 'set-owner'))
      throw new Refusal(`"register" must be run in All-Projects, which is at ${dir}`);
    const commands = changes.map(({ action, key, newKey }) =>
      action !== 'rename' && action !== 'unregister' ? undefined : commandFor([key ?? '', newKey]),
    );
    draft.notice(
      `${SERVICE_USER_DB} needs the same change. idguard did not make it, because one of the two repositories is a clone and the other is not. To make it, run`,
      ...commands,
    );
  }
  if (!whyUnread) return;
  draft.joinNotice('unread creators', [...draft.merges.keys(), ...draft.closed.keys()], (closed) => {
    const text = `service users that account ${listSome(sortedUnique(closed), String)} created were not handed over, because ${whyUnread}. If there are any, the plugin rejects their commits until you put All-Projects there and run the edit again`;
    return new Advice(text);
  });
  draft.joinNotice('unread service users', renamed(), (usernames) => {
    usernames.sort((left, right) => compareText(left[0], right[0]));
    const text = `${SERVICE_USER_DB} may have an entry for ${listSome(usernames, ([from]) => quote(from))}, but the file was not read, because ${whyUnread}`;
    if (usernames.length > 3) return new Advice(text);
    return new Advice(
      `${text}. If there is such an entry, put All-Projects there and run`,
      ...usernames.map(commandFor),
    );
  });
}

/** Follows merges and `--service-users-to`. */
function successorOf(draft: Draft, creator: number, passed: number[] = []): number {
  const survivor = draft.survivorOf(creator);
  const named = draft.closed.get(survivor);
  return named === undefined || passed.includes(named) ? survivor : successorOf(draft, named, [...passed, survivor]);
}

export function updateDependents(draft: Draft, isRepair: boolean): void {
  const { serviceUsers, survivorOf } = draft;
  const changed = changedExternalIds(draft);
  const usernames = once(() => usernameChanges(draft, changed));
  clearLostPreferredEmails(draft, changed);
  for (const account of draft.merges.keys()) draft.accounts.amend(account, { mergedInto: survivorOf(account) });
  updateServiceUserEntries(draft, usernames);
  // The plugin rejects the commits of a service user whose creator is inactive, as a closed account is.
  for (const entry of serviceUsers.entries.values())
    if (entry.creator !== undefined) serviceUsers.handOver(entry, successorOf(draft, entry.creator));
  if (isRepair) fixCaseOfServiceUsers(draft);
  noticeUnwrittenServiceUsers(draft, usernames);
}
