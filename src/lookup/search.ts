// Finds the accounts that a query may mean, beyond those that Gerrit's own lookup of a key finds.

import { compact, difference, uniq } from 'es-toolkit';
import { adviceToRun } from '../advice/idguard.js';
import { sortedUnique } from '../base/collections.js';
import { Advice, count } from '../base/messages.js';
import { isAccountNumber } from '../edit/commands/command.js';
import { fullNameKey, fullNameSearch } from '../gerrit/full-names.js';
import { hasScheme, isValidUsername, nameOf } from '../gerrit/key.js';
import { EXTERNAL_SCHEME } from '../gerrit/login/authenticate.js';
import { accountsOf, hasGerritScheme, isReadable, isWebLogin, type Note } from '../gerrit/note.js';
import { type Link, linkOfEmail, linksOf, type SiteState } from '../gerrit/site-state.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';
import { mapAll } from '../site/stored-state.js';

/** A longer list of accounts would not help to find a person, and each account takes a few lookups. */
const MAX_ACCOUNTS_SHOWN = 10;

interface Search {
  accounts: number[];
  notices: Advice[];
}

const NOTHING_FOUND: Search = { accounts: [], notices: [] };

/** What an account is searched by: its `fullNameKey`, and its preferred email address in lower case. */
interface Searchable {
  id: number;
  name: string;
  email: string | undefined;
}

/** Keeps the oldest accounts, with a notice if any are left out. `what` says what the accounts have in common. */
function oldestOf(found: number[], what: string): Search {
  const accounts = sortedUnique(found);
  const text = `${count(accounts.length, 'account')} ${what}, and only the oldest ${MAX_ACCOUNTS_SHOWN} are shown. "idguard list" shows all accounts`;
  return {
    accounts: accounts.slice(0, MAX_ACCOUNTS_SHOWN),
    notices: accounts.length > MAX_ACCOUNTS_SHOWN ? [new Advice(text)] : [],
  };
}

function searchNumber(site: Site, state: SiteState, account: number, isName: boolean): Search {
  const exists = state.account(account) || state.ofAccount(account).length > 0;
  if (!exists || !isName) return { accounts: exists ? [account] : [], notices: [] };
  const text = `this was looked up as a name. There is also an account with the number ${account}. To see it, run`;
  return { accounts: [], notices: [adviceToRun(site, text, { kind: 'lookup', accounts: [account] })] };
}

/** Reads every account.config, because the index has neither full names nor preferred email addresses. */
export async function readAllAccounts(site: Site): Promise<{ all: Searchable[]; notices: Advice[] }> {
  const all: Searchable[] = [];
  const notices = await site.accounts.readAll((id, { config }) =>
    all.push({ id, name: fullNameKey(config?.fullName), email: config?.preferredEmail?.toLowerCase() }),
  );
  return { all, notices };
}

/**
 * The accounts that have the text as their number, their full name or their preferred email address. `isName` is true
 * if an external ID has it too.
 */
export function searchAccounts(site: Site, state: SiteState, all: Searchable[], text: string, isName: boolean): Search {
  if (isAccountNumber(text)) return searchNumber(site, state, Number(text), isName);
  if (isName || hasScheme(text)) return NOTHING_FOUND;
  if (text.includes('@')) {
    if (state.withEmail(text).length > 0) return NOTHING_FOUND;
    return oldestOf(accountsWith(all, 'email', [text.toLowerCase()]), 'prefer this email address');
  }
  // A word that could be a username is not taken for a full name, because that would hide what its login does.
  if (isValidUsername(text.trim())) return NOTHING_FOUND;
  const isFound = fullNameSearch(text);
  const found = all.filter(({ name }) => isFound(name)).map(({ id }) => id);
  return oldestOf(found, 'have this full name');
}

function accountsWith(all: Searchable[], field: 'name' | 'email', values: string[]): number[] {
  const wanted = new Set(compact(values));
  return all.filter((account) => wanted.has(account[field] ?? '')).map(({ id }) => id);
}

/**
 * Returns the other accounts that share a name, a full name or an email address with these accounts or links.
 * `namesakes` are those of them that share only the full name.
 */
export function relatedAccounts(
  state: SiteState,
  all: Searchable[],
  accounts: number[],
  ofQuery: Link[],
): Search & { namesakes: number[] } {
  const own = accounts.map((account) => state.configOf(account));
  const preferred = compact(own.map((account) => account?.preferredEmail)).map(linkOfEmail);
  const links = [...ofQuery, ...preferred, ...accounts.flatMap((account) => state.ofAccount(account)).flatMap(linksOf)];
  const emails = links.flatMap(([kind, value]) => (kind === 'email' ? String(value).toLowerCase() : []));
  const notes = mapAll(
    links.filter(([kind]) => kind !== 'id'),
    (link) => state.find(...link),
  ).flat();
  const linked = accountsOf(notes).concat(accountsWith(all, 'email', emails));
  const names = own.map((account) => fullNameKey(account?.fullName));
  const namesakes = difference(accountsWith(all, 'name', names), [...linked, ...accounts]);
  return {
    ...oldestOf([...difference(linked, accounts), ...namesakes], 'share a name or an email address'),
    namesakes,
  };
}

/** Note IDs are hashes, so the first notes of a tree are a fair sample. */
const NOTES_SAMPLED = 2000;

/** The scheme of a provider's key. */
export function providerSchemeOf(note: Note): string | undefined {
  if (!isReadable(note) || !isWebLogin(note) || hasGerritScheme(note)) return undefined;
  const { key } = note.content;
  return hasScheme(key) && !key.startsWith(EXTERNAL_SCHEME) ? key.slice(0, -nameOf(key).length - 1) : undefined;
}

/**
 * Samples the notes for the schemes of providers' keys, if web logins use a provider. The name of a provider's section
 * in gerrit.config does not always reveal its scheme.
 */
export async function storedSchemes({ logins }: Site, { reader, tree }: NoteIndex): Promise<string[]> {
  const sample: Note[] = [];
  for await (const notes of logins.web === 'provider' ? reader.scan(tree) : []) {
    if (sample.push(...notes) >= NOTES_SAMPLED) break;
  }
  return uniq(sample.flatMap((note) => providerSchemeOf(note) ?? []));
}
