// Builds the advice for a person who has more than one account.

import { commandArguments, type Edit, idguardCommand } from '../advice/idguard.js';
import { shellLine } from '../advice/shell.js';
import { sortedUnique } from '../base/collections.js';
import { Advice, listAll } from '../base/messages.js';
import { survivorsFirst } from '../gerrit/account.js';
import { foldedName } from '../gerrit/key.js';
import { isWebLogin } from '../gerrit/note.js';
import { notesOf, serviceUserOf } from './accounts.js';
import type { RelatedNotes } from './types.js';

/** More accounts than this are not likely to be one person's. */
const MAX_ACCOUNTS_TO_MERGE = 4;

/** Returns the account to keep, and the command that merges the others into it. */
export function mergeOf(related: RelatedNotes, accounts: number[]): { into: number; command: string | undefined } {
  const { site, loginSite, administrators } = related;
  const [into = 0, ...others] = survivorsFirst(accounts, (each) => loginSite.isActive(each), administrators);
  const merges = others.map((account): Edit => ({ kind: 'merge', account, into }));
  if (merges.length === 1) return { into, command: idguardCommand(site, merges[0] as Edit) };
  // The merges run as one plan. Run alone, the first could be refused for a conflict that the second resolves.
  const lines = merges.map((merge) => commandArguments(merge).join(' ')).join('; ');
  return { into, command: `${shellLine(['echo', lines])} | ${idguardCommand(site, { kind: 'apply', path: '-' })}` };
}

function whyKept({ loginSite }: RelatedNotes, into: number, accounts: number[]): string {
  const older = accounts.filter((each) => each < into);
  if (older.length === 0) return 'because it is the oldest';
  const winsByActivity = loginSite.isActive(into) && !older.some((each) => loginSite.isActive(each));
  return winsByActivity ? 'because it is active' : "because it is an administrator's";
}

/**
 * Skips service users, and accounts without external IDs, which are closed or were left behind by a failed login. A
 * full name says little, so it also skips `namesakes` that no person can log in to on the web, and all of them if an
 * administrator's account is involved.
 */
export function mergeAdvice(related: RelatedNotes, shown: number[], namesakes: number[]): Advice | undefined {
  const { loginSite, administrators } = related;
  const hasAdministrator = shown.some((account) => administrators.has(account));
  const isInUse = (each: number): boolean => loginSite.isActive(each) && notesOf(related, each).some(isWebLogin);
  const accounts = shown.filter(
    (each) =>
      (namesakes.includes(each) ? isInUse(each) && !hasAdministrator : notesOf(related, each).length > 0) &&
      !loginSite.isMissing(each) &&
      !serviceUserOf(related, each),
  );
  if (accounts.length < 2) return undefined;
  if (accounts.length > MAX_ACCOUNTS_TO_MERGE)
    return new Advice('to merge some of these accounts, look up only those, with one --account for each');

  const { into, command } = mergeOf(related, accounts);
  const names = accounts.flatMap((each) => [
    ...new Set(notesOf(related, each).flatMap(({ content }) => (content.scheme ? foldedName(content.key) : []))),
  ]);
  const renameHint =
    new Set(names).size < names.length
      ? ' If they belong to different people, "idguard plan" shows how to rename one.'
      : '';
  const text = `idguard cannot know whether accounts ${listAll(sortedUnique(accounts).map(String))} belong to the same person, so ask first.${renameHint} If they are one person's, merge them. The command keeps account ${into}, ${whyKept(related, into, accounts)}. Changes stay with the account that owns them, so look at each account's changes in Gerrit, and swap the numbers to keep another account`;
  return new Advice(text, command);
}
