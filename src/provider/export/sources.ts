// Chooses the source of each field of a person: first `--column`, then gerrit.config, then the usual column names.

import { compact, uniq } from 'es-toolkit';
import { shellWord } from '../../advice/shell.js';
import { Advice, CannotRun, listSome, oneOf, quote } from '../../base/messages.js';
import type { ProviderFacts } from '../../gerrit/login/providers.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import type { GerritSettings } from '../../site/settings/gerrit-settings.js';
import { FIELDS, type Field } from '../person.js';
import { AccountPattern } from './directory-search.js';
import { type Product, productOf } from './products.js';
import { type Export, normalizeColumnName, placeholder, type Template, template } from './record.js';

/** An empty list turns a field off. */
type Columns = Partial<Record<Field, Template[]>>;

export interface ReadSettings {
  columns: Columns;
  /** The file whose `[ldap]` describes the export. */
  directory: GerritSettings | undefined;
  logins: LoginSettings;
  /** `auth.emailFormat`. */
  emailFormat: string | undefined;
}

/** Parses the values of `--column`. Only `email` may be given more than once. */
export function parseColumns(options: string[]): Columns {
  const columns: Columns = {};
  for (const option of options) {
    const [, name = '', source = ''] = /^([^=]*)=(.*)$/s.exec(option) ?? [];
    const field = oneOf(
      FIELDS,
      name.trim().toLowerCase(),
      `--column must have the form FIELD=SOURCE, and ${quote(option)} has no known field`,
    );
    if (columns[field] && field !== 'email') throw new CannotRun(`--column ${field} is given more than once`);
    columns[field] = [...(columns[field] ?? []), ...compact([source.trim()]).map(template)];
  }
  if (columns.login?.length && columns.key?.length)
    throw new CannotRun('use either --column login or --column key, not both');
  return columns;
}

const ADDRESSES = ['mail', 'email', 'emailAddress', 'primaryEmail', 'emails.value', 'profile.email'];
/** These attributes have further email addresses, which no login sends. */
const OTHER_ADDRESSES = ['proxyAddresses', 'mailAlternateAddress', 'mailLocalAddress', 'otherMailbox', 'otherMails'];
const LIKELY_LOGINS = ['uid', 'sAMAccountName', 'userPrincipalName', 'username', 'profile.login', ...ADDRESSES];

/** The column names by which the header of a CSV file is recognized. */
export const headerNames = ({ columns }: ReadSettings): string[] => [
  ...['login', 'key', ...LIKELY_LOGINS].map(normalizeColumnName),
  ...Object.values(columns).flatMap((sources) => sources.flatMap(({ attributes }) => attributes)),
];

export class Sources {
  readonly product: Product;
  readonly of: Record<Field, Template[]>;
  /** The sources of email addresses that only help to find a person's account. */
  readonly otherAddresses: Template[];
  readonly pattern: AccountPattern | undefined;
  /** True if the login names come from ldap.accountPattern, in addition to any from `of.login`. */
  readonly takesLoginsFromPattern: boolean;
  /** The attributes that gerrit.config names, and the file lacks. */
  readonly unexported: string[] = [];
  /** Set if logins get no email address from the directory. Empty if auth.emailFormat gives none either. */
  readonly emailFormat: string | undefined;

  constructor(
    private readonly file: Export,
    private readonly settings: ReadSettings,
  ) {
    const { columns, logins } = settings;
    for (const source of Object.values(columns).flat()) this.requireExported(source);
    const patternText = this.setting('accountPattern');
    this.pattern = patternText ? new AccountPattern(patternText, file) : undefined;
    const isLoginGiven = Boolean(columns.login?.length || columns.key?.length);
    this.product = productOf(file);
    const { product } = this;
    const usual = product.oauthScheme
      ? this.loginOfProvider(product.oauthScheme)
      : { key: this.ownColumn('key'), login: this.ownColumn('login') };
    const key = columns.key ?? (isLoginGiven ? [] : usual.key);
    const login = columns.login ?? (isLoginGiven ? [] : usual.login);
    const needsDefaultLogin = login.length + key.length === 0 && !columns.login;
    this.takesLoginsFromPattern = needsDefaultLogin && this.pattern?.findsNames === true;

    const lacksName =
      this.pattern?.nameAttributes.some((name) => !file.attributes.has(normalizeColumnName(name))) ?? true;
    const mayGuess = !this.pattern || file.format === 'CSV' || this.takesLoginsFromPattern;
    const usualLogin = lacksName && mayGuess ? this.exported(product.login) : [];
    const [username] = [...this.ownColumn('username'), ...this.configured('accountSshUserName', product.username)];
    // From a directory, Gerrit reads only "mail". Other attributes with an address only help to find the account.
    const readsOnlyMail = logins.asksDirectory && file.format === 'LDIF';
    this.of = {
      login: needsDefaultLogin ? usualLogin : login,
      key,
      username: columns.username ?? compact([username]),
      email: columns.email ?? this.configured('accountEmailAddress', ...(readsOnlyMail ? ['mail'] : ADDRESSES)),
      name: columns.name ?? this.configured('accountFullName', ...product.fullNames),
      'old-login': columns['old-login'] ?? this.ownColumn('old-login'),
      'external-id': columns['external-id'] ?? this.ownColumn('external-id'),
    };
    this.otherAddresses =
      columns.email?.length === 0
        ? []
        : this.exported(...(readsOnlyMail ? ADDRESSES.slice(1) : []), ...OTHER_ADDRESSES);
    const isDirectoryEmailOff = logins.asksDirectory && !columns.email && this.setting('accountEmailAddress') === '';
    this.emailFormat = isDirectoryEmailOff ? (settings.emailFormat ?? '') : undefined;
    if (!this.hasLogins && !this.listsOnlyClients) throw this.refusalWithoutLogin();
  }

