import { compact } from 'es-toolkit';
import { ascending } from '../base/collections.js';
import { listSome, quote, redact } from '../base/text.js';
import { emailsOf } from '../gerrit/account.js';
import { foldedName, nameOf, nameSchemeOf, noteId, trimmedKey } from '../gerrit/key.js';
import { attemptsOf } from '../gerrit/login/attempts.js';
import { describeLogin } from '../gerrit/login/describe.js';
import { logIn } from '../gerrit/login/log-in.js';
import type { LoginSite } from '../gerrit/login/login-site.js';
import { takesDirectoryPassword } from '../gerrit/login/settings.js';
import { type Attempt, accountReached, type Login } from '../gerrit/login/types.js';
import { lowerCase } from '../gerrit/lower-case.js';
import { isWebLogin, isWebName, type ReadableNote } from '../gerrit/note.js';
import type { Owners } from './owners.js';
import { attemptOf, isClient, nameOfPerson, type Person, takesName } from './person.js';
import { renamedBySaml } from './saml.js';

/** The first two are fine. */
export const OUTCOMES = ['own', 'first-login', 'second-account', 'refused', 'enters-other'] as const;
export type Outcome = (typeof OUTCOMES)[number];

export interface Landing {
  login: string;
  outcome: Outcome;
  /** The one that is reached. */
  account: number | null;
  message: string;
  /** Set if a login that is fine for the person makes a duplicate, or overwrites another account's full name. */
  harm?: 'duplicate' | 'renames-other';
}

export interface Rehearsal {
  ok: boolean;
  counts: Record<Outcome, number>;
  people: Landing[];
  /** The active accounts with a web login that nobody in the file reaches. */
  unclaimed: number[];
}

const isFine = (outcome: Outcome): boolean => outcome === 'own' || outcome === 'first-login';
export const isTrouble = ({ outcome, harm }: Landing): boolean => !isFine(outcome) || harm !== undefined;

/** People go on using a stored name that the directory takes. On a form they also type it as it is stored. */
export function attemptOn(site: LoginSite, person: Person, ownNotes: () => ReadableNote[]): Attempt {
  const attempt = attemptOf(person);
  const isForm = site.context.logins.web === 'form';
  if (person.login === undefined || !(isForm || person.otherLogins || person.takesAnyDomain)) return attempt;
  const stored = ownNotes()
    .filter(isWebName)
    .map(({ content }) => nameOf(content.key))
    .filter((name) => takesName(person, name));
  const name = isForm ? stored[0] : stored.find((each) => lowerCase(each) !== lowerCase(attempt.name));
  return stored.includes(attempt.name) || name === undefined ? attempt : { ...attempt, name };
}

/** With a file of people, the directory's logins are those of the file. SSH keys and HTTP passwords go on as they did. */
export function attemptsOfOwners(site: LoginSite, owners: Owners, account: number, notes: ReadableNote[]): Attempt[] {
  const likely = attemptsOf(site, notes);
  const onTheWeb = owners.peopleOf(account).map((person) => attemptOn(site, person, () => notes));
  const byGit = likely.some(({ hasDirectoryPassword }) => hasDirectoryPassword) ? onTheWeb : [];
  return [
    ...onTheWeb,
    ...byGit.map((attempt): Attempt => ({ ...attempt, way: 'http', hasDirectoryPassword: true })),
    ...likely.filter(({ way, hasDirectoryPassword }) => way !== 'web' && !hasDirectoryPassword),
  ];
}

/** A client gets in by an SSH key, an HTTP password or the directory's password. */
function clientLogin(site: LoginSite, name: string): Login {
  const [ssh, http] = [logIn(site, { way: 'ssh', name }), logIn(site, { way: 'http', name })];
  const byDirectory =
    takesDirectoryPassword(site.context.logins) && logIn(site, { way: 'http', name, hasDirectoryPassword: true });
  const working = compact([ssh, http, byDirectory]).find(({ outcome }) => outcome === 'reaches');
  if (working || ssh.outcome !== 'refused' || ssh.cause !== 'secret' || http.outcome !== 'refused')
    return working ?? ssh;
  return { ...ssh, reason: `${ssh.reason}, and ${http.cause === 'secret' ? 'no HTTP password' : http.reason}` };
}

/** The site as it is, or as a plan leaves it. */
export interface RehearsedSite {
  /** What logins find, of at least these accounts. */
  siteWith(accounts: number[]): LoginSite;
  /** Hidden and misfiled ones included. */
  notesOf(account: number): ReadableNote[];
  /** What a plan's merges have made of an account. */
  survivorOf(account: number): number;
}

