// What depends on the notes, and has to follow them: preferred emails and the entries of service users.

import { uniq } from 'es-toolkit';
import { commandWords } from '../../base/advice.js';
import { groupBy, subtract } from '../../base/collections.js';
import { listSome, quote } from '../../base/text.js';
import { emailsOf } from '../../gerrit/account.js';
import { nameOf, nameSchemeOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { type ExternalId, isInPlace, isReadable, isStray, isUsername, type ReadableNote } from '../../gerrit/note.js';
import { SERVICE_USER_DB } from '../../gerrit/service-user-db.js';
import { commandWith } from '../../site/commands.js';
import { usernamesAmong } from '../../site/service-users.js';
import { Refusal } from '../refusal.js';
import type { Draft } from './draft.js';

/** The stored notes that lose their key, their account or their email. */
export function departures(draft: Draft): { original: ReadableNote; latest: ExternalId | undefined }[] {
  return draft.histories.flatMap(({ original, latest: note }) => {
    if (!original || original.content === note?.content || !isReadable(original) || isStray(original)) return [];
    return [{ original, latest: note && isReadable(note) ? note.content : undefined }];
  });
}

export function keepPreferredEmailsRight(draft: Draft): void {
  const unreachable: number[] = [];
  for (const [account, gone] of groupBy(departures(draft), ({ original }) => original.content.account)) {
    const lost = subtract(emailsOf(gone.map(({ original }) => original)), emailsOf(draft.ofAccount(account)), String);
    const config = draft.accounts.get(account);
    if (lost.includes(config?.preferredEmail ?? '')) draft.accounts.setPreferredEmail(account, undefined);
    if (lost.length > 0 && !config && draft.stored.context.accountExists(account) !== false) unreachable.push(account);
  }
  if (unreachable.length === 0) return;
  draft.notice(
    `the preferred email of account ${listSome(unreachable, String)} may be left on no note, and its user ref is not here. To find out and mend it`,
    draft.stored.command(['check', '--rule', 'orphaned-preferred-email']),
  );
}

/** Each username that goes, with the one that takes its place, if any. */
export function usernameChanges(draft: Draft): [from: string, to: string | undefined][] {
  return departures(draft).flatMap(({ original, latest }): [string, string | undefined][] => {
    const { key, account } = original.content;
    const staysAsCopy = !latest && draft.ofAccount(account).some(({ content }) => content.key === key);
    if (!isUsername(original) || latest?.key === key || staysAsCopy) return [];
    return [[nameOf(key), latest && nameSchemeOf(latest.key) === 'username' ? nameOf(latest.key) : undefined]];
  });
}

/** An entry that stayed behind would fall to the next person of that name. */
export function keepServiceUsersRight(draft: Draft): void {
  const { serviceUsers, stored } = draft;
  if (stored.serviceUsers.isResumed) return;
  const entries = groupBy(serviceUsers.names, lowerCase);
  const storedUsernames = usernamesAmong(stored.notes.filter(isReadable));
  const renames = usernameChanges(draft).flatMap(([from, to]): [string, string | undefined][] => {
    const variants = entries.get(lowerCase(from)) ?? [];
    const own = storedUsernames(from).length > 1 ? variants.filter((entry) => entry === from) : variants;
    const kept = own.includes(from) ? from : own[0];
    const others = own.filter((entry) => entry !== kept).map((entry): [string, undefined] => [entry, undefined]);
    return kept === undefined || kept === to ? others : [[kept, to], ...others];
  });
  const moving = new Set(renames.flat());
  serviceUsers.rename(renames);

  for (const { original, latest } of draft.histories) {
    if (!latest || !isReadable(latest) || !isUsername(latest) || !original || original.content === latest.content)
      continue;
    const { key, account } = latest.content;
    const isOwn =
      isReadable(original) &&
      original.content.account === account &&
      lowerCase(original.content.key) === lowerCase(key);
    const entry = isOwn ? undefined : entries.get(lowerCase(nameOf(key)))?.find((name) => !moving.has(name));
    if (entry)
      draft.notice(
        `the service user ${quote(entry)} is now account ${account}, which the owners of that entry can then manage`,
      );
  }
}

export function respellServiceUsers(draft: Draft): void {
  const names = new Set(draft.serviceUsers.names);
  const renames = [...groupBy(names, lowerCase)].flatMap(([folded, entries]): [string, string | undefined][] => {
    const usernames = draft.spelledLike(`username:${folded}`).filter(isInPlace);
    const [stored, ...others] = uniq(usernames.map(({ content }) => nameOf(content.key)));
    if (stored === undefined || others.length > 0) return [];
    // The plugin reads only the entry with the stored spelling. Between several others, a person has to choose.
    if (names.has(stored)) return entries.filter((entry) => entry !== stored).map((entry) => [entry, undefined]);
    return entries.length === 1 ? entries.map((entry) => [entry, stored]) : [];
  });
  draft.serviceUsers.rename(renames);
}

/** Says what is left to do in an All-Projects that the edit cannot write to. */
export function noticeUnwrittenServiceUsers(draft: Draft): void {
  const { dir, isWritable } = draft.stored.serviceUsers;
  const { unavailable, changes } = draft.serviceUsers;
  const commandFor = ([from, to]: [string, string | undefined]): string | undefined =>
    commandWith(
      ['-C', dir],
      to === undefined ? commandWords('unregister', [from]) : commandWords('rename', [from, to]),
    );
  if (!isWritable && changes.length > 0) {
    if (changes.some(({ action }) => action === 'register'))
      throw new Refusal(`register has to run in All-Projects, which is at ${dir}`);
    const commands = changes.map(({ key, newKey }) => commandFor([key ?? '', newKey]));
    draft.notice(
      `${SERVICE_USER_DB} has to follow, and is left alone because only one of the two is a clone. Run`,
      ...commands,
    );
  }
  const usernames = unavailable ? usernameChanges(draft) : [];
  if (usernames.length === 0) return;
  const text = `${SERVICE_USER_DB} may name ${listSome(usernames, ([from]) => quote(from))}, and was not read: ${unavailable}`;
  if (usernames.length > 3) draft.notice(text);
  else draft.notice(`${text}. If it does, with All-Projects there, run`, ...usernames.map(commandFor));
}
