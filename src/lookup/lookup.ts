// This folder implements `idguard lookup`. It finds the accounts for a name, an external ID, an email address or an
// account number, simulates their logins, and suggests a fix for each login that fails.

import { compact, uniq, uniqBy } from 'es-toolkit';
import { adviceToRun } from '../advice/idguard.js';
import { awaitedLater, quote, redact } from '../base/messages.js';
import { resultHead } from '../check/findings.js';
import { readSequence } from '../check/whole-site.js';
import { hasScheme, isLoginKey, nameOf } from '../gerrit/key.js';
import { EXTERNAL_SCHEME, externalKeysOf } from '../gerrit/login/authenticate.js';
import { describeLogin, nameOfAttempt } from '../gerrit/login/effects.js';
import { logIn } from '../gerrit/login/log-in.js';
import { AFTER_RESTART, LoginSite } from '../gerrit/login/login-site.js';
import { type Attempt, accountReached, type Login, refusedLogin } from '../gerrit/login/types.js';
import { accountOf, accountsOf } from '../gerrit/note.js';
import { isExternalId, isLive } from '../gerrit/placement.js';
import { ACCOUNT_SEQUENCE_REF, EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import { type Link, linkOfAccount, linkOfEmail, linkOfKey, type SiteState } from '../gerrit/site-state.js';
import type { AccountSequence } from '../rules/rule.js';
import { faultsOf } from '../rules/table.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import { mapLoaded, type StoredState, whenLoaded } from '../site/stored-state.js';
import { requireTip, serviceUsersOf, stateAt } from '../site/tip.js';
import { lookUpAccounts, lookUpKey, storedId } from './accounts.js';
import { attemptsByAccount, attemptsOfText } from './attempts.js';
import { adviceOfHint, migrationAdvice, suggestLoginFix } from './login-fixes.js';
import { mergeAdvice } from './merge-advice.js';
import {
  externalKeyNotices,
  generalNotices,
  loginNameNotices,
  secondLoginNotices,
  strayNotices,
  unreadableFileNotices,
} from './notices.js';
import type { Query } from './query.js';
import { readAllAccounts, relatedAccounts, searchAccounts, storedSchemes } from './search.js';
import type { KeyLookup, LoginLookup, LookupResult, RelatedNotes } from './types.js';

/**
 * Looks up the keys that logins with this name use. Providers' keys and the key without a scheme are left out unless
 * something is stored for them.
 */
function lookUpText(site: Site, state: SiteState, text: string, providerKeys: string[]): KeyLookup[] {
  const lookUpAll = (keys: string[]): KeyLookup[] => keys.map((key) => lookUpKey(site, state, key));
  if (hasScheme(text)) return lookUpAll([text]);
  const emptySite = new LoginSite([], site);
  return [
    ...lookUpAll((['ssh', 'web'] as const).map((way) => logIn(emptySite, { way, name: text }).key)),
    ...lookUpAll(providerKeys).filter(({ match, misses }) => match || misses.length > 0),
    ...lookUpAll([text]).filter(({ match }) => match),
  ];
}

async function readRelated(site: Site, state: StoredState, links: Link[], schemes: string[]): Promise<RelatedNotes> {
  await state.loadAround(links);
  const notes = state.related(links).filter(isExternalId);
  const accounts = [...state.accounts.keys()];
  const needsAdministrators = accounts.length > 1 || accounts.some((account) => state.isInactive(account));
  const administrators = needsAdministrators ? await groupsIn(site).administratorAccounts() : new Set<number>();
  const serviceUsers = await serviceUsersOf(site);
  return { site, loginSite: new LoginSite(state, site, AFTER_RESTART), notes, schemes, administrators, serviceUsers };
}

const emailIn = (text: string): string | undefined => (text.includes('@') ? text.replace(/^mailto:/, '') : undefined);

/**
 * An account gets its external: key at the end of its first login. If the key is missing, that login may have failed at
 * this step.
 */
function withExternalIdDoubt({ site, loginSite }: RelatedNotes, { way }: Attempt, login: Login): Login {
  if (way !== 'web' || login.outcome !== 'reaches' || !site.logins.sendsExternalId) return login;
  if (loginSite.ofAccount(login.account).some(({ content }) => content.key.startsWith(EXTERNAL_SCHEME))) return login;
  const doubt = `no other account has the ID that the login sends in auth.httpExternalIdHeader. idguard cannot know that ID. If the login fails, look up external:ID with the ID from Gerrit's log, and add --account ${login.account}`;
  return { ...login, provided: compact([login.provided, doubt]).join(', and if ') };
}

/** A first login fails if the account sequence gives it no number that is free. */
function withSequence({ loginSite }: RelatedNotes, login: Login, sequence: AccountSequence | undefined): Login {
  if (login.outcome !== 'new-account' || !sequence) return login;
  const next = sequence.stored?.next ?? Number.NaN;
  if (!Number.isNaN(next) && !loginSite.state.exists(next)) return login;
  const why = Number.isNaN(next)
    ? 'has no number for a new account'
    : `gives a new account the number ${next}, which is taken`;
  return refusedLogin(login.key, 'sequence', () => `${ACCOUNT_SEQUENCE_REF} ${why}`);
}

function loginLookup(related: RelatedNotes, attempt: Attempt, sequence: AccountSequence | undefined): LoginLookup {
  const predicted = withExternalIdDoubt(related, attempt, logIn(related.loginSite, attempt));
  const login = withSequence(related, predicted, sequence);
  const [fault] = login !== predicted && sequence ? faultsOf('sequence', sequence) : [];
  const ownFix = suggestLoginFix({ ...related, attempt, login: predicted });
  const fix = ownFix ?? (fault && adviceOfHint(related.site, fault.fix)) ?? null;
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

/** Gerrit rejects a commit as from an "invalid committer" unless the account has its email address, in any case. */
function emailLookup({ site, loginSite }: RelatedNotes, account: number, email: string): LookupResult['hasEmail'] {
  const holders = accountsOf(loginSite.state.withEmail(email).filter((note) => isLive(note, site.mode)));
  const has = holders.includes(account);
  const subject = `the email address ${quote(email)}`;
  if (has) return { account, has, message: `account ${account} has ${subject}`, fix: null };
  const holder = holders.length > 0 ? `. Account ${holders[0]} has that address, so check git's user.email` : '';
  const message = `account ${account} does not have ${subject}, so Gerrit rejects its commits with that address ("invalid committer")${holder}`;
  const text = `if ${subject} belongs to the owner of account ${account}, add it`;
  const fix = adviceToRun(site, text, { kind: 'add', key: `mailto:${email}`, account });
  return { account, has, message, fix: !holder && loginSite.isActive(account) ? fix : null };
}

export async function lookUp(site: Site, query: Query): Promise<LookupResult> {
  const { text, email } = query;
  const tip = await requireTip(site, EXTERNAL_IDS_REF);
  const state = stateAt(tip);
  const reading = awaitedLater(readAllAccounts(site));
  const texts = compact([text]);
  const address = text && emailIn(text);
  const schemes = await storedSchemes(site, state.index);
  const allSchemes = uniq([...site.logins.providers.map(({ scheme }) => scheme), ...schemes]);
  const providerKeys = texts.flatMap((each) => allSchemes.map((scheme) => `${scheme}:${each}`));
  const externalKeys = site.logins.sendsExternalId
    ? texts.flatMap((each) => externalKeysOf(nameOf(each), { email }))
    : [];

  const links = [
    ...[...texts, ...providerKeys, ...externalKeys].map(linkOfKey),
    ...compact([address, email]).map(linkOfEmail),
  ];
  await state.loadAround(links);
  const keysOfText = text ? await whenLoaded(() => lookUpText(site, state, text, providerKeys)) : [];
  const isName = keysOfText.some(({ match, misses }) => match || misses.length > 0);
  const { all, notices: unreadNotices } = await reading;
  const search = await whenLoaded(() => searchAccounts(site, state, all, text ?? '', isName || !text));
  const keys = isName || search.accounts.length === 0 ? keysOfText : [];
  const given = uniq([...query.accounts, ...search.accounts]);
  const withAddress = address ? state.withEmail(address) : [];
  const emails = withAddress.filter((note) => isLive(note, site.mode)).map(storedId);
  const matches = keys.flatMap(({ match }) => match ?? []);
  const foundIds = [...[...matches, ...emails].map(({ account }) => account), ...given];
  const ids = uniq([...foundIds, ...withAddress.map(accountOf)]);
  // If the name is stored in another case, the accounts that have it are the ones to compare full names with.
  const named = ids.length > 0 ? [] : accountsOf(texts.flatMap((each) => state.withNameOf(each)));
  const others = await whenLoaded(() => relatedAccounts(state, all, [...ids, ...named.slice(0, 1)], links));
  const shownIds = [...ids, ...named.slice(0, 1), ...others.accounts];
  const related = await readRelated(site, state, [...links, ...shownIds.map(linkOfAccount)], schemes);

  const isAddress = withAddress.length > 0 && !matches.some(({ key }) => isLoginKey(key));
  const shown = await lookUpAccounts(related, shownIds);
  const attempts = await whenLoaded(() => [
    ...(text && keys.length > 0 && !isAddress ? attemptsOfText(related, text, email) : []),
    ...(isAddress ? ids : given).flatMap((account) => attemptsByAccount(related, account)),
  ]);
  const sequence = await readSequence(site);
  const logins = uniqBy(
    await mapLoaded(attempts, (attempt) => loginLookup(related, attempt, sequence)),
    ({ message }) => message,
  );
  const accounts = shown.slice(0, ids.length);
  const otherAccounts = shown.slice(ids.length);
  const found = accounts.some(
    ({ account, exists, active, externalIds }) =>
      exists && (active !== null || externalIds.length > 0) && foundIds.includes(account),
  );
  const merge = mergeAdvice(related, shownIds, others.namesakes) ?? null;
  const notices = [
    ...search.notices,
    ...unreadNotices,
    ...others.notices,
    ...(text && shown.length === 0
      ? [adviceToRun(site, 'to see whether it was removed or renamed, run', { kind: 'log', text })]
      : []),
    ...(await strayNotices(site, state.index)),
    ...externalKeyNotices(site, matches),

    ...loginNameNotices(site, logins, text),
    ...secondLoginNotices(related, ids, text),
    ...generalNotices(site, isAddress && emails.length > 0 ? address : undefined),
    ...unreadableFileNotices(state, shownIds),
    ...(shown.length > 0 ? groupsIn(site).noticesIfMissing('groups are not shown') : []),
  ];
  return {
    ...resultHead(tip, ...notices),
    found,
    keys,
    emails,
    logins,
    accounts,
    otherAccounts,
    hasEmail: email && foundIds[0] !== undefined ? emailLookup(related, foundIds[0], email) : null,
    migration: migrationAdvice(site, keys, logins) ?? null,
    merge,
    mergeCommands: merge?.commands ?? [],
  };
}
