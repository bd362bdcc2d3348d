// A rehearsal predicts the result of the next login of each person in an export.

import { compact } from 'es-toolkit';
import type { GerritAccess } from '../advice/gerrit.js';
import type { Advice } from '../base/advice.js';
import { distinct, flatMap, sortedUnique } from '../base/collections.js';
import { watchMemory } from '../base/memory.js';
import { listSome, quote, redact } from '../base/text.js';
import { emailsOf } from '../gerrit/account.js';
import { hashedText, nameSchemeOf } from '../gerrit/key.js';
import { landingOf } from '../gerrit/login/compare.js';
import { describeLogin } from '../gerrit/login/describe.js';
import { logIn } from '../gerrit/login/log-in.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { accountReached, type Cause, type Login } from '../gerrit/login/types.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isWebLogin, type ReadableNote } from '../gerrit/note.js';
import type { Harm } from '../harm/harm.js';
import { attemptWithStoredName, clientLogin } from './attempts.js';
import { hasAnyName, namesOf, oldNamesOf } from './clues.js';
import { type Match, mayBeTheirs } from './confidence.js';
import { compareFullNames } from './full-names.js';
import type { Owners } from './owners.js';
import { isClient, nameOfPerson, type Person } from './person.js';
import { isFoundBySearch, renamedBySaml, searchNotices } from './saml.js';
import { accountsOfDisabled, type DisabledAccount, type NamedAccount, namedAccount } from './unused-accounts.js';

/** Only `own` and `first-login` are good outcomes. */
export const OUTCOMES = ['own', 'first-login', 'second-account', 'refused', 'enters-other'] as const;
export type LoginOutcome = (typeof OUTCOMES)[number];

export interface LoginPrediction {
  login: string;
  outcome: LoginOutcome;
  /** The account that the person logs in to. */
  account: number | null;
  message: string;
  /** Set if a login that is fine for the person makes a duplicate, or overwrites another account's full name. */
  harm?: 'duplicate' | 'renames-other';
  /** Set if an account that is probably theirs has another full name, or only another person's email address. */
  doubt?: 'full-name' | 'email';
  /** True for somebody who has no account and cannot get one, such as a directory's technical entry. */
  losesNothing?: boolean;
}

/** A prediction and the cause of a refusal. Reports only show the cause as part of the message. */
export type PredictionWithCause = [LoginPrediction, Cause?];
type JudgedLogin = [LoginOutcome, message: string, Cause?];

export interface Rehearsal {
  ok: boolean;
  counts: Record<LoginOutcome, number>;
  people: LoginPrediction[];
  /** The active accounts with a web login that nobody in the file reaches. */
  unclaimed: number[];
  /** The same accounts, with their names. */
  unclaimedAccounts: NamedAccount[];
  /** The active accounts of the people whom the file lists as disabled. */
  disabled: DisabledAccount[];
}

export interface Rehearsed {
  rehearsal: Rehearsal;
  harms: Harm[];
  notices: Advice[];
}

const isFine = (outcome: LoginOutcome): boolean => outcome === 'own' || outcome === 'first-login';
export const isLoginProblem = ({ outcome, harm, losesNothing }: LoginPrediction): boolean =>
  !(isFine(outcome) || losesNothing) || harm !== undefined;

/** The site as it is, or as a plan leaves it. */
export interface RehearsedSite {
  /** Returns a site to try logins on, which contains at least these accounts. */
  siteWith(accounts: number[]): LoginSite;
  /** Returns the account's notes, including hidden ones and those under the wrong note ID. */
  notesOf(account: number): ReadableNote[];
  /** Returns the account that a plan merges this one into, or else the account itself. */
  survivorOf(account: number): number;
  /** Returns the accounts to which a plan has given one of the person's names or their email address. */
  otherRelatedAccounts?(person: Person): number[];
}

const CONFLICT_CAUSES = {
  address: 'email-taken',
  username: 'username-taken',
  'external ID': 'external-id-taken',
} as const;

/** Tries the logins in order, and remembers the external IDs and email addresses that earlier ones would add. */
export class Rehearser {
  /** For each external ID and email address that no account has yet, the first person whose login adds it. */
  private readonly firstWriterById = new Map<string, Person>();
  /** For each new username and login name, in lower case, a person whose earlier login adds it. */
  private readonly firstWriterByName = new Map<string, Person>();
  /** The people whose account the saml plugin has to search for. */
  readonly searchedBySaml: string[] = [];

  constructor(
    private readonly rehearsed: RehearsedSite,
    private readonly owners: Owners,
  ) {}

