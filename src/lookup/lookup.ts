import { partition, uniq, uniqBy } from 'es-toolkit';
import { Advice } from '../base/advice.js';
import { displayPath, redact, show } from '../base/text.js';
import type { Checked } from '../check/checked.js';
import { idPrefixOf } from '../gerrit/directory.js';
import { hasScheme, isMixedCaseName, NAME_SCHEMES, validNoteIds } from '../gerrit/key.js';
import { lowerCase } from '../gerrit/lower-case.js';
import type { Mode } from '../gerrit/mode.js';
import {
  describeAt,
  describeNote,
  hasValidId,
  isHidden,
  isLive,
  isReadable,
  isStray,
  type Note,
  type ReadableNote,
  type Unreadable,
} from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { UNTIL_RELOAD, whyHidden } from '../rules/hidden-note.js';
import { noteIdMismatch } from '../rules/note-id-mismatch.js';
import { Accounts } from '../site/accounts.js';
import { idguardCommand } from '../site/commands.js';
import { accountHash, emailHash, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import { type Site, siteNotices } from '../site/site.js';
import { requireTip, rivalNotices } from '../site/tip.js';

export interface StoredId {
  key: string;
  account: number;
  email: string | null;
  hasPassword: boolean;
  path: string;
}

export interface Miss {
  cause: 'other-spelling' | 'wrong-id' | 'hidden' | 'unreadable';
  path: string;
  message: Advice;
  /** For a hidden note, the account that a running Gerrit may still find by it. */
  untilRestart?: number;
}

export interface KeyLookup {
  key: string;
  /** Where Gerrit looks, in its order. */
  noteIds: string[];
  match: StoredId | null;
  /** Notes that come close, and why Gerrit does not find them by this key. */
  misses: Miss[];
}

export interface AccountLookup {
  account: number;
  /** These three are null where there is no user ref to read. */
  fullName: string | null;
  preferredEmail: string | null;
  active: boolean | null;
  externalIds: StoredId[];
  /** Notes of the account that Gerrit ignores. */
  misses: Miss[];
}

export interface LookupResult {
  version: 1;
  found: boolean;
  mode: Mode;
  modeSource: string;
  checked: Checked[];
  keys: KeyLookup[];
  /** The IDs that have the address asked for, in any case. */
  emails: StoredId[];
  accounts: AccountLookup[];
  notices: Advice[];
}

export type Query = { text: string } | { accounts: number[] };

function storedId({ entry, content: { key, account, email, password } }: ReadableNote): StoredId {
  const path = displayPath(entry.path);
  return { key: redact(key), account, email: email ? redact(email) : null, hasPassword: password !== undefined, path };
}

function explainMiss(site: Site, note: Note): Miss {
  const { mode } = site;
  const path = displayPath(note.entry.path);
  const miss = (cause: Miss['cause'], text: string, ...commands: (string | undefined)[]): Miss => ({
    cause,
    path,
    message: new Advice(text, ...commands),
  });
  if (!isReadable(note))
    return miss('unreadable', `the note at ${show(path)} is unreadable: ${(note.content as Unreadable).reason}`);
  const refile = idguardCommand(site, ['fix']);
  if (isHidden(note)) {
    const mayWork = hasValidId(note, mode);
    const text = `a restarted Gerrit does not see ${describeAt(note)}: ${whyHidden(note)}. ${mayWork ? `${UNTIL_RELOAD}. ` : ''}To refile it`;
    return { ...miss('hidden', text, refile), ...(mayWork && { untilRestart: note.content.account }) };
  }
  const mismatch = noteIdMismatch(note, { mode });
  if (!mismatch)
    return miss(
      'other-spelling',
      `it is stored under another spelling, ${describeNote(note)}, which has another id in this mode`,
    );
  const isModeInDoubt = site.settings.mode.source === 'default' && isMixedCaseName(note.content.key);
  return isModeInDoubt
    ? miss('wrong-id', `${mismatch.message}. No mode is set: give the site's with --mode`)
    : miss('wrong-id', `${mismatch.message}. To refile it`, refile);
}

async function lookUpKey(site: Site, index: NoteIndex, key: string): Promise<KeyLookup> {
  const noteIds = validNoteIds(key, site.mode);
  const near = await index.reader.find(
    index.tree,
    noteIds.map((id) => idPrefixOf(id)),
  );
  const atIds = noteIds.flatMap((id) => near.filter(({ entry }) => entry.id === id));
  // Gerrit takes the first note that it sees, and fails if that one is faulty.
  const first = atIds.find((note) => !isHidden(note));
  if (first && isReadable(first) && isLive(first, site.mode))
    return { key: redact(key), noteIds, match: storedId(first), misses: [] };
  const variants = (await index.find(index.tree, [keyHash(key)])).filter(
    (note) => lowerCase(note.content.key) === lowerCase(key) && !isStray(note),
  );
  const close = uniqBy([...atIds, ...variants], ({ entry }) => entry.path);
  return { key: redact(key), noteIds, match: null, misses: close.map((note) => explainMiss(site, note)) };
}

/** A name is looked up as a login would look it up. */
async function lookUpName(site: Site, index: NoteIndex, name: string, notices: Advice[]): Promise<KeyLookup[]> {
  const lowerCased = site.gerrit?.lowerCasedSchemes.filter(() => lowerCase(name) !== name) ?? [];
  if (lowerCased.length > 0)
    notices.push(new Advice(`gerrit.config has logins lower-case the name for ${lowerCased.join(': and ')}: keys`));
  const keys: KeyLookup[] = [];
  for (const scheme of NAME_SCHEMES)
    keys.push(await lookUpKey(site, index, `${scheme}:${lowerCased.includes(scheme) ? lowerCase(name) : name}`));
  const [username, webKey] = keys.map(({ match }) => match?.account);
  if (username !== undefined && webKey === undefined && keys[1]?.misses.length === 0) {
    notices.push(
      new Advice(
        'without a gerrit: key, a web login by this name through LDAP or a proxy fails with "Cannot assign external ID". Bots and OAuth accounts need none',
      ),
    );
  }
  if (username !== undefined && webKey !== undefined && username !== webKey) {
    notices.push(
      new Advice(`this name reaches account ${webKey} on the web, and account ${username} over SSH and HTTP`),
    );
  }
  // A key need not have a scheme, but that is rare enough to be mentioned only when there is one.
  const bare = await lookUpKey(site, index, name);
  return bare.match ? [...keys, bare] : keys;
}

async function lookUpEmail({ mode }: Site, index: NoteIndex, text: string): Promise<StoredId[]> {
  const email = text.replace(/^mailto:/, '');
  const notes = email.includes('@') ? await index.find(index.tree, [emailHash(email)]) : [];
  return notes
    .filter((note) => isLive(note, mode) && note.content.email?.toLowerCase() === email.toLowerCase())
    .map(storedId);
}

export async function lookUp(site: Site, query: Query): Promise<LookupResult> {
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const { mode } = site;
  const index = site.openNotes(tip.commit.tree, true);
  const notices = [...rivalNotices(tip), ...siteNotices(site)];
  let keys: KeyLookup[] = [];
  let emails: StoredId[] = [];
  if ('text' in query) {
    keys = hasScheme(query.text)
      ? [await lookUpKey(site, index, query.text)]
      : await lookUpName(site, index, query.text, notices);
    emails = await lookUpEmail(site, index, query.text);
  }

  const ids = uniq(
    'accounts' in query
      ? query.accounts
      : [...keys.flatMap(({ match }) => match ?? []), ...emails].map(({ account }) => account),
  );
  const reader = new Accounts(site);
  const [stored, notes] = await Promise.all([reader.read(ids), index.find(index.tree, ids.map(accountHash))]);
  if (stored.size < ids.length && reader.refs.whyIncomplete) {
    notices.push(
      new Advice(
        `full names and whether accounts are active are not shown: ${reader.refs.whyIncomplete}`,
        ...reader.refs.fetchCommands,
      ),
    );
  }
  const accounts = ids.map((account): AccountLookup => {
    const own = notes.filter((note) => note.content.account === account && !isStray(note));
    const [live, ignored] = partition(own, (note) => isLive(note, mode));
    const { fullName, preferredEmail, isActive } = stored.get(account)?.config ?? {};
    const [name = null, email = null] = [fullName, preferredEmail].map((text) => text && redact(text));
    return {
      account,
      fullName: name,
      preferredEmail: email,
      active: isActive ?? null,
      externalIds: live.map(storedId),
      misses: ignored.map((note) => explainMiss(site, note)),
    };
  });
  const found = accounts.some(({ externalIds }) => externalIds.length > 0);
  const checked = [{ ref: tip.ref, commit: tip.commit.oid, source: tip.source, since: null }];
  return { version: 1, found, mode, modeSource: site.settings.mode.source, checked, keys, emails, accounts, notices };
}
