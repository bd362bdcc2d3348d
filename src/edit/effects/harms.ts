// Finds the harms of a draft. An edit and the trials of a plan both use this.

import { compact, negate } from 'es-toolkit';
import { distinct, keep, memoizeByObject } from '../../base/collections.js';
import { lowerCase } from '../../gerrit/key.js';
import { canLogIn } from '../../gerrit/login/attempts.js';
import type { ComparedLogin } from '../../gerrit/login/compare.js';
import type { LoginSite } from '../../gerrit/login/login-site.js';
import type { Reached } from '../../gerrit/login/types.js';
import {
  accountOf,
  accountsOf,
  type ExternalId,
  hasGerritScheme,
  isReadable,
  isWebLogin,
  type Note,
  type ReadableNote,
} from '../../gerrit/note.js';
import type { Harm } from '../../harm/harm.js';
import { mayBeStranger, movesByName, serviceUserLockouts, takeovers } from '../../harm/logins.js';
import type { AccountChange } from '../../harm/restrictions.js';
import { mapAll } from '../../site/stored-state.js';
import { commandOf } from '../commands/table.js';
import { type Draft, type NoteEdit, notesIn } from '../draft/draft.js';
import type { DraftEntry } from '../draft/service-users.js';
import { accountsNamedBy, type Change, keysNamedBy, type Step } from '../step.js';
import type { Comparison } from './comparison.js';

const textOf = ({ account, key }: Pick<ExternalId, 'account' | 'key'>): string => `${account} ${key}`;

/** The external IDs that the command gives to an account by name, and those that an undo puts back. */
const namedBy = memoizeByObject(({ draft }: Comparison) => {
  const withAction = (...actions: Change['action'][]): Note[] =>
    compact(draft.noteEdits.map(({ action, history }) => actions.includes(action) && history.latest));
  const textsOf = (notes: Note[]): Set<string> =>
    new Set(notes.filter(isReadable).map(({ content }) => textOf(content)));
  return {
    given: textsOf([...withAction('add', 'rename', 'reassign'), ...(draft.context.unpushed?.added ?? [])]),
    restored: textsOf(withAction('restore')),
  };
});

/** An undo names every change that it takes back. Otherwise, moving a note to another note ID is a side effect. */
const editedByName = memoizeByObject(({ draft }: Comparison) => {
  const notes = draft.noteEdits.map(({ action, before }) => (draft.context.undo || action !== 'move') && before);
  return new Set(accountsOf(compact(notes)));
});

/** A service user entry that comes to apply to another account than before. */
interface EntryGain extends DraftEntry {
  username: ReadableNote;
}

export function entryGains({ before, after, draft, names }: Comparison): EntryGain[] {
  // An entry that gets its old name back applies to the same account as before the edit, unless that name has moved.
  const returns = ({ entry, stored }: DraftEntry): boolean =>
    stored !== undefined && stored.entry !== entry && draft.context.undo?.newUsernames.has(entry) === false;
  const mayChange = ({ entry, stored, account }: DraftEntry): boolean =>
    account === undefined && (entry !== stored?.entry || names.has(lowerCase(entry)));
  return mapAll([...draft.serviceUsers.entries.values()].filter(mayChange).filter(negate(returns)), (each) => {
    const username = after.usernameOfEntry(each.entry);
    const old = each.stored && before.usernameOfEntry(each.stored.entry);
    return username && (!old || accountOf(old) !== accountOf(username)) ? [{ ...each, username }] : [];
  }).flat();
}

/** The harms that come from the changes to serviceuser.db, or from the lack of them. */
export function harmsOfEntries(sites: Comparison): Harm[] {
  const { before, after, survivorOf, draft } = sites;
  const { undo, allProjects } = draft.context;
  const { dir, isWritable } = allProjects;
  const gained = entryGains(sites).flatMap(({ stored, entry, username }): Harm[] => {
    const account = accountOf(username);
    const old = before.usernameOfEntry(entry);
    const { given, restored } = namedBy(sites);
    const isSideEffect =
      stored?.entry === entry
        ? given.has(textOf(username.content))
        : undo?.newUsernames.has(entry) && !restored.has(textOf(username.content));
    const isMerged = old !== undefined && stored?.entry === entry && survivorOf(accountOf(old)) === account;
    return isSideEffect && !isMerged && mayBeStranger(sites, account, entry)
      ? [{ kind: 'controls-other', accounts: [account], entry }]
      : [];
  });
  const unwritten = (isWritable ? [] : draft.serviceUsers.changes).map(
    ({ key }): Harm => ({ kind: 'entry-not-updated', accounts: [], entry: key ?? '', dir }),
  );
  // An undo must not take an entry from a username that somebody has given that name since the edit.
  const detached = [...draft.serviceUsers.entries.values()].flatMap(({ entry, stored }): Harm[] => {
    const isRenamedBack = stored && stored.entry !== entry && undo?.newUsernames.has(stored.entry);
    const account = isRenamedBack ? before.usernameOfEntry(stored.entry)?.content.account : undefined;
    if (!stored || account === undefined || after.entryOfAccount(account, draft.serviceUsers.entries)) return [];
    return after.entryOfAccount(account, draft.serviceUsers.stored)
      ? [{ kind: 'entry-detached', accounts: [account], entry: stored.entry }]
      : [];
  });
  return [...gained, ...detached, ...unwritten];
}

