// Finds the accounts that a query may mean, beyond those that Gerrit's own lookup of a key finds.
import { compact, uniq } from 'es-toolkit';
import { idguardCommand } from '../advice/idguard.js';
import { sortedUnique } from '../base/collections.js';
import { Advice, count, listSome } from '../base/messages.js';
import { isAccountNumber } from '../edit/commands/command.js';
import { ACCOUNT_CONFIG, emailsOf } from '../gerrit/account.js';
import { isFoundByFullName } from '../gerrit/full-names.js';
import { hasScheme, isValidUsername, lowerCase, nameOf } from '../gerrit/key.js';
import { EXTERNAL_SCHEME } from '../gerrit/login/authenticate.js';
import { accountOf, hasGerritScheme, isReadable, isWebLogin, type Note, type ReadableNote } from '../gerrit/note.js';
import { nameLink, type SiteState } from '../gerrit/site-state.js';
import { accountsIn } from '../site/accounts/accounts.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';
import { whenLoaded } from '../site/stored-state.js';

/** A longer list of accounts would not help to find a person, and each account takes a few lookups. */
const MAX_ACCOUNTS_SHOWN = 10;

interface Search {
  accounts: number[];
  notices: Advice[];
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
  return { accounts: [], notices: [new Advice(text, idguardCommand(site, { kind: 'lookup', accounts: [account] }))] };
}

async function searchFullName(site: Site, name: string): Promise<Search> {
  const accounts = accountsIn(site);
  const found: number[] = [];
  const unreadable = await accounts.readAll((id, { config }) => {
    if (isFoundByFullName(config?.fullName, name)) found.push(id);
  });
  const { whyIncomplete, fetchCommands } = accounts.refs;
  const notices = compact([
    whyIncomplete && new Advice(`not all full names were searched, because ${whyIncomplete}`, ...fetchCommands),
    unreadable.length > 0 &&
      new Advice(
        `the full name is not known for these accounts, whose ${ACCOUNT_CONFIG} cannot be parsed: ${listSome(sortedUnique(unreadable), String)}`,
      ),
  ]);
  const shown = oldestOf(found, 'have this full name');
  return { accounts: shown.accounts, notices: [...notices, ...shown.notices] };
}

/**
 * The accounts that have the text as their number or their full name. `isName` is true if an external ID has it too.
 * Only a text that cannot be a username is taken for a full name, because that search reads every account.
 */
export async function searchAccounts(
  site: Site,
  state: SiteState,
  text: string | undefined,
  isName: boolean,
): Promise<Search> {
  if (text && isAccountNumber(text)) return whenLoaded(() => searchNumber(site, state, Number(text), isName));
  const mayBeFullName = text && !isValidUsername(text.trim()) && !hasScheme(text) && !text.includes('@');
  return mayBeFullName ? searchFullName(site, text) : { accounts: [], notices: [] };
}

/**
 * Returns the other accounts that share a name, an external ID or an email address with the given accounts or the
 * query, ignoring case.
 */
export function relatedAccounts(
  notes: ReadableNote[],
  accounts: number[],
  { keys, emails }: { keys: string[]; emails: (string | undefined)[] },
): Search {
  const known = new Set(accounts);
  const own = notes.filter((note) => known.has(accountOf(note)));
  const names = new Set([...keys, ...own.map(({ content }) => content.key)].map(nameLink));
  const addresses = new Set([...compact(emails), ...emailsOf(own)].map(lowerCase));
  const related = notes.filter(
    ({ content: { key, email } }) =>
      names.has(nameLink(key)) || (email !== undefined && addresses.has(lowerCase(email))),
  );
  return oldestOf(
    related.map(accountOf).filter((account) => !known.has(account)),
    'share a name or an email address',
  );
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