  try(person: Person): PredictionWithCause {
    watchMemory();
    const { whyNoLogin } = person;
    const name = redact(nameOfPerson(person));
    if (whyNoLogin) {
      const message = `${person.mayUseNameId ? 'may not be able to' : 'cannot'} log in, because ${whyNoLogin}`;
      return [{ login: name, outcome: 'refused', account: null, message }, 'not-in-directory'];
    }
    const sure = this.owners.sureAccountsOf(person);
    const isSure = sure.length > 0;
    const own = (isSure ? sure : this.owners.likelyAccountsOf(person)).map(this.rehearsed.survivorOf);
    const relatedAccounts = this.owners
      .accountsNear(person)
      .concat(own, this.rehearsed.otherRelatedAccounts?.(person) ?? []);
    const site = this.rehearsed.siteWith(distinct(relatedAccounts));
    const attempt = attemptWithStoredName(site, person, () => flatMap(own, (account) => site.ofAccount(account)));
    const login = isClient(person) ? clientLogin(site, attempt.name) : logIn(site, attempt);
    const [outcome, message, cause] =
      this.clashWithEarlier(site, person, login) ?? this.verdict(person, login, own, isSure);
    const account = outcome === 'refused' ? undefined : accountReached(login);
    const prediction: LoginPrediction = { login: name, outcome, account: account ?? null, message };
    if (!isFine(outcome) || isClient(person)) return [prediction, cause];
    if (isFoundBySearch(site, login)) this.searchedBySaml.push(name);
    const checked = isSure ? prediction : this.withDoubt(person, prediction);
    return [checked.doubt ? checked : this.withHarm(site, person, login, checked)];
  }

  /** Matches against the notes of the rehearsed site, because a plan may have changed those of the snapshot. */
  private matchWith(person: Person, account: number): Match {
    const notes = this.rehearsed.notesOf(account);
    const hasName = hasAnyName(notes, [...namesOf(person), ...oldNamesOf(person)]);
    return this.owners.clues.match(person, account, notes, hasName);
  }

  /** Somebody else in the file who has an email address of this account, while the person has none of them. */
  private holderOfAddress(person: Person, account: number): Person | undefined {
    const { owners } = this;
    const other = owners.claimantsOf(account).find((each) => owners.matchOf(each, account)?.address === 'same');
    return other && this.matchWith(person, account).address === 'other' ? other : undefined;
  }

  /** An account whose owner is in doubt does not count as the person's own. */
  private withDoubt(person: Person, prediction: LoginPrediction): LoginPrediction {
    const { account, message } = prediction;
    if (account === null) return prediction;
    const doubted = (doubt: LoginPrediction['doubt'], why: string): LoginPrediction => ({
      ...prediction,
      outcome: 'enters-other',
      message: `${message}, whose ${why}`,
      doubt,
    });
    const holder = this.holderOfAddress(person, account);
    if (holder) return doubted('email', `email address is that of ${quote(nameOfPerson(holder))}`);
    const fullName = this.owners.snapshot.fullNameOf(account);
    if (compareFullNames(person.fullName, fullName) !== 'other') return prediction;
    // The full name often changes with the login.
    if (hasAnyName(this.rehearsed.notesOf(account), oldNamesOf(person))) return prediction;
    return doubted('full-name', `full name is ${quote(fullName ?? '')}, not ${quote(person.fullName ?? '')}`);
  }

  private withHarm(site: LoginSite, person: Person, login: Login, prediction: LoginPrediction): LoginPrediction {
    const names = compact([
      login.outcome === 'new-account' && nameSchemeOf(login.key) && login.key,
      login.writes?.username && `username:${login.writes.username}`,
    ]);
    const [earlier] = compact(names.map((key) => this.firstWriterByName.get(lowerCase(key))));
    for (const key of names) this.firstWriterByName.set(lowerCase(key), person);
    if (login.duplicates) return { ...prediction, message: describeLogin(login), harm: 'duplicate' };
    if (earlier) {
      const message = `${prediction.message}, which adds an external ID that differs only in case from that of ${quote(nameOfPerson(earlier))}`;
      return { ...prediction, message, harm: 'duplicate' };
    }
    const renamed = renamedBySaml(site, this.owners.snapshot, login);
    if (renamed === undefined) return prediction;
    const message = `${prediction.message}. The saml plugin then mistakes the login name for account ${renamed}, and overwrites that account's full name. Have the provider send a different login name`;
    return { ...prediction, message, harm: 'renames-other' };
  }

  private verdict(person: Person, login: Login, own: number[], isSure: boolean): JudgedLogin {
    if (login.outcome === 'refused') return ['refused', describeLogin(login), login.cause];
    if (login.outcome === 'new-account') {
      const account = own.find((each) => isSure || mayBeTheirs(this.matchWith(person, each)));
      if (account === undefined) return ['first-login', describeLogin(login)];
      return [
        'second-account',
        `${describeLogin(login)}, although account ${account} ${isSure ? 'is' : 'may be'} theirs`,
      ];
    }
    const { account } = login;
    const isOwn = landingOf(login, own) === 'own';
    if (isSure && isOwn) return ['own', `logs in to account ${account}`];
    const owner = isClient(person) || isOwn ? undefined : this.owners.ownerOf(account);
    if (owner) return ['enters-other', `logs in to account ${account}, which belongs to ${quote(nameOfPerson(owner))}`];
    const { address, fullName } = this.matchWith(person, account);
    if (address === 'other' && fullName !== 'same') {
      const accountEmails = listSome(emailsOf(this.rehearsed.notesOf(account)), quote, 2);
      return [
        'enters-other',
        `logs in to account ${account}, whose email address is ${accountEmails}, not ${quote(person.emails[0] ?? '')}`,
      ];
    }
    if (isSure) return ['second-account', `logs in to account ${account}, although their own account is ${own[0]}`];
    return ['own', `logs in to account ${account}`];
  }

