// A rehearsal predicts the result of the next login of each person in an export.

import { compact } from 'es-toolkit';
import { flatMap } from '../../base/collections.js';
import { watchMemory } from '../../base/limits.js';
import { listSome, quote, redact } from '../../base/messages.js';
import { emailsOf } from '../../gerrit/account.js';
import { compareFullNames } from '../../gerrit/full-names.js';
import { hashedText, lowerCase, nameSchemeOf } from '../../gerrit/key.js';
import { describeLogin } from '../../gerrit/login/effects.js';
import { logIn } from '../../gerrit/login/log-in.js';
import type { LoginSite } from '../../gerrit/login/login-site.js';
import { accountReached, type Cause, type Login } from '../../gerrit/login/types.js';
import { type Match, mayBeTheirs } from '../match/clues.js';
import type { Owners } from '../match/owners.js';
import { hasAnyName, isClient, nameOfPerson, namesOf, oldNamesOf, type Person } from '../person.js';
import { attemptWithStoredName, clientLogin, isFoundBySearch, renamedBySaml } from './attempts.js';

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

const isFine = (outcome: LoginOutcome): boolean => outcome === 'own' || outcome === 'first-login';
export const isLoginProblem = ({ outcome, harm, losesNothing }: LoginPrediction): boolean =>
  !(isFine(outcome) || losesNothing) || harm !== undefined;

const CONFLICT_CAUSES = {
  'email address': 'email-taken',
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
  readonly searchedBySaml: Person[] = [];

  /** `site` is the site as it is, or as a plan leaves it, whose merges `survivorOf` knows. */
  constructor(
    private readonly owners: Owners,
    private readonly site: LoginSite,
    private readonly survivorOf = (account: number): number => account,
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
    const own = (isSure ? sure : this.owners.likelyAccountsOf(person)).map(this.survivorOf);
    const { site } = this;
    const attempt = attemptWithStoredName(site, person, () => flatMap(own, (account) => site.ofAccount(account)));
    const login = isClient(person) ? clientLogin(site, attempt.name) : logIn(site, attempt);
    const [outcome, message, cause] = this.clashWithEarlier(person, login) ?? this.verdict(person, login, own, isSure);
    const account = outcome === 'refused' ? undefined : accountReached(login);
    const prediction: LoginPrediction = { login: name, outcome, account: account ?? null, message };
    if (!isFine(outcome) || isClient(person)) return [prediction, cause];
    if (isFoundBySearch(site, login)) this.searchedBySaml.push(person);
    const checked = isSure ? prediction : this.withDoubt(person, prediction);
    return [checked.doubt ? checked : this.withHarm(person, login, checked)];
  }

  /** Matches against the notes of the rehearsed site, because a plan may have changed them. */
  private matchWith(person: Person, account: number): Match {
    const notes = this.site.state.ofAccount(account);
    const hasName = hasAnyName(notes, [...namesOf(person), ...oldNamesOf(person)]);
    return this.owners.clues.match(person, account, notes, hasName);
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
    const holder = this.owners.claimsOn(account).find(({ address }) => address === 'same')?.person;
    if (holder && this.matchWith(person, account).address === 'other')
      return doubted('email', `email address is that of ${quote(nameOfPerson(holder))}`);
    const fullName = this.owners.state.configOf(account)?.fullName;
    if (compareFullNames(person.fullName, fullName) !== 'other') return prediction;
    // The full name often changes with the login.
    if (hasAnyName(this.site.state.ofAccount(account), oldNamesOf(person))) return prediction;
    return doubted('full-name', `full name is ${quote(fullName ?? '')}, not ${quote(person.fullName ?? '')}`);
  }

  private withHarm(person: Person, login: Login, prediction: LoginPrediction): LoginPrediction {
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
    const renamed = renamedBySaml(this.site, login);
    if (renamed === undefined) return prediction;
    const message = `${prediction.message}. The saml plugin then mistakes the login name for account ${renamed}, and overwrites that account's full name. Have the provider send a different login name`;
    return { ...prediction, message, harm: 'renames-other' };
  }

  private verdict(person: Person, login: Login, own: number[], isSure: boolean): JudgedLogin {
    if (login.outcome === 'refused') return ['refused', describeLogin(login), login.cause];
    if (login.outcome === 'new-account') {
      const account = own.find((each) => isSure || mayBeTheirs(this.matchWith(person, each)));
      const message = describeLogin(login);
      if (account === undefined) return ['first-login', message];
      return ['second-account', `${message}, although account ${account} ${isSure ? 'is' : 'may be'} theirs`];
    }
    const { account } = login;
    const message = `logs in to account ${account}`;
    const isOwn = own.includes(account);
    if (isSure && isOwn) return ['own', message];
    const owner = isClient(person) || isOwn ? undefined : this.owners.ownerOf(account);
    if (owner) return ['enters-other', `${message}, which belongs to ${quote(nameOfPerson(owner))}`];
    const { address, fullName } = this.matchWith(person, account);
    if (address === 'other' && fullName !== 'same') {
      const accountEmails = listSome(emailsOf(this.site.state.ofAccount(account)), quote, 2);
      const ownEmail = quote(person.emails[0] ?? '');
      return ['enters-other', `${message}, whose email address is ${accountEmails}, not ${ownEmail}`];
    }
    return isSure ? ['second-account', `${message}, although their own account is ${own[0]}`] : ['own', message];
  }

  /** Two logins that each work alone may both need the same new external ID, username or email address. */
  private clashWithEarlier(person: Person, login: Login): JudgedLogin | undefined {
    if (login.outcome === 'refused') return undefined;
    const { mode, logins } = this.site.context;
    const { username, email } = login.writes ?? {};
    const { externalId } = person;
    const wanted = compact<{ what: 'key' | keyof typeof CONFLICT_CAUSES; id: string } | false>([
      login.outcome === 'new-account' && { what: 'key', id: `key ${hashedText(login.key, mode)}` },
      email !== undefined && { what: 'email address', id: email },
      username !== undefined && { what: 'username', id: `key ${hashedText(`username:${username}`, mode)}` },
      logins.sendsExternalId && externalId !== undefined && { what: 'external ID', id: `\n${externalId}` },
    ]);
    for (const { what, id } of wanted) {
      const earlier = this.firstWriterById.get(id);
      if (!earlier) continue;
      const who = quote(nameOfPerson(earlier));
      if (what === 'key') return ['enters-other', `logs in to the account of ${who}, if ${who} logs in first`];
      const message = `cannot log in after ${who} has logged in, because both have the same ${what}`;
      return ['refused', message, CONFLICT_CAUSES[what]];
    }
    for (const { id } of wanted) this.firstWriterById.set(id, person);
    return undefined;
  }
}
