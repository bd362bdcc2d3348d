// This folder implements `idguard lookup`. It finds the accounts for a name, an external ID, an email address or an
// account number, simulates their logins, and suggests a fix for each login that fails.

import { compact, uniq, uniqBy } from 'es-toolkit';
import { quote, redact } from '../base/text.js';
import { resultHead } from '../check/result-head.js';
import { hasScheme, isLoginKey, nameOf, nameSchemeOf } from '../gerrit/key.js';
import { describeLogin, nameOfAttempt } from '../gerrit/login/describe.js';
import { EXTERNAL_SCHEME, externalKeysOf } from '../gerrit/login/external-id-header.js';
import { logIn } from '../gerrit/login/log-in.js';
import { LoginSite } from '../gerrit/login/login-site.js';
import { type Attempt, accountReached, type Login } from '../gerrit/login/types.js';
import { accountOf } from '../gerrit/note.js';
import { isLive } from '../gerrit/placement.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { groupsIn } from '../site/accounts/groups.js';
import { emailHash, keyHash } from '../site/index/hashes.js';
import type { NoteIndex } from '../site/index/note-index.js';
import type { Site } from '../site/site.js';
import { requireTip } from '../site/tip.js';
import { lookUpAccounts } from './accounts.js';
import { attemptsByAccount, attemptsByKey, attemptsByName } from './attempts.js';
import { lookUpKey, storedId } from './keys.js';
import { suggestLoginFix } from './login-fixes.js';
import { mergeAdvice } from './merge-advice.js';
import {
  externalKeyNotices,
  firstLoginNotices,
  generalNotices,
  loginNameNotices,
  secondLoginNotices,
  strayNotices,
  unreadableFileNotices,
} from './notices.js';
import { type RelatedNotes, readRelatedNotes } from './related-notes.js';
import { storedSchemes } from './schemes.js';
import { relatedAccounts, searchAccounts } from './search.js';
import type { KeyLookup, LoginLookup, LookupResult, Query } from './types.js';

/**
 * Looks up the keys that logins with this name use. Providers' keys and the key without a scheme are left out unless
 * something is stored for them.
 */