function harmsToServiceUser(sites: Comparison, account: number, changes: ComparedLogin[]): Harm[] {
  const { before, closedInto, survivorOf } = sites;
  const { serviceUsers } = sites.draft;
  const entry = serviceUsers.stored.names.length > 0 ? before.entryOfAccount(account, serviceUsers.stored) : undefined;
  if (entry === undefined || !before.isActive(account)) return [];
  const isPerson = (id: number): boolean => before.ofAccount(id).some(isWebLogin);
  // A person's account that is merged into a service user falls to the owners of that service user.
  const people = isPerson(account) ? [] : (closedInto.get(account)?.filter(isPerson) ?? []);
  const harms = people.map((closed): Harm => ({ kind: 'controls-other', accounts: [closed, account], entry }));
  if (survivorOf(account) !== account && serviceUsers.deleted.has(entry))
    return [...harms, { kind: 'entry-deleted', accounts: [account], entry }];
  return editedByName(sites).has(account) || sites.draft.closed.has(account)
    ? harms
    : [...harms, ...serviceUserLockouts(entry, changes)];
}

/** `changes` are those of the account's logins. */
export function harmsTo(sites: Comparison, account: number, changes: ComparedLogin[]): Harm[] {
  const isNamed = (login: Reached): boolean =>
    namedBy(sites).given.has(textOf(login)) || namedBy(sites).restored.has(textOf(login.note.content));
  // The command may have given that account to that login.
  const unintended = keep(changes, (change) => !(movesByName(sites, change) && isNamed(change.login)));
  const harms = [...takeovers(sites, unintended), ...harmsToServiceUser(sites, account, changes)];
  const mayReopen = sites.draft.closed.has(account) && sites.after.context.logins.activatesAccounts;
  if (mayReopen && sites.after.ofAccount(account).some(hasGerritScheme))
    harms.push({ kind: 'activated-by-login', accounts: [account] });
  return harms;
}

/** The accounts that the owner of `from` is going to use instead, by a merge or because their login is moved. */
export function accountChangesOf(sites: Comparison, from: number, changes: ComparedLogin[]): AccountChange[] {
  const entered = changes.map((change) =>
    change.worked && movesByName(sites, change) ? change.login.account : undefined,
  );
  const others = distinct([sites.survivorOf(from), ...entered]).filter((to) => to !== from);
  // The login of an inactive account works again if it is merged into an active one.
  const isRevived = (to: number): boolean => sites.after.isActive(to) && sites.storedOf(from).some(isWebLogin);
  return others.filter((to) => sites.before.isActive(from) || isRevived(to)).map((to) => ({ from, to }));
}

/** True if the account can still log in, but no longer has a login name by which Gerrit finds its LDAP groups. */
export function leavesLdap({ before, after }: Comparison, account: number): boolean {
  if (!before.context.logins.asksDirectory || !after.context.logins.asksDirectory) return false;
  const hasLoginName = (site: LoginSite): boolean => site.ofAccount(account).some(hasGerritScheme);
  return !hasLoginName(after) && hasLoginName(before) && canLogIn(after, account);
}

/** The accounts that a step names or has changed, which `--allow` covers. `edits` are the changes of its line. */
export function accountsOfStep(draft: Draft, step: Step, edits: NoteEdit[]): number[] {
  const isOnEntries = commandOf(step).repository?.(step) === 'allProjects';
  const usernames = isOnEntries ? keysNamedBy(step).flatMap((name) => draft.spelledLike(`username:${name}`)) : [];
  return [...accountsNamedBy(step), ...accountsOf([...notesIn(edits), ...usernames])];
}
