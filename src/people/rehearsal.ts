import { compact } from 'es-toolkit';
import { listSome, quote, redact } from '../base/text.js';
import { emailsOf } from '../gerrit/account.js';
import { foldedName, nameOf, noteId, trimmedKey } from '../gerrit/key.js';
import { describeLogin } from '../gerrit/login/describe.js';
import { logIn } from '../gerrit/login/log-in.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { type Attempt, accountReached, type Login } from '../gerrit/login/types.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isWebLogin, isWebName, type ReadableNote } from '../gerrit/note.js';
import type { Owners } from './owners.js';
import { attemptOf, isClient, nameOfPerson, type Person } from './person.js';

/** The first two are fine. */
export const OUTCOMES = ['own', 'first-login', 'second-account', 'refused', 'enters-other'] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Landing {
  login: string;
  outcome: Outcome;
  /** The one that is reached. */
  account: number | null;
  message: string;
}

export interface Rehearsal {
  ok: boolean;
  counts: Record<Outcome, number>;
  people: Landing[];
  /** The active accounts with a web login that nobody in the file reaches. */
  unclaimed: number[];
}

export const isTrouble = ({ outcome }: Landing): boolean => outcome !== 'own' && outcome !== 'first-login';

/** On a form, people go on typing their name as it is stored. */
export function attemptOn(site: LoginSite, person: Person, ownNotes: () => ReadableNote[]): Attempt {
  const attempt = attemptOf(person);
  if (site.context.logins.web !== 'form' || person.login === undefined) return attempt;
  const spellings = ownNotes()
    .filter(isWebName)
    .map(({ content }) => nameOf(content.key));
  const variant = spellings.find((name) => lowerCase(name) === lowerCase(attempt.name));
  return spellings.includes(attempt.name) || variant === undefined ? attempt : { ...attempt, name: variant };
}

/** A site that has at least these accounts. One of just those is far quicker to make than one of all. */
type SiteWith = (accounts: number[]) => LoginSite;

/** Tries one login after the other. */
export class Rehearser {
  /** Who is the first to write each key and address that no account has yet. */
  private readonly writers = new Map<string, Person>();

  constructor(
    private readonly siteWith: SiteWith,
    private readonly owners: Owners,
    /** What a plan's merges have made of the owners' accounts. */
    private readonly heirOf: (account: number) => number,
  ) {}

  landingOf(person: Person): Landing {
    const sure = this.owners.sureAccountsOf(person);
    const isSure = sure.length > 0;
    const own = (isSure ? sure : this.owners.likelyAccountsOf(person)).map(this.heirOf);
    const site = this.siteWith(this.owners.accountsNear(person));
    const attempt = attemptOn(site, person, () => own.flatMap((account) => site.ofAccount(account)));
    const login = logIn(site, attempt);
    const [outcome, message] =
      this.clashWithEarlier(site, person, login) ?? this.verdict(site, person, login, own, isSure);
    const account = outcome === 'refused' ? undefined : accountReached(login);
    return { login: redact(nameOfPerson(person)), outcome, account: account ?? null, message };
  }

  private verdict(site: LoginSite, person: Person, login: Login, own: number[], isSure: boolean): [Outcome, string] {
    if (login.outcome === 'refused') return ['refused', describeLogin(login)];
    if (login.outcome === 'new-account') {
      // A plan may have taken from an account the very clue that tied it to the person.
      const [account] = own.filter((each) => isSure || site.ofAccount(each).some((note) => isClueFor(person, note)));
      if (account === undefined) return ['first-login', describeLogin(login)];
      return [
        'second-account',
        `${describeLogin(login)}, though account ${account} ${isSure ? 'is' : 'may be'} theirs`,
      ];
    }
    const { account } = login;
    const owner = isClient(person) || own.includes(account) ? undefined : this.owners.ownerOf(account);
    if (owner && owner !== person)
      return ['enters-other', `enters account ${account}, which is that of ${quote(nameOfPerson(owner))}`];
    const held = own.includes(account) || person.emails.length === 0 ? [] : emailsOf(site.ofAccount(account));
    const isDoubted =
      held.length > 0 &&
      !held.some((email) => person.emails.some((each) => each.toLowerCase() === email.toLowerCase()));
    if (!isDoubted && isSure && !own.includes(account))
      return ['second-account', `reaches account ${account}, though account ${own[0]} is theirs`];
    if (!isDoubted) return ['own', `reaches account ${account}`];
    return [
      'enters-other',
      `enters account ${account}, which has ${listSome(held, quote, 2)} and not ${quote(person.emails[0] ?? '')}`,
    ];
  }

  /** Two people may each be fine alone, and both want the same new key, username or address. */
  private clashWithEarlier(site: LoginSite, person: Person, login: Login): [Outcome, string] | undefined {
    if (login.outcome === 'refused') return undefined;
    const { mode } = site.context;
    const { username, email } = login.writes ?? {};
    const wanted = [
      login.outcome === 'new-account' && { what: 'key', id: noteId(login.key, mode) },
      email !== undefined && { what: 'address', id: email },
      username !== undefined && { what: 'username', id: noteId(`username:${username}`, mode) },
    ];
    for (const { what, id } of compact(wanted)) {
      const earlier = this.writers.get(id);
      if (!earlier) continue;
      const who = quote(nameOfPerson(earlier));
      return what === 'key'
        ? ['enters-other', `enters the account of ${who}, once they have logged in`]
        : ['refused', `fails once ${who} has logged in, with the same ${what}`];
    }
    for (const { id } of compact(wanted)) this.writers.set(id, person);
    return undefined;
  }
}

function isClueFor({ login, username, oldLogin, emails }: Person, { content: { key, email } }: ReadableNote): boolean {
  const clues = compact([login, username, oldLogin, ...emails]).map(lowerCase);
  return clues.includes(foldedName(trimmedKey(key))) || clues.includes(lowerCase(email ?? ''));
}

/** Where each person's next login lands. */
export function rehearse(
  siteWith: SiteWith,
  owners: Owners,
  heirOf: (account: number) => number = (account) => account,
): Rehearsal {
  const rehearser = new Rehearser(siteWith, owners, heirOf);
  const people = owners.file.people.map((person) => rehearser.landingOf(person));
  const counts = { own: 0, 'first-login': 0, 'second-account': 0, refused: 0, 'enters-other': 0 };
  for (const { outcome } of people) counts[outcome]++;
  const reached = new Set(people.map(({ account }) => account));
  const hasWebLogin = (account: number): boolean => {
    const site = siteWith([account]);
    return site.isActive(account) && site.ofAccount(account).some(isWebLogin);
  };
  const unclaimed = owners.webAccounts().filter((account) => !reached.has(account) && hasWebLogin(account));
  return { ok: !people.some(isTrouble), counts, people, unclaimed: unclaimed.sort((left, right) => left - right) };
}