async function lookUpName(site: Site, index: NoteIndex, name: string, providerKeys: string[]): Promise<KeyLookup[]> {
  const emptySite = new LoginSite([], { logins: site.logins, mode: site.mode });
  const lookUpAll = (keys: string[]): Promise<KeyLookup[]> =>
    Promise.all(keys.map((key) => lookUpKey(site, index, key)));
  const byName = await lookUpAll((['ssh', 'web'] as const).map((way) => logIn(emptySite, { way, name }).key));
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

function attemptsOfText(related: RelatedNotes, text: string, email: string | undefined): Attempt[] {
  const attempts = hasScheme(text) ? attemptsByKey(related, text, email) : attemptsByName(related, text, email);
  if (email === undefined) return attempts;
  return attempts.map((attempt) => ({
    ...attempt,
    supplied: { isSure: false, username: attempt.supplied?.username, email },
  }));
}

/**
 * An account gets its external: key at the end of its first login. If the key is missing, that login may have failed at
 * this step.
 */
function withExternalIdDoubt({ site }: RelatedNotes, { way }: Attempt, login: Login): Login {
  if (way !== 'web' || login.outcome !== 'reaches' || !site.context.logins.sendsExternalId) return login;
  if (site.ofAccount(login.account).some(({ content }) => content.key.startsWith(EXTERNAL_SCHEME))) return login;
  const doubt = `no other account has the ID that the login sends in auth.httpExternalIdHeader. idguard cannot know that ID. If the login fails, look up external:ID with the ID from Gerrit's log, and add --account ${login.account}`;
  return { ...login, provided: compact([login.provided, doubt]).join(', and if ') };
}

function loginLookup(site: Site, related: RelatedNotes, attempt: Attempt): LoginLookup {
  const login = withExternalIdDoubt(related, attempt, logIn(related.site, attempt));
  const fix = suggestLoginFix({ site, related, attempt, login }) ?? null;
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

/** What Gerrit's own lookups find for the text of a query. */
async function lookUpText(site: Site, index: NoteIndex, text: string, providerKeys: string[]): Promise<KeyLookup[]> {
  return hasScheme(text) ? [await lookUpKey(site, index, text)] : lookUpName(site, index, text, providerKeys);
}

export async function lookUp(site: Site, query: Query): Promise<LookupResult> {
  const { text, email } = query;
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const index = site.openNotes(tip.commit.tree, 'accepted');
  const texts = compact([text]);
  const address = text && emailIn(text);
  const schemes = await storedSchemes(site, index);
  const allSchemes = uniq([...site.logins.providers.map(({ scheme }) => scheme), ...schemes]);
  const providerKeys = texts.flatMap((each) => allSchemes.map((scheme) => `${scheme}:${each}`));
  const externalKeys = site.logins.sendsExternalId
    ? texts.flatMap((each) => externalKeysOf(nameOf(each), { email }))
    : [];

  const keysOfText = text ? await lookUpText(site, index, text, providerKeys) : [];
  const isName = keysOfText.some(({ match, misses }) => match || misses.length > 0);
  const search = await searchAccounts(site, index, text, isName);
  const keys = isName || search.accounts.length === 0 ? keysOfText : [];
  const given = uniq([...query.accounts, ...search.accounts]);
  const hashes = [
    ...[...texts.flatMap(spacedVariants), ...providerKeys, ...externalKeys].map((each) => keyHash(each)),
    ...compact([address, email]).map(emailHash),
  ];
  const related = await readRelatedNotes(
    site,
    index,
    { accounts: given, hashes, keys: [...texts, ...providerKeys] },
    schemes,
  );

  const withAddress = related.notes.filter(
    ({ content }) => address && content.email?.toLowerCase() === address.toLowerCase(),
  );
  const emails = withAddress.filter((note) => isLive(note, site.mode)).map(storedId);
  const matches = keys.flatMap(({ match }) => match ?? []);
  const foundIds = [...[...matches, ...emails].map(({ account }) => account), ...given];
  const ids = uniq([...foundIds, ...withAddress.map(accountOf)]);
  const others = relatedAccounts(related.notes, ids, { keys: [...texts, ...providerKeys], emails: [email] });
  const shownIds = [...ids, ...others.accounts];

  const isAddress = withAddress.length > 0 && !matches.some(({ key }) => isLoginKey(key));
  const attempts = [
    ...(text && keys.length > 0 && !isAddress ? attemptsOfText(related, text, email) : []),
    ...(isAddress ? ids : given).flatMap((account) => attemptsByAccount(related, account)),
  ];
  const logins = uniqBy(
    attempts.map((attempt) => loginLookup(site, related, attempt)),
    ({ message }) => message,
  );

  const shown = await lookUpAccounts(site, related, shownIds);
  const accounts = shown.slice(0, ids.length);
  const otherAccounts = shown.slice(ids.length);
  const found = accounts.some(
    ({ account, exists, externalIds }) => exists && externalIds.length > 0 && foundIds.includes(account),
  );
  const merge = mergeAdvice(site, related, shownIds) ?? null;
  const notices = [
    ...search.notices,
    ...others.notices,
    ...(await strayNotices(site, index)),
    ...externalKeyNotices(site, matches),
    ...firstLoginNotices(site, logins),
    ...loginNameNotices(site, text, logins),
    ...secondLoginNotices(site, related, ids, text),
    ...generalNotices(site, shown, isAddress && emails.length > 0 ? address : undefined),
    ...unreadableFileNotices(related, shownIds),
    ...(shown.length > 0 ? groupsIn(site).noticesIfMissing('groups are not shown') : []),
  ];
  const mergeCommands = merge?.commands ?? [];
  return {
    ...resultHead(site, tip, ...notices),
    found,
    keys,
    emails,
    logins,
    accounts,
    otherAccounts,
    merge,
    mergeCommands,
  };
}
