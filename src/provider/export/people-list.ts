// Turns the records of an export, in any format, into people.

import { compact, isEqual, uniq, uniqBy } from 'es-toolkit';
import { distinct, flatMap } from '../../base/collections.js';
import { LIMITS, watchMemory } from '../../base/limits.js';
import { Advice, escapeUnprintable, formatNumber, LimitExceeded, listSome, quote } from '../../base/messages.js';
import { hasScheme, isLoginKey, lowerCase, nameSchemeOf, prefixOf } from '../../gerrit/key.js';
import { maySendKey } from '../../gerrit/login/settings.js';
import { type ExportSummary, isClient, type PeopleFile, type Person, type SkipReason } from '../person.js';
import { Bases, DuplicateEntries } from './directory-search.js';
import { asSentByProvider, type ExportedFields, reasonsToSkip } from './products.js';
import { type Export, type ExportRecord, LineError, placeholder, splitValuesOf, type Template } from './record.js';
import { type ReadSettings, Sources } from './sources.js';

const LONGEST_VALUE = 240;
const MOST_LINE_ERRORS_SHOWN = 5;
const NAME_ID_ADVICE = `The saml plugin then takes the NameID as the login name. To have that checked, add --column 'external-id=saml/${placeholder('COLUMN')}'`;

function whyUnusable(value: string): string | undefined {
  if (value.length <= LONGEST_VALUE && /^[ -~]+$/.test(value)) return undefined;
  if (value.includes('\ufffd')) return 'is not UTF-8. Save the file as UTF-8';
  const isInvalid = value.length > LONGEST_VALUE || escapeUnprintable(value) !== value;
  return isInvalid ? 'is too long, or contains a line break or a control character' : undefined;
}

const valuesOf = (sources: Template[], record: ExportRecord): string[] =>
  sources.length === 1 ? (sources[0] as Template).valuesOf(record) : flatMap(sources, (each) => each.valuesOf(record));

/** Without a full name, idguard would lose the evidence that an account is somebody else's. */
function whyNotComparable(name: string): string | undefined {
  if (name.length > LONGEST_VALUE) return 'is too long';
  // Windows PowerShell writes a question mark for each letter that is not ASCII.
  return /[?\ufffd]/.test(name) ? 'has lost a letter. Export as UTF-8, in PowerShell with "-Encoding UTF8"' : undefined;
}

const isAddress = (text: string): boolean => text.includes('@') && whyUnusable(text) === undefined;

/**
 * One cell may hold a list, even as JSON. `proxyAddresses` has prefixes such as `smtp:`, and entries of other kinds,
 * which are dropped.
 */