  /** Reads a setting under `[ldap]`, if logins come from that directory. */
  private setting(name: string): string | undefined {
    return this.settings.directory?.ldapValue(name);
  }

  get hasLogins(): boolean {
    return this.takesLoginsFromPattern || this.of.login.length + this.of.key.length > 0;
  }

  /** The sources of each field that has any, spelled as in the export. */
  get names(): Partial<Record<Field, string[]>> {
    const fromPattern = this.takesLoginsFromPattern ? this.exported(...(this.pattern?.nameAttributes ?? [])) : [];
    const all = {
      ...this.of,
      login: [...fromPattern, ...this.of.login],
      email: [...this.of.email, ...this.otherAddresses],
      name: this.of.name.slice(0, 1),
    };
    const namesOf = (sources: Template[]): string[] =>
      uniq(sources.map(({ text }) => this.file.attributes.get(normalizeColumnName(text)) ?? text));
    return Object.fromEntries(FIELDS.flatMap((field) => (all[field].length > 0 ? [[field, namesOf(all[field])]] : [])));
  }

  /** A CSV file with usernames and no email addresses lists programs and people who only use git, SSH or REST. */
  private get listsOnlyClients(): boolean {
    return this.of.username.length > 0 && this.of.email.length === 0 && this.file.format === 'CSV';
  }

  private isExported({ attributes }: Template): boolean {
    return attributes.every((attribute) => this.file.attributes.has(attribute));
  }

  private exported(...texts: string[]): Template[] {
    return texts.map(template).filter((source) => this.isExported(source));
  }

  /** A column with the same name as the field is used for that field, whatever the settings are. */
  private ownColumn(field: Field): Template[] {
    return this.file.format === 'LDIF' ? [] : this.exported(field);
  }

  /** The oauth plugin makes the provider's username into an external ID. Anything else takes it as the login name. */
  private loginOfProvider(ownScheme: string): { key: Template[]; login: Template[] } {
    const { web, providers } = this.settings.logins;
    if (web !== 'provider') return { key: [], login: this.exported('username') };
    const isForAnother = providers.length > 0 && !providers.some(({ scheme }) => scheme === ownScheme);
    return { key: isForAnother ? [] : this.exported(`${ownScheme}:${placeholder('username')}`), login: [] };
  }

  private configured(name: string, ...usual: string[]): Template[] {
    const text = this.setting(name);
    // Gerrit also treats a value without braces as a template, so that mail.localPart works.
    const own = this.exported(...compact([text && (/^[^$]*\./.test(text) ? placeholder(text) : text)]));
    if (text && own.length === 0 && name !== 'accountFullName') this.unexported.push(text);
    return own.length > 0 ? own : this.exported(...usual);
  }

  private get listed(): string {
    const kind = { CSV: 'columns', LDIF: 'attributes', JSON: 'fields' }[this.file.format];
    return `Its ${kind} are ${listSome([...this.file.attributes.values()], quote, 40) || 'none'}`;
  }

  private requireExported(source: Template): void {
    if (!this.isExported(source))
      throw new CannotRun(`--column names ${quote(source.text)}, which is not in the file. ${this.listed}`);
  }

  private refusalWithoutLogin(): CannotRun {
    const { logins } = this.settings;
    const wanted = uniq(this.pattern?.nameAttributes ?? ['uid', 'sAMAccountName']);
    const [likely] = compact(LIKELY_LOGINS.map((name) => this.file.attributes.get(normalizeColumnName(name))));
    const { text, commands } =
      logins.web === 'provider'
        ? keyAdvice(logins, this.file.attributes)
        : new Advice(
            'Say which of them a login sends, with an option such as',
            `--column ${shellWord(`login=${likely ?? 'COLUMN'}`)}`,
          );
    const lack = this.file.format === 'JSON' ? '' : `the file has no ${wanted.map(quote).join(' or ')}, so `;
    return new CannotRun(`${lack}the login names are not known. ${this.listed}. ${text}`, ...commands);
  }
}

const COLUMNS_FOR: Record<ProviderFacts['keyFrom'], string[]> = {
  username: ['username', 'sAMAccountName', 'uid'],
  email: ['email', 'mail'],
  id: ['id'],
  other: [],
};

/**
 * Says how to get a provider's external IDs from an export with these columns. A wrong option would lead to a rehearsal
 * that passes and to people who are locked out, so a column is only suggested if the provider is known to use it.
 */
export function keyAdvice({ providers: [provider] }: LoginSettings, columns: ReadonlyMap<string, string>): Advice {
  const form = `--column 'key=${provider?.scheme ?? 'SCHEME'}:${placeholder('COLUMN')}'`;
  if (!provider?.facts)
    return new Advice(
      `idguard does not know what this provider's external IDs are made of. Find out on a test site, and add ${form}`,
    );
  const { title, keyFrom, keyDescription, lowerCases } = provider.facts;
  const fact = `${title}'s external IDs are made of ${keyDescription}`;
  const [column] = compact(COLUMNS_FOR[keyFrom].map((name) => columns.get(normalizeColumnName(name))));
  if (!column) return new Advice(`${fact}. Export that from ${title}, and add ${form}`);
  const source = placeholder(lowerCases ? `${column}.toLowerCase` : column);
  return new Advice(
    `${fact}. If ${title} has the same values as ${column}, add`,
    `--column ${shellWord(`key=${provider.scheme}:${source}`)}`,
  );
}
