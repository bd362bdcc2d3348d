// Finds the harms of one draft. An edit and the trials of a plan both use this.

import { compact, once } from 'es-toolkit';
import { distinct, flatMap } from '../../base/collections.js';
import { canLogIn } from '../../gerrit/login/attempts.js';
import type { LoginSite } from '../../gerrit/login/login-site.js';
import type { Reached } from '../../gerrit/login/types.js';
import type { ExternalId, Note, ReadableNote } from '../../gerrit/note.js';
import { accountOf, accountsOf, hasGerritScheme, isReadable, isWebLogin } from '../../gerrit/note.js';
import type { Harm } from '../../harm/harm.js';
import { movesByName, serviceUserLockouts, takeovers } from '../../harm/logins.js';
import type { AccountChange } from '../../harm/restrictions.js';
import { mayBeStranger, usernameOfEntry } from '../../harm/service-users.js';
import type { Draft, NoteEdit } from '../act/draft.js';
import type { Intent } from '../needs.js';
import type { Change } from '../outcome.js';
import type { BeforeAndAfter } from './effects/comparison.js';

/** The external IDs that the command gives to an account by name, and those that an undo puts back. */
function namedBy(draft: Draft): { given: Set<string>; restored: Set<string> } {
  const withAction = (...actions: Change['action'][]): Note[] =>
    compact(draft.noteEdits.map(({ action, history }) => actions.includes(action) && history.latest));
  const textsOf = (notes: Note[]): Set<string> =>
    new Set(notes.filter(isReadable).map(({ content }) => textOf(content)));
  return {
    given: textsOf([...withAction('add', 'rename', 'reassign'), ...(draft.unpushed?.added ?? [])]),
    restored: textsOf(withAction('restore')),
  };
}

const textOf = ({ account, key }: Pick<ExternalId, 'account' | 'key'>): string => `${account} ${key}`;

/** A service user entry that comes to apply to another account than before. */
export interface EntryGain {
  /** The name under which the entry is stored. Undefined if an undo restores it. */
  storedName: string | undefined;
  entry: string;
  username: ReadableNote;
}

export function entryGains(sites: BeforeAndAfter, { serviceUsers }: Draft): EntryGain[] {
  return [...serviceUsers.kept.keys(), ...serviceUsers.restored.keys()].flatMap((entry) => {
    const storedName = serviceUsers.kept.get(entry);
    const username = usernameOfEntry(sites.after, entry);
    const old = storedName === undefined ? undefined : usernameOfEntry(sites.before, storedName);
    return username && (!old || accountOf(old) !== accountOf(username)) ? { storedName, entry, username } : [];
  });
}

function harmsToServiceUsers(sites: BeforeAndAfter, draft: Draft, named: () => ReturnType<typeof namedBy>): Harm[] {
  const { before, changes, survivorOf } = sites;
  const harms: Harm[] = [];
  for (const { storedName, entry, username } of entryGains(sites, draft)) {
    const account = accountOf(username);
    const old = usernameOfEntry(before, entry);
    const isSideEffect =
      storedName === undefined
        ? draft.usernamesSinceEdit.has(entry) && !named().restored.has(textOf(username.content))
        : storedName === entry && named().given.has(textOf(username.content));
    const isMerged = old !== undefined && storedName !== undefined && survivorOf(accountOf(old)) === account;
    if (isSideEffect && !isMerged && mayBeStranger(sites, account, entry))
      harms.push({ kind: 'controls-other', accounts: [account], entry });
  }

  // An undo names every change that it takes back. Otherwise, moving a note to another note ID is a side effect.
  const isUndo = draft.treesToRestore.size > 0;
  const editedByName = once(
    () =>
      new Set(
        accountsOf(compact(draft.noteEdits.map(({ action, before: note }) => (isUndo || action !== 'move') && note))),
      ),
  );
  for (const { entry } of draft.serviceUsers.storedOwners) {
    const account = usernameOfEntry(before, entry)?.content.account;
    if (account === undefined || !before.isActive(account)) continue;
    // A person's account that is merged into a service user falls to the owners of that service user.
    for (const closed of before.ofAccount(account).some(isWebLogin) ? [] : draft.merges.keys())
      if (survivorOf(closed) === account && before.ofAccount(closed).some(isWebLogin))
        harms.push({ kind: 'controls-other', accounts: [closed, account], entry });
    if (survivorOf(account) !== account && draft.serviceUsers.isDeleted(entry))
      harms.push({ kind: 'entry-deleted', accounts: [account], entry });
    else if (!editedByName().has(account)) harms.push(...serviceUserLockouts(entry, changes.get(account) ?? []));
  }
  return harms;
}

export function harmsOfDraft(sites: BeforeAndAfter, draft: Draft): Harm[] {
  const named = once(() => namedBy(draft));
  const isNamed = (login: Reached): boolean =>
    named().given.has(textOf(login)) || named().restored.has(textOf(login.note.content));
  const { dir, isWritable } = draft.stored.serviceUsers;
  const unwritten = (isWritable ? [] : draft.serviceUsers.changes).map(
    ({ key }): Harm => ({ kind: 'entry-not-updated', accounts: [], entry: key ?? '', dir }),
  );
  return [
    ...flatMap(sites.changes.values(), (changes) => takeovers(sites, changes, isNamed)),
    ...harmsToServiceUsers(sites, draft, named),
    ...unwritten,
  ];
}

/** The people who are going to use another account than today, by a merge or because their login is moved. */
export function accountChangesOf(sites: BeforeAndAfter): AccountChange[] {
  return flatMap(sites.changes, ([from, changes]) => {
    const entered = changes.map((change) =>
      change.worked && movesByName(sites, change) ? change.login.account : undefined,
    );
    const others = distinct([sites.survivorOf(from), ...entered]).filter((to) => to !== from);
    return others.length > 0 && sites.before.isActive(from) ? others.map((to) => ({ from, to })) : [];
  });
}

/** The accounts that can still log in, but no longer have a login name by which Gerrit finds their LDAP groups. */
export function accountsLeavingLdap({ before, after, editedAccounts }: BeforeAndAfter): number[] {
  if (!before.context.logins.asksDirectory || !after.context.logins.asksDirectory) return [];
  const hasLoginName = (site: LoginSite, account: number): boolean => site.ofAccount(account).some(hasGerritScheme);
  return editedAccounts.filter(
    (account) => !hasLoginName(after, account) && hasLoginName(before, account) && canLogIn(after, account),
  );
}

/** The accounts that an action names or has changed, which `--allow` covers. `edits` are the changes of its line. */
export function accountsOfAction(draft: Draft, { needs }: Intent, edits: NoteEdit[]): number[] {
  const ofKeys = needs.serviceUsers ? (needs.keys ?? []).flatMap((key) => draft.spelledLike(key)) : [];
  return [
    ...(needs.accounts ?? []),
    ...accountsOf([...compact(edits.flatMap(({ before, after }) => [before, after])), ...ofKeys]),
  ];
}
