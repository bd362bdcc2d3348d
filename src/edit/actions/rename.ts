import { listSome, quote, show } from '../../base/text.js';
import { hasScheme, isLoginKey, NAME_SCHEMES, nameOf, nameSchemeOf, newKeysFor, prefixOf } from '../../gerrit/key.js';
import { lowerCase } from '../../gerrit/lower-case.js';
import { accountsOf, describeAt, describeNote, preferSpelling, type ReadableNote } from '../../gerrit/note.js';
import type { Draft } from '../act/draft.js';
import type { Action } from '../action.js';
import { Refusal } from '../refusal.js';
import { claimKey, notesWithKey, requireValidText, spelledForSite } from './keys.js';
import { onServiceUsers, requireEntry } from './register.js';

function renameNote(draft: Draft, note: ReadableNote, wanted: string): void {
  const newKey = spelledForSite(draft, wanted);
  const { key, email, account } = note.content;
  if (key === newKey) return;
  claimKey(draft, newKey);
  const newEmail = key === `mailto:${email}` && newKey.startsWith('mailto:') ? nameOf(newKey) : undefined;
  draft.rewrite('rename', note, { key: newKey, email: newEmail ?? email });
  if (newEmail && draft.accounts.get(account)?.preferredEmail === email)
    draft.accounts.setPreferredEmail(account, newEmail);
}

/** Returns the only account that has this name, or refuses. An exact match is preferred to one in another case. */
function accountNamed(draft: Draft, name: string, given: number | undefined): number {
  const notes = draft.named(name).filter(({ content }) => given === undefined || content.account === given);
  const candidates = preferSpelling(notes, name);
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
  for (const scheme of NAME_SCHEMES) {
    const own = draft.spelledLike(`${scheme}:${oldName}`).filter(({ content }) => content.account === account);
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
      draft.stored.command({ kind: 'rename', from: content.key, to: newKey, account }),
    );
  }
}

function renameServiceUser(draft: Draft, from: string, to: string): void {
  requireEntry(draft, from);
  if (from !== to) draft.serviceUsers.rename([[from, to]]);
}

function meansOneKey(draft: Draft, from: string, to: string): boolean {
  if (nameSchemeOf(from)) return hasScheme(to);
  if (hasScheme(from) || (hasScheme(to) && !nameSchemeOf(to))) return true;
  // A key need not have a scheme.
  return draft.spelledLike(from).length > 0 && (hasScheme(to) || draft.named(from).length === 0);
}

/**
 * Given two full keys, this renames one note. Given a name, it renames an account's `username:` and `gerrit:` keys
 * together.
 */
export function rename(from: string, to: string, account?: number): Action {
  requireValidText(to);
  const nameIn = (text: string): string => (nameSchemeOf(text) ? nameOf(text) : text);
  const oldName = nameIn(from);
  const newName = nameIn(to);
  const accounts = account === undefined ? [] : [account];
  return {
    summary: `Rename ${show(from)} to ${show(to)}`,
    needs: { keys: [from, to, ...newKeysFor(newName)], accounts },
    applyInAllProjects: (draft) => renameServiceUser(draft, from, to),
    apply(draft) {
      if (meansOneKey(draft, from, to)) {
        const [note, ...copies] = notesWithKey(draft, from, accounts);
        if (copies.length > 0)
          throw new Refusal(`${quote(from)} is stored more than once: there is also ${listSome(copies, describeAt)}`);
        return renameNote(draft, note, to);
      }
      const owner = hasScheme(from) ? notesWithKey(draft, from, accounts)[0]?.content.account : account;
      renameNameKeys(draft, oldName, newName, accountNamed(draft, oldName, owner));
    },
  };
}

export function renameEntry(from: string, to: string): Action {
  requireValidText(to);
  return onServiceUsers({
    summary: `Rename the service user ${show(from)} to ${show(to)}`,
    needs: { keys: [from, to].map((name) => `username:${name}`) },
    apply: (draft) => renameServiceUser(draft, from, to),
  });
}