  /** Two logins that each work alone may both need the same new external ID, username or email address. */
  private clashWithEarlier(site: LoginSite, person: Person, login: Login): JudgedLogin | undefined {
    if (login.outcome === 'refused') return undefined;
    const { mode, logins } = site.context;
    const { username, email } = login.writes ?? {};
    const wanted = [
      login.outcome === 'new-account' && { what: 'key' as const, id: `key ${hashedText(login.key, mode)}` },
      email !== undefined && { what: 'address' as const, id: email },
      username !== undefined && { what: 'username' as const, id: `key ${hashedText(`username:${username}`, mode)}` },
      logins.sendsExternalId &&
        person.externalId !== undefined && { what: 'external ID' as const, id: `\n${person.externalId}` },
    ];
    for (const { what, id } of compact(wanted)) {
      const earlier = this.firstWriterById.get(id);
      if (!earlier) continue;
      const who = quote(nameOfPerson(earlier));
      return what === 'key'
        ? ['enters-other', `logs in to the account of ${who}, if ${who} logs in first`]
        : [
            'refused',
            `cannot log in after ${who} has logged in, because both have the same ${what === 'address' ? 'email address' : what}`,
            CONFLICT_CAUSES[what],
          ];
    }
    for (const { id } of compact(wanted)) this.firstWriterById.set(id, person);
    return undefined;
  }
}

function harmOf(owners: Owners, person: Person, { login: name, outcome, account }: LoginPrediction): Harm {
  const reached = account === null ? [] : [account];
  if (outcome === 'enters-other') return { kind: 'wrong-owner', accounts: reached, name };
  return { kind: 'login-problem', accounts: distinct([...reached, ...owners.accountsOf(person)]), name };
}

/** `unclaimed` are the active accounts with a web login that nobody logs in to. */
export function harmsOfExport(
  owners: Owners,
  { unclaimed, disabled }: Pick<Rehearsal, 'unclaimed' | 'disabled'>,
): Harm[] {
  const ofDisabled = new Set(disabled.map(({ account }) => account));
  const missing = unclaimed.filter((account) => owners.claimantsOf(account).length === 0 && !ofDisabled.has(account));
  const total = owners.webAccounts().length - ofDisabled.size;
  const { unreadable: records = 0 } = owners.file.read.skipped;
  return compact<Harm | false>([
    owners.hasWebLogins && 2 * missing.length > total && { kind: 'missing-people', accounts: missing, total },
    records > 0 && { kind: 'unreadable-people', accounts: [], records },
  ]);
}

/** Predicts each person's next login, and lists the accounts that nobody logs in to. */
export function rehearse(rehearsed: RehearsedSite, owners: Owners, access: GerritAccess | undefined): Rehearsed {
  const rehearser = new Rehearser(rehearsed, owners);
  const harms: Harm[] = [];
  const people = owners.file.people
    .filter((person) => owners.isRelevant(person))
    .map((person) => {
      const [prediction, cause] = rehearser.try(person);
      const isUnfit = cause === 'not-in-directory' || cause === 'username-invalid';
      if (isUnfit && !isClient(person) && owners.accountsNear(person).length === 0) prediction.losesNothing = true;
      if (isLoginProblem(prediction)) harms.push(harmOf(owners, person, prediction));
      return prediction;
    });
  const counts = { own: 0, 'first-login': 0, 'second-account': 0, refused: 0, 'enters-other': 0 };
  for (const { outcome } of people) counts[outcome]++;
  const reached = new Set(people.map(({ account }) => account));
  const isUnused = (account: number): boolean =>
    !reached.has(account) && rehearsed.siteWith([account]).isActive(account);
  // A web login counts even under the wrong note ID, where one with a capital letter is until the migration.
  const unclaimed = sortedUnique(
    owners.webAccounts().filter((account) => isUnused(account) && rehearsed.notesOf(account).some(isWebLogin)),
  );
  const rehearsal = {
    ok: false,
    counts,
    people,
    unclaimed,
    unclaimedAccounts: unclaimed.map((account) => namedAccount(owners.snapshot, account)),
    disabled: accountsOfDisabled(owners, isUnused, access),
  };
  harms.push(...harmsOfExport(owners, rehearsal));
  rehearsal.ok = harms.length === 0 && owners.file.exportProblem === undefined;
  return { rehearsal, harms, notices: searchNotices(rehearser.searchedBySaml) };
}
