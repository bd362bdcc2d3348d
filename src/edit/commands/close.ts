import { adviceToRun } from '../../advice/idguard.js';
import { sortedUnique } from '../../base/collections.js';
import { Advice, CannotRun, listSome } from '../../base/messages.js';
import { SSH_KEYS, TOKENS } from '../../gerrit/account-settings.js';
import { isImportedKey, prefixOf } from '../../gerrit/key.js';
import { accountsOf, isUsername, nameIn } from '../../gerrit/note.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import { accountNumber, accountOption, type EditDefinition, type EditNamed, EXAMPLE_SITE } from './command.js';
import { recodeNotesOf, refusalOfFiles, requireAccount, whyFilesAreUnreadable } from './keys.js';
import { requireActiveCreator } from './register.js';

/** The external IDs of imported changes stay, because they say who owns those changes. */
function removeNames(draft: Draft, account: number, isErased: boolean): void {
  for (const note of draft.ofAccount(account)) {
    const { key, email } = note.content;
    const stays = isImportedKey(key) || (prefixOf(key) === 'gpgkey:' && !isErased);
    if (!stays) draft.remove('remove', note);
    else if (email !== undefined) draft.rewrite('remove-email', note, { email: undefined });
  }
  draft.accounts.setPreferredEmail(account, undefined);
}

function eraseDetails(draft: Draft, account: number): void {
  draft.accounts.erase(account);
  draft.serviceUsers.eraseCreator(account, draft.context.base.ofAccount(account).filter(isUsername).map(nameIn));
  draft.joinNotice('erased', [account], (accounts) => {
    const text = `idguard cannot erase what else has the name of account ${listSome(sortedUnique(accounts), String)}: the git history of All-Users and All-Projects, accounts that were merged into it, GPG public keys, commits, changes and comments, logs and backups`;
    return new Advice(text);
  });
}

/** `lookup` also compares the full names of all accounts, which takes too long for every edit. */
function noticeOtherAccounts(draft: Draft, account: number): void {
  const notes = draft.ofAccount(account);
  const namesakes = accountsOf(notes.flatMap(({ content }) => draft.withNameOf(content.key)));
  const mayBeMerged = notes.length === 0 && draft.isInactive(account);
  if (!mayBeMerged && !namesakes.some((other) => other !== account && draft.isActive(other))) return;
  draft.joinNotice('other accounts', [account], (ids) => {
    const text = `the owner of account ${listSome(sortedUnique(ids), String)} may still have access through another account, which shares a name with it, or into which this one was merged. To find it, run`;
    return adviceToRun(draft.context.site, text, { kind: 'lookup', accounts: sortedUnique(ids).slice(0, 5) });
  });
}

function close(draft: Draft, { account, freeNames, erase, serviceUsersTo }: EditNamed<'close'>): void {
  requireAccount(draft, account);
  if ([...draft.merges].flat().includes(account))
    throw new Refusal(`an earlier line merges account ${account}, so close it in a separate edit`);
  const unreadable = whyFilesAreUnreadable(draft, account);
  if (unreadable) throw refusalOfFiles(draft, account, `account ${account} cannot be closed, because ${unreadable}`);
  if (serviceUsersTo !== undefined) requireActiveCreator(draft, serviceUsersTo);

  recodeNotesOf(draft, account);
  noticeOtherAccounts(draft, account);
  draft.accounts.setActive(account, false);
  for (const file of [SSH_KEYS, TOKENS] as const) draft.accounts.removeSettings(account, file);
  if (freeNames || erase) removeNames(draft, account, erase === true);
  for (const note of draft.ofAccount(account).filter(({ content }) => content.password !== undefined))
    draft.rewrite('remove-password', note, { password: undefined });
  if (erase) eraseDetails(draft, account);
  draft.accounts.touch(account, 'close');
  draft.accounts.amend(account, { isClosed: true });
  draft.closed.set(account, serviceUsersTo);
}

export const CLOSE: EditDefinition<'close'> = {
  help: {
    summary: 'end all access of somebody who leaves',
    examples: [
      `close 1000077 ${EXAMPLE_SITE} --run-next-steps`,
      `close 1000077 --free-names --service-users-to 1000042 ${EXAMPLE_SITE}`,
    ],
    description:
      'Deactivates an account, which ends its web sessions, and deletes its SSH keys, HTTP tokens and password. Its next steps remove it from its groups, except those that a block or deny rule covers. Its names and email addresses stay reserved, unless you add --free-names.',
    loses:
      'Every way to log in. Activating the account later brings back none of its keys, tokens or groups, but "idguard undo" does.',
  },
  operands: ['<account>'],
  options: [
    {
      name: 'free-names',
      description: 'also delete its logins and email addresses, so that somebody else can have them',
    },
    { name: 'erase', description: "do that, and also remove the person's name and details from the account's files" },
    accountOption(
      'the number of the account that takes over the service users that it has created',
      'service-users-to',
    ),
  ],
  parse([id = ''], options) {
    const [account, successor] = [accountNumber(id), options.optional('service-users-to')];
    const serviceUsersTo = successor === undefined ? undefined : accountNumber(successor);
    if (serviceUsersTo === account) throw new CannotRun(`account ${account} cannot take over its own service users`);
    const freeNames = options.flag('free-names');
    return { kind: 'close', account, freeNames, erase: options.flag('erase'), serviceUsersTo };
  },
  summary: ({ account, freeNames, erase }) =>
    erase ? `Close and erase account ${account}` : `Close account ${account}${freeNames ? ', and free its names' : ''}`,
  apply: close,
};
