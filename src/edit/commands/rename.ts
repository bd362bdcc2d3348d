import { distinct } from '../../base/collections.js';
import { CannotRun, listSome, quote, show } from '../../base/messages.js';
import { hasScheme, isLoginKey, lowerCase, NAME_SCHEMES, nameOf, nameSchemeOf, prefixOf } from '../../gerrit/key.js';
import {
  accountOf,
  accountsOf,
  describeAt,
  describeNote,
  preferSpelling,
  type ReadableNote,
} from '../../gerrit/note.js';
import { NoteSet, type SiteState } from '../../gerrit/site-state.js';
import type { Draft } from '../draft/draft.js';
import { Refusal } from '../refusal.js';
import { accountOption, type EditDefinition, type EditNamed, EXAMPLE_SITE } from './command.js';
import { notesWithKey, recodeNotesOf, requireAllowedKey, requireValidText, spelledForSite } from './keys.js';
import { entryNamed } from './register.js';

function renameNote(draft: Draft, note: ReadableNote, wanted: string): void {
  const newKey = spelledForSite(draft, wanted);
  const { key, email, account } = note.content;
  if (key === newKey) return;
  requireAllowedKey(newKey);
  const newEmail = key === `mailto:${email}` && newKey.startsWith('mailto:') ? nameOf(newKey) : undefined;
  draft.rewrite('rename', note, { key: newKey, email: newEmail ?? email });
  if (newEmail && draft.configOf(account)?.preferredEmail === email)
    draft.accounts.setPreferredEmail(account, newEmail);
}

/** Narrows a search to an account, if one is given. Thousands of other accounts may have the name in another case. */
const within = (draft: Draft, account: number | undefined): SiteState =>
  account === undefined ? draft : new NoteSet(draft.ofAccount(account));

/** Returns the only account that has this name, or refuses. An exact match is preferred to one in another case. */
function accountNamed(draft: Draft, name: string, given: number | undefined): number {
  const candidates = preferSpelling(within(draft, given).named(name), name);
  const [account, ...others] = accountsOf(candidates);
  if (account === undefined)
    throw new Refusal(
      `${given === undefined ? 'no account has' : `account ${given} does not have`} the username or login name ${quote(name)}`,
    );
  if (others.length > 0)
    throw new Refusal(
      `${quote(name)} is ambiguous, because it matches ${listSome(candidates, describeNote)}. Choose one with --account`,
    );
  return account;
}

function renameNameKeys(draft: Draft, oldName: string, newName: string, account: number): void {
  recodeNotesOf(draft, account);
  for (const scheme of NAME_SCHEMES) {
    const own = within(draft, account).spelledLike(`${scheme}:${oldName}`);
    const [note, ...others] = preferSpelling(own, oldName);
    if (others.length > 0)
      throw new Refusal(`${quote(oldName)} is ambiguous, because it matches ${listSome(own, describeAt)}`);
    if (note) renameNote(draft, note, `${scheme}:${newName}`);
  }
  for (const { content } of draft.ofAccount(account)) {
    if (nameSchemeOf(content.key) || !isLoginKey(content.key) || lowerCase(nameOf(content.key)) !== lowerCase(oldName))
      continue;
    const newKey = prefixOf(content.key) + newName;
    draft.notice(
      `${quote(content.key)} still contains the old name. If you change the name at that login provider too, logins fail until you run`,
      draft.command({ kind: 'rename', from: content.key, to: newKey, account }),
    );
  }
}

function meansOneKey(state: SiteState, from: string, to: string): boolean {
  if (nameSchemeOf(from)) return hasScheme(to);
  if (hasScheme(from) || (hasScheme(to) && !nameSchemeOf(to))) return true;
  // A key need not have a scheme.
  return state.spelledLike(from).length > 0 && (hasScheme(to) || state.named(from).length === 0);
}

/**
 * Given two full keys, this renames one note. Given a name, it renames an account's `username:` and `gerrit:` keys
 * together.
 */
function rename(draft: Draft, edit: EditNamed<'rename'>): void {
  const { from, to } = edit;
  if (edit.kind === 'rename-entry' || draft.context.isAllProjects) {
    const entry = entryNamed(draft, from);
    if (entry !== to) draft.serviceUsers.rename([[entry, to]]);
    return;
  }
  const accounts = distinct([edit.account]);
  if (meansOneKey(within(draft, edit.account), from, to)) {
    const [note, ...copies] = notesWithKey(draft, from, accounts);
    if (copies.length > 0)
      throw new Refusal(`${quote(from)} is stored more than once: there is also ${listSome(copies, describeAt)}`);
    renameNote(draft, note, to);
    return;
  }
  const [oldName = '', newName = ''] = [from, to].map((text) => (nameSchemeOf(text) ? nameOf(text) : text));
  const owner = hasScheme(from) ? accountOf(notesWithKey(draft, from, accounts)[0]) : edit.account;
  renameNameKeys(draft, oldName, newName, accountNamed(draft, oldName, owner));
}

export const RENAME: EditDefinition<'rename'> = {
  help: {
    summary: 'change a username or an external ID',
    examples: [`rename JohnDoe john.doe ${EXAMPLE_SITE}`, `rename oauth:kim keycloak-oauth:kim ${EXAMPLE_SITE}`],
    description:
      "With two names, renames the account's username: and gerrit: external IDs together. With two complete external IDs, renames only that one.",
    loses:
      'Logins with the old name stop working, so change the name in your directory or login provider too. Branches that are named after the username keep the old name.',
  },
  operands: ['<old>', '<new>'],
  options: [
    accountOption('the account to rename, if several have that name'),
    { name: 'entry', description: 'rename only the entry in serviceuser.db' },
  ],
  parse([from = '', to = ''], options) {
    const account = options.optional('account') === undefined ? undefined : options.account();
    const isEntry = options.optional('entry') !== undefined;
    if (isEntry && account !== undefined) throw new CannotRun('use either --account or --entry with rename, not both');
    requireValidText(to);
    return isEntry ? { kind: 'rename-entry', from, to } : { kind: 'rename', from, to, account };
  },
  summary: ({ kind, from, to }) => `Rename ${kind === 'rename' ? '' : 'the service user '}${show(from)} to ${show(to)}`,
  apply: rename,
  repository: ({ kind }) => (kind === 'rename' ? 'either' : 'allProjects'),
};