function addressesIn(value: string): string[] {
  if (/^[\w.+@-]+$/.test(value)) return [value];
  const words = compact(value.split(/[\s,;|"<>[\]]+|\+(?=smtp:)/i).map((each) => each.replace(/^smtp:|^\w+:.*/i, '')));
  // In "Kim Lee <kim@example.com>", the other words are a name.
  return /<[^>]*@/.test(value) ? words.filter((word) => word.includes('@')) : words;
}

export class PeopleList {
  private readonly people: Person[] = [];
  private readonly disabled: Person[] = [];
  private readonly skipped: ExportSummary['skipped'] = {};
  private readonly lineErrors: string[] = [];
  private readonly linesWithOddAddress: number[] = [];
  private readonly byLogin = new Map<string, Person>();
  /** The index of each person's `accountBase`. People under the first base are left out. */
  private readonly ranks = new Map<Person, number>();
  private readonly sources: Sources;
  private readonly bases: Bases;
  private readonly reasonToSkip: ReturnType<typeof reasonsToSkip>;
  private readonly lack: string;
  /** Set only if Gerrit searches the directory that the export is from. */
  private readonly duplicates: DuplicateEntries | undefined;
  private readonly exported: ExportedFields;

  constructor(
    private readonly file: Export,
    private readonly settings: ReadSettings,
  ) {
    this.sources = new Sources(file, settings);
    this.bases = new Bases(file, settings.directory);
    this.reasonToSkip = reasonsToSkip(file);
    const { login = [], key = [] } = this.sources.names;
    this.lack = `the export has no ${[...login, ...key].map(quote).join(' or ')} for this person`;
    const { columns, logins } = settings;
    const { hasUniqueLogins, omitsEmptyFields = false } = this.sources.product;
    const isSearched = logins.asksDirectory && this.bases.areKnown && !columns.login && !hasUniqueLogins;
    this.duplicates = isSearched ? new DuplicateEntries() : undefined;
    const { email, name } = this.sources.of;
    this.exported = {
      email: email.length > 0 || (omitsEmptyFields && !columns.email),
      name: name.length > 0 || (omitsEmptyFields && !columns.name),
    };
  }

  private add(record: ExportRecord): void {
    try {
      const dn = this.bases.dnOf(record);
      const rank = this.bases.rankOf(dn);
      const isExcluded = this.sources.pattern?.excludes(record) === true;
      if (dn !== undefined && rank >= 0 && !isExcluded) this.duplicates?.add(dn, rank, this.loginsOf(record));
      const reason =
        this.reasonToSkip(record) ?? this.bases.reasonToSkip(dn, rank) ?? (isExcluded ? 'shutOut' : undefined);
      if (reason === undefined) this.addPerson(this.personOf(record), rank);
      else this.skip(reason);
      if (reason === 'disabled') this.addDisabled(record);
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
      this.skip('unreadable');
      if (this.lineErrors.length < MOST_LINE_ERRORS_SHOWN)
        this.lineErrors.push(`${this.unit} ${error.line}: ${error.reason}`);
    }
  }

  read(): PeopleFile {
    this.file.visit((record) => this.add(record));
    const people = this.withoutLaterBases();
    for (const person of people)
      if (person.login && this.duplicates?.has(this.ranks.get(person) ?? 0, person.login))
        person.whyNoLogin ??= 'Gerrit finds two entries with this name under ldap.accountBase ("Duplicate users")';
    const amount = people.filter((person) => isClient(person) || (person.login ?? person.key)).length;
    const read = { people: amount, from: this.sources.names, skipped: this.skipped };
    return {
      people,
      disabled: this.disabled,
      read,
      columns: this.file.attributes,
      listsMembersByDn: this.sources.product.listsMembersByDn === true,
      exportProblem: this.exportProblem(people),
      notices: this.notices(people).map((text) => new Advice(text)),
    };
  }

  private get unit(): string {
    return this.file.format === 'JSON' ? 'record' : 'line';
  }

  private exportProblem(people: Person[]): string | undefined {
    if (this.file.whyIncomplete) return `the export is incomplete: ${this.file.whyIncomplete}`;
    const { logins } = this.settings;
    const unsupportedKey = people.find(({ key }) => key !== undefined && !maySendKey(logins, key))?.key;
    const schemes = listSome(logins.providers, ({ scheme }) => quote(`${scheme}:`));
    return (
      unsupportedKey &&
      `no provider sends external IDs that start with ${quote(prefixOf(unsupportedKey))}. The providers that have a client-id in gerrit.config use the scheme ${schemes}. Correct --column key, or the settings`
    );
  }

  /** A disabled person's values only serve to find their account, so one that cannot be read does no harm. */
  private addDisabled(record: ExportRecord): void {
    watchMemory();
    try {
      this.disabled.push(this.personOf(record));
    } catch (error) {
      if (!(error instanceof LineError)) throw error;
    }
  }

  private skip(reason: SkipReason): void {
    this.skipped[reason] = (this.skipped[reason] ?? 0) + 1;
  }

  private loginsOf(record: ExportRecord): string[] {
    const { of, pattern, takesLoginsFromPattern } = this.sources;
    const [source] = of.login;
    // A directory's uid may have several values, unlike a column that is meant for idguard.
    const isUid = source?.text === 'uid';
    const names = isUid ? splitValuesOf(this.file, record, 'uid') : valuesOf(of.login, record);
    return pattern && takesLoginsFromPattern ? uniqBy([...pattern.namesOf(record), ...names], lowerCase) : names;
  }

  /** If Gerrit reads no email address from the directory, it makes one from the login name and auth.emailFormat. */
  private addressOfFormat(login: string | undefined): string | undefined {
    const { emailFormat } = this.sources;
    if (!login || login.includes(' ') || !emailFormat?.includes('{0}')) return undefined;
    return emailFormat.replaceAll('{0}', () =>
      this.settings.logins.lowerCasesDirectoryNames ? lowerCase(login) : login,
    );
  }

  private personOf(record: ExportRecord): Person {
    const { line } = record;
    const { of, otherAddresses, emailFormat, pattern, takesLoginsFromPattern } = this.sources;
    const logins = this.loginsOf(record);
    const [key, username, oldLogin, externalId] = [of.key, of.username, of['old-login'], of['external-id']].map(
      (sources) => valuesOf(sources, record)[0],
    );
    const { saml } = this.settings.logins;
    // Without the attribute for the login name, the saml plugin takes the NameID.
    const nameId = saml && key === undefined ? /^saml\/(.+)/.exec(externalId ?? '')?.[1] : undefined;
    const login = logins[0] ?? nameId;
    for (const value of [...logins, key, username, oldLogin, externalId]) {
      const why = value && whyUnusable(value);
      if (why) throw new LineError(line, `a name or an external ID ${why}`);
    }
    if (login !== undefined && key !== undefined)
      throw new LineError(line, 'the record has both a login and a key. Keep only one');
    if (key !== undefined && (!hasScheme(key) || nameSchemeOf(key) || !isLoginKey(key)))
      throw new LineError(line, `its key is not a provider's complete external ID, such as keycloak-oauth:kim`);

    const ownAddresses = flatMap(valuesOf(of.email, record), addressesIn);
    if (!ownAddresses.every(isAddress)) this.linesWithOddAddress.push(line);
    const email = emailFormat === undefined ? ownAddresses.find(isAddress) : this.addressOfFormat(login);
    const others = flatMap(valuesOf(otherAddresses, record), addressesIn);
    // slice() drops the array's spare capacity, which adds up to a lot of memory for 300,000 people.
    const emails = distinct([email ?? '', ...ownAddresses, ...others].filter(isAddress)).slice();
    const isOnlyUsername = of.username[0]?.text === 'username' && username && emails.length === 0 && !oldLogin;
    const lacksLogin = !(login ?? key) && !isOnlyUsername && this.sources.hasLogins;
    const [fullName] = valuesOf(of.name, record);
    const damage = fullName && whyNotComparable(fullName);
    if (damage) throw new LineError(line, `the full name ${damage}. To ignore all full names, add "--column name="`);
    const person: Person = {
      number: this.people.length,
      line,
      login,
      otherLogins: logins.length > 1 ? logins.slice(1) : undefined,
      takesAnyDomain: takesLoginsFromPattern && pattern?.takesAnyDomain,
      key,
      username,
      email,
      emails,
      fullName: fullName?.replace(/[^\S ]+/g, ' '),
      oldLogin,
      externalId,
      whyNoLogin: lacksLogin ? compact([this.lack, saml && NAME_ID_ADVICE]).join('. ') : undefined,
      mayUseNameId: lacksLogin && saml ? true : undefined,
    };
    return asSentByProvider(person, this.exported);
  }

  private addPerson(person: Person, rank: number): void {
    watchMemory();
    const { login, key, username, emails, oldLogin, whyNoLogin } = person;
    const isBlank = (login ?? key ?? username ?? emails[0] ?? oldLogin) === undefined;
    if ((whyNoLogin && key === undefined) || isBlank) this.skip('withoutLogin');
    if (isBlank) return;
    const identity = `${rank} ${key ?? (login === undefined ? `username:${username}` : `gerrit:${login}`)}`;
    const earlier = whyNoLogin ? undefined : this.byLogin.get(identity);
    if (earlier && isEqual({ ...earlier, number: person.number, line: person.line }, person)) {
      this.skip('repeated');
      return;
    }
    if (earlier) {
      person.whyNoLogin = `two people in the export have this login, on ${this.unit}s ${earlier.line} and ${person.line}`;
      earlier.whyNoLogin = person.whyNoLogin;
    }
    if (!whyNoLogin) this.byLogin.set(identity, person);
    if (rank > 0) this.ranks.set(person, rank);
    if (this.people.push(person) > LIMITS.people)
      throw new LimitExceeded(`the file has more than ${formatNumber(LIMITS.people)} people, which is the limit`);
  }

  /** Drops the people whose login name is also under an earlier base, because Gerrit stops at the first match. */
  private withoutLaterBases(): Person[] {
    if (this.ranks.size === 0 || !this.settings.logins.asksDirectory) return this.people;
    const rankOf = (person: Person): number => this.ranks.get(person) ?? 0;
    const firstRanks = new Map<string, number>();
    for (const person of this.people.toSorted((left, right) => rankOf(right) - rankOf(left)))
      if (person.login) firstRanks.set(lowerCase(person.login), rankOf(person));
    return this.people.filter((person) => {
      const isFound = !person.login || firstRanks.get(lowerCase(person.login)) === rankOf(person);
      if (!isFound) this.skip('repeated');
      return isFound;
    });
  }

  private notices(people: Person[]): string[] {
    const { pattern, unexported } = this.sources;
    const uncheckedAttributes = uniq([
      ...(pattern?.uncheckedAttributes ?? []),
      ...unexported,
      ...(this.bases.areKnown && !this.bases.attribute ? ['dn'] : []),
    ]);
    const hasNoAddress = !people.every(isClient) && people.every(({ emails }) => emails.length === 0);
    return compact([
      this.file.doubt,
      ...this.lineErrors.map((mistake) => `this record of the export was not checked: ${mistake}`),
      uncheckedAttributes.length > 0 &&
        `the [ldap] settings in gerrit.config depend on ${listSome(uncheckedAttributes, quote)}, which the export does not contain. idguard assumed that any condition on that is met`,
      this.linesWithOddAddress.length > 0 &&
        `values that are not email addresses were ignored, on ${this.unit} ${listSome(this.linesWithOddAddress, String)} of the export`,
      hasNoAddress &&
        !this.settings.columns.email &&
        'the export has no email addresses, so idguard cannot see logins that would fail because of one. If a column has them, add --column email=COLUMN',
    ]);
  }
}
