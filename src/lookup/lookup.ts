import { compact, partition, uniq, uniqBy } from 'es-toolkit';
import { FIX } from '../advice/edit.js';
import { idguardCommand } from '../advice/idguard.js';
import { Advice } from '../base/advice.js';
import { quote, redact } from '../base/text.js';
import { resultHead } from '../check/result-head.js';
import { settingsNotices } from '../check/settings.js';
import { hasScheme, isLoginKey, nameOf, nameSchemeOf } from '../gerrit/key.js';
import { describeLogin, nameOfAttempt } from '../gerrit/login/describe.js';
import { EXTERNAL_SCHEME, externalKeysOf } from '../gerrit/login/external-id-header.js';
import { logIn } from '../gerrit/login/log-in.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { type Attempt, accountReached } from '../gerrit/login/types.js';
import { accountOf } from '../gerrit/note.js';
import { isLive } from '../gerrit/placement.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { strayFile } from '../rules/stray-file.js';
import { accountsIn, type StoredAccount } from '../site/accounts/accounts.js';
import { groupsIn } from '../site/accounts/groups.js';
import { accountHash, emailHash, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import { unrehearsedNotices } from '../site/settings/unrehearsed.js';
import type { Site } from '../site/site.js';
import { requireTip } from '../site/tip.js';
import { attemptsByAccount, attemptsByKey, attemptsByName } from './attempts.js';
import { explainMiss, lookUpKey, storedId } from './keys.js';
import { freeExternalKey, mend } from './mend.js';
import { storedSchemes } from './schemes.js';
import { readSurroundings, type Surroundings } from './surroundings.js';
import type { AccountLookup, KeyLookup, LoginLookup, LookupResult, Query, StoredId } from './types.js';

/** The keys that logins by this name look for. Of the providers' keys and one without a scheme, only those that are there. */
async function lookUpName(site: Site, index: NoteIndex, name: string, providerKeys: string[]): Promise<KeyLookup[]> {
  const nobody = new LoginSite([], { logins: site.logins, mode: site.mode });
  const lookUpAll = (keys: string[]): Promise<KeyLookup[]> =>
    Promise.all(keys.map((key) => lookUpKey(site, index, key)));
  const byName = await lookUpAll((['ssh', 'web'] as const).map((way) => logIn(nobody, { way, name }).key));
  const byProvider = (await lookUpAll(providerKeys)).filter(({ match, misses }) => match || misses.length > 0);
  const bare = (await lookUpAll([name])).filter(({ match }) => match);
  return [...byName, ...byProvider, ...bare];
}

/** The index finds a name in any case, but not with a stray space. */
function spacedVariants(text: string): string[] {
  const name = nameSchemeOf(text) ? nameOf(text) : text;
  return [name, name.trim(), `${name} `, ` ${name}`];
}

const emailIn = (text: string): string | undefined => (text.includes('@') ? text.replace(/^mailto:/, '') : undefined);

function attemptsFor(around: Surroundings, query: Query, accounts: number[], isAddress: boolean): Attempt[] {
  if ('accounts' in query || isAddress) return accounts.flatMap((account) => attemptsByAccount(around, account));
  const { text, email } = query;
  const attempts = hasScheme(text) ? attemptsByKey(around, text, email) : attemptsByName(around, text, email);
  if (email === undefined) return attempts;
  return attempts.map((attempt) => ({
    ...attempt,
    supplied: { isSure: false, username: attempt.supplied?.username, email },
  }));
}

function loginLookup(site: Site, around: Surroundings, attempt: Attempt): LoginLookup {
  const login = logIn(around.site, attempt);
  const fix = mend({ site, around, attempt, login }) ?? null;
  const name = nameOfAttempt(attempt);
  return {
    way: attempt.way,
    name: redact(name),
    outcome: login.outcome,
    account: accountReached(login) ?? null,
    message: `${quote(name)} ${describeLogin(login, [attempt])}`,
    fix,
    commands: fix?.commands ?? [],
  };
}

function accountLookup(
  site: Site,
  around: Surroundings,
  account: number,
  stored: StoredAccount | undefined,
): Omit<AccountLookup, 'groups'> {
  const own = around.notes.filter(({ content }) => content.account === account);
  const [live, ignored] = partition(own, (note) => isLive(note, site.mode));
  const { fullName, preferredEmail, isActive } = stored?.config ?? {};
  return {
    account,
    fullName: fullName ? redact(fullName) : null,
    preferredEmail: preferredEmail ? redact(preferredEmail) : null,
    active: isActive ?? null,
    exists: around.site.account(account) !== 'missing',
    externalIds: live.map(storedId),
    misses: ignored.map((note) => explainMiss(site, note)),
  };
}

function remarks(site: Site, accounts: AccountLookup[], heldAddress: string | undefined): Advice[] {
  const { refs } = accountsIn(site);
  const isUnread = accounts.some(({ active }) => active === null) && refs.whyIncomplete;
  return compact([
    heldAddress &&
      new Advice(
        `${quote(heldAddress)} is in use, so any login that sends this email address fails unless it belongs to the same account. To see how to fix such a login, look up its login name or external ID, and add --email with this address`,
      ),
    ...settingsNotices(site),
    ...unrehearsedNotices(site),
    isUnread &&
      new Advice(
        `full names and the active status are not shown, because ${refs.whyIncomplete}`,
        ...refs.fetchCommands,
      ),
  ]);
}

/** Whether such a file still stops logins depends on when Gerrit last loaded all notes, which cannot be seen. */
async function strayNotices(site: Site, index: NoteIndex): Promise<Advice[]> {
  const [stray] = await index.strayFiles();
  const details = stray && strayFile(stray);
  return details ? [new Advice(`${details.message}. To fix that, run`, idguardCommand(site, FIX))] : [];
}

/** Gerrit's log quotes the key that a login could not have, and that may be all there is to go by. */
function externalKeyNotices(site: Site, matches: StoredId[]): Advice[] {
  const held = site.logins.bringsExternalId ? matches.filter(({ key }) => key.startsWith(EXTERNAL_SCHEME)) : [];
  return held.map(({ key, account }) => {
    const text = `a login that sends this ID in auth.httpExternalIdHeader fails unless its login name belongs to account ${account}`;
    const { text: cure, commands } = freeExternalKey(site, key, account);
    return new Advice(`${text}. To fix such a login: ${cure}`, ...commands);
  });
}

export async function lookUp(site: Site, query: Query): Promise<LookupResult> {
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const index = site.openNotes(tip.commit.tree, 'accepted');
  const texts = 'text' in query ? [query.text] : [];
  const address = 'text' in query ? emailIn(query.text) : undefined;
  const given = 'accounts' in query ? query.accounts : [];
  const email = 'text' in query ? query.email : undefined;
  const schemes = await storedSchemes(site, index);
  const allSchemes = uniq([...site.logins.providers.map(({ scheme }) => scheme), ...schemes]);
  const providerKeys = texts.flatMap((text) => allSchemes.map((scheme) => `${scheme}:${text}`));
  const externalKeys = site.logins.bringsExternalId
    ? texts.flatMap((text) => externalKeysOf(nameOf(text), { email }))
    : [];
  const hashes = [
    ...given.map(accountHash),
    ...[...texts.flatMap(spacedVariants), ...providerKeys, ...externalKeys].map((text) => keyHash(text)),
    ...compact([address, email]).map(emailHash),
  ];
  const around = await readSurroundings(site, index, hashes, [...texts, ...providerKeys], schemes);

  const keys: KeyLookup[] = [];
  for (const text of texts)
    keys.push(
      ...(hasScheme(text) ? [await lookUpKey(site, index, text)] : await lookUpName(site, index, text, providerKeys)),
    );
  const withAddress = around.notes.filter(
    ({ content }) => address && content.email?.toLowerCase() === address.toLowerCase(),
  );
  const emails = withAddress.filter((note) => isLive(note, site.mode)).map(storedId);

  const matches = keys.flatMap(({ match }) => match ?? []);
  const foundIds = [...given, ...[...matches, ...emails].map(({ account }) => account)];
  const ids = uniq([...foundIds, ...withAddress.map(accountOf)]);
  const isAddress = withAddress.length > 0 && !matches.some(({ key }) => isLoginKey(key));
  const attempts = attemptsFor(around, query, ids, isAddress);
  const logins = uniqBy(
    attempts.map((attempt) => loginLookup(site, around, attempt)),
    ({ message }) => message,
  );

  const groups = groupsIn(site);
  const withoutGroups = ids.length > 0 ? groups.noticesIfMissing('groups are not shown') : [];
  const [groupsOf, stored] = await Promise.all([groups.of(ids), accountsIn(site).read(ids)]);
  const accounts = ids.map((id) => ({
    ...accountLookup(site, around, id, stored.get(id)),
    groups: withoutGroups.length > 0 ? null : (groupsOf.get(id) ?? []),
  }));
  const found = accounts.some(
    ({ account, exists, externalIds }) => exists && externalIds.length > 0 && foundIds.includes(account),
  );
  const notices = [
    ...(await strayNotices(site, index)),
    ...externalKeyNotices(site, matches),
    ...remarks(site, accounts, isAddress && emails.length > 0 ? address : undefined),
    ...withoutGroups,
  ];
  return { ...resultHead(site, tip, ...notices), found, keys, emails, logins, accounts };
}
