import { compact, uniq } from 'es-toolkit';
import { CannotRun, listSome, quote, show } from '../../base/messages.js';
import { isImportedKey } from '../../gerrit/key.js';
import { isUsername } from '../../gerrit/note.js';
import { userRef } from '../../gerrit/refs.js';
import { mapAll } from '../../site/stored-state.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import { accountNumber, accountOption, type EditDefinition, EXAMPLE_SITE } from './command.js';
import { notesWithKeys, recodeNotesOf } from './keys.js';

function removeAllOf(draft: Draft, account: number): void {
  recodeNotesOf(draft, account);
  const notes = draft
    .ofAccount(account)
    .filter(({ content }) => !isImportedKey(content.key) || draft.exists(account) === false);
  if (notes.length === 0) throw new Refusal(`account ${account} has no external IDs to remove`);
  for (const note of notes) draft.remove('remove', note);
}

function removeEmail(draft: Draft, email: string, account: number): void {
  const notes = draft.ofAccount(account).filter(({ content }) => content.email === email);
  const isPreferred = draft.configOf(account)?.preferredEmail === email;
  if (notes.length === 0 && !isPreferred)
    throw new Refusal(
      draft.account(account) || draft.exists(account) === false
        ? `account ${account} does not have the email address ${quote(email)}`
        : `no external ID of account ${account} has the email address ${quote(email)}. It may be the preferred address, but this repository does not have ${userRef(account)}. Fetch the accounts, or run this on the server`,
    );
  for (const note of notes) {
    if (note.content.key === `mailto:${email}`) draft.remove('remove', note);
    else draft.rewrite('remove-email', note, { email: undefined });
  }
  if (isPreferred) draft.accounts.setPreferredEmail(account, undefined);
}

function removePassword(draft: Draft, account: number): void {
  const notes = draft.ofAccount(account).filter((note) => isUsername(note) && note.content.password !== undefined);
  if (notes.length === 0) throw new Refusal(`account ${account} has no HTTP password in its external IDs`);
  for (const note of notes) draft.rewrite('remove-password', note, { password: undefined });
}

/** Removes a file that no key identifies: an unreadable note, or one of two notes with the same key. */
function removePath(draft: Draft, path: string): void {
  const stored = draft.context.base.atPath(path);
  // An earlier line may have edited the note at this path. In that case, its latest version is removed.
  const note =
    stored.findLast((each) => draft.latestOf(each) === each) ??
    compact(stored.map((each) => draft.latestOf(each))).at(-1);
  if (!note) throw new Refusal(`there is no file at ${quote(path)}`);
  draft.remove('remove', note);
}

export const REMOVE: EditDefinition<'remove'> = {
  help: {
    summary: 'delete external IDs, email addresses or passwords',
    examples: [
      `remove username:JohnDoe gerrit:JohnDoe ${EXAMPLE_SITE}`,
      `remove --account 1000077 ${EXAMPLE_SITE}`,
      `remove --email kim@example.com --account 1000077 ${EXAMPLE_SITE}`,
    ],
    description:
      'Deletes external IDs, or only an email address, an HTTP password or a file. The account stays active, with its groups and keys. For somebody who leaves, use "idguard close".',
    loses:
      'The logins, email addresses and HTTP password that are stored with the deleted external IDs. The next web login may create a new, empty account.',
  },
  operands: ['[external-ids...]'],
  options: [
    accountOption('the account to delete from; on its own, deletes all its external IDs'),
    { name: 'email', value: '<address>', description: 'delete this email address from the account' },
    { name: 'password', description: "delete the HTTP password stored with the account's username" },
    { name: 'path', value: '<path>', description: 'delete the file at this path of refs/meta/external-ids' },
  ],
  parse(keys, options) {
    const [email, path, password] = ['email', 'path', 'password'].map((name) => options.optional(name));
    const accounts = options.all('account').map(accountNumber);
    const choices = [keys[0], email, path, password].filter((choice) => choice !== undefined).length;
    if (choices > 1 || choices + accounts.length === 0 || (path !== undefined && accounts.length > 0))
      throw new CannotRun(
        'remove needs exactly one of these: external IDs, --account alone, --email or --password with --account, or --path',
      );
    if (email !== undefined) return { kind: 'remove-email', email, account: options.account() };
    if (password !== undefined) return { kind: 'remove-password', account: options.account() };
    return path === undefined ? { kind: 'remove', keys, accounts } : { kind: 'remove-path', path };
  },
  summary(edit) {
    if (edit.kind === 'remove-email') return `Remove ${show(edit.email)} from account ${edit.account}`;
    if (edit.kind === 'remove-password') return `Remove the HTTP password of account ${edit.account}`;
    if (edit.kind === 'remove-path') return `Remove ${show(edit.path)}`;
    if (edit.keys.length > 0) return `Remove ${listSome(uniq(edit.keys), show, 3)}`;
    return `Remove the external IDs of account ${listSome(edit.accounts, String, 3)}`;
  },
  apply(draft, edit) {
    if (edit.kind === 'remove-email') removeEmail(draft, edit.email, edit.account);
    else if (edit.kind === 'remove-password') removePassword(draft, edit.account);
    else if (edit.kind === 'remove-path') removePath(draft, edit.path);
    else if (edit.keys.length === 0) mapAll(uniq(edit.accounts), (account) => removeAllOf(draft, account));
    else for (const note of notesWithKeys(draft, edit.keys, edit.accounts)) draft.remove('remove', note);
  },
};