/** Tries one login after the other. */
export class Rehearser {
  /** Who is the first to write each key and address that no account has yet. */
  private readonly writers = new Map<string, Person>();
  /** The same for each name in any case. */
  private readonly spellers = new Map<string, Person>();

  constructor(
    private readonly rehearsed: RehearsedSite,
    private readonly owners: Owners,
  ) {}

  landingOf(person: Person): Landing {
    const { whyNoLogin } = person;
    if (whyNoLogin)
      return { login: redact(nameOfPerson(person)), outcome: 'refused', account: null, message: whyNoLogin };
    const sure = this.owners.sureAccountsOf(person);
    const isSure = sure.length > 0;
    const own = (isSure ? sure : this.owners.likelyAccountsOf(person)).map(this.rehearsed.survivorOf);
    const site = this.rehearsed.siteWith(this.owners.accountsNear(person));
    const attempt = attemptOn(site, person, () => own.flatMap((account) => site.ofAccount(account)));
    const login = isClient(person) ? clientLogin(site, attempt.name) : logIn(site, attempt);
    const [outcome, message] =
      this.clashWithEarlier(site, person, login) ?? this.verdict(site, person, login, own, isSure);
    const account = outcome === 'refused' ? undefined : accountReached(login);
    const landing = { login: redact(nameOfPerson(person)), outcome, account: account ?? null, message };
    return isFine(outcome) && !isClient(person) ? this.withHarm(site, person, login, landing) : landing;
  }

  private withHarm(site: LoginSite, person: Person, login: Login, landing: Landing): Landing {
    const names = compact([
      login.outcome === 'new-account' && nameSchemeOf(login.key) && login.key,
      login.writes?.username && `username:${login.writes.username}`,
    ]);
    const [earlier] = compact(names.map((key) => this.spellers.get(lowerCase(key))));
    for (const key of names) this.spellers.set(lowerCase(key), person);
    if (login.duplicates) return { ...landing, message: describeLogin(login), harm: 'duplicate' };
    if (earlier) {
      const message = `${landing.message}, and writes a key that differs only in case from that of ${quote(nameOfPerson(earlier))}`;
      return { ...landing, message, harm: 'duplicate' };
    }
    const renamed = renamedBySaml(site, this.owners.snapshot, login);
    if (renamed === undefined) return landing;
    const message = `${landing.message}, and the saml plugin takes the name for account ${renamed}, and overwrites that account's full name. Have the provider send another`;
    return { ...landing, message, harm: 'renames-other' };
  }

  private verdict(site: LoginSite, person: Person, login: Login, own: number[], isSure: boolean): [Outcome, string] {
    if (login.outcome === 'refused') return ['refused', describeLogin(login)];
    if (login.outcome === 'new-account') {
      // A plan may have taken from an account the very clue that led to it.
      const [account] = own.filter(
        (each) => isSure || this.rehearsed.notesOf(each).some((note) => isClueFor(person, note)),
      );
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
    const { mode, logins } = site.context;
    const { username, email } = login.writes ?? {};
    const wanted = [
      login.outcome === 'new-account' && { what: 'key', id: noteId(login.key, mode) },
      email !== undefined && { what: 'address', id: email },
      username !== undefined && { what: 'username', id: noteId(`username:${username}`, mode) },
      logins.bringsExternalId &&
        person.externalId !== undefined && { what: 'external ID', id: `\n${person.externalId}` },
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
export function rehearse(rehearsed: RehearsedSite, owners: Owners): Rehearsal {
  const rehearser = new Rehearser(rehearsed, owners);
  const people = owners.file.people
    .filter((person) => owners.isConcerned(person))
    .map((person) => rehearser.landingOf(person));
  const counts = { own: 0, 'first-login': 0, 'second-account': 0, refused: 0, 'enters-other': 0 };
  for (const { outcome } of people) counts[outcome]++;
  const reached = new Set(people.map(({ account }) => account));
  const hasWebLogin = (account: number): boolean => {
    const site = rehearsed.siteWith([account]);
    return site.isActive(account) && site.ofAccount(account).some(isWebLogin);
  };
  const unclaimed = owners.webAccounts().filter((account) => !reached.has(account) && hasWebLogin(account));
  return {
    ok: !people.some(isTrouble) && !owners.file.read.skipped.unreadable,
    counts,
    people,
    unclaimed: ascending(unclaimed),
  };
}
