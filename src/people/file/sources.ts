// Where each field of a person comes from: `--column` goes before gerrit.config, and that before the usual names.

import { compact, uniq } from 'es-toolkit';
import { shellWord } from '../../advice/shell.js';
import { CannotRun, oneOf } from '../../base/errors.js';
import { listSome, quote } from '../../base/text.js';
import type { LoginSettings } from '../../gerrit/login/settings.js';
import type { GerritSettings } from '../../site/settings/gerrit-settings.js';
import { FIELDS, type Field } from '../person.js';
import { AccountPattern } from './account-pattern.js';
import { type Export, plainName } from './record.js';
import { placeholder, type Template, template } from './template.js';

/** An empty list turns a field off. */
export type Columns = Partial<Record<Field, Template[]>>;

export interface ReadSettings {
  columns: Columns;
  /** The file whose `[ldap]` describes the export. */
  directory: GerritSettings | undefined;
  logins: LoginSettings;
  /** `auth.emailFormat`. */
  emailFormat: string | undefined;
}

/** Reads the values of `--column`. Only addresses may come from several. */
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

const ADDRESSES = ['mail', 'email', 'emailAddress', 'primaryEmail'];
/** No login brings one of these. */
const OTHER_ADDRESSES = ['proxyAddresses', 'mailAlternateAddress', 'mailLocalAddress', 'otherMailbox', 'otherMails'];
const bothOf = (...names: string[]): string => names.map(placeholder).join(' ');
const FULL_NAMES = [
  'fullName',
  'displayName',
  bothOf('givenName', 'sn'),
  bothOf('firstName', 'lastName'),
  'cn',
  'name',
];
const LIKELY_LOGINS = ['uid', 'sAMAccountName', 'userPrincipalName', 'username', ...ADDRESSES];

/** The columns by which the header of a CSV file is known. */
export const headerNames = ({ columns }: ReadSettings): string[] => [
  ...['login', 'key', ...LIKELY_LOGINS].map(plainName),
  ...Object.values(columns).flatMap((sources) => sources.flatMap(({ attributes }) => attributes)),
];

export const keyOption = ({ providers }: LoginSettings, column: string): string =>
  `--column ${shellWord(`key=${providers[0]?.scheme ?? 'SCHEME'}:${placeholder(column)}`)}`;

export class Sources {
  readonly of: Record<Field, Template[]>;
  /** Addresses that are only clues. */
  readonly otherAddresses: Template[];
  readonly pattern: AccountPattern | undefined;
  /** True if the names are those that the pattern takes, besides any of `of.login`. */
  readonly goesByPattern: boolean;
  /** The attributes that gerrit.config names, and the file lacks. */
  readonly unexported: string[] = [];
  /** Set if logins bring no address from the directory. Empty if they bring none at all. */
  readonly emailFormat: string | undefined;

  constructor(
    private readonly file: Export,
    private readonly settings: ReadSettings,
  ) {
    const { columns, logins } = settings;
    for (const source of Object.values(columns).flat()) this.requireExported(source);
    const patternText = this.setting('accountPattern');
    this.pattern = patternText ? new AccountPattern(patternText, file) : undefined;
    const isGiven = Boolean(columns.login?.length || columns.key?.length);
    const key = columns.key ?? (isGiven ? [] : this.ownColumn('key'));
    const login = columns.login ?? (isGiven ? [] : this.ownColumn('login'));
    const isOpen = login.length + key.length === 0 && !columns.login;
    this.goesByPattern = isOpen && this.pattern?.findsNames === true;

    // Gerrit knows Active Directory by asking it. Nothing else has this attribute.
    const isActiveDirectory = file.attributes.has('samaccountname');
    const usualUsername = isActiveDirectory ? placeholder('sAMAccountName.toLowerCase') : 'uid';
    const lacksName = this.pattern?.nameAttributes.some((name) => !file.attributes.has(plainName(name))) ?? true;
    const mayGuess = !this.pattern || file.format === 'CSV' || this.goesByPattern;
    const usualLogin = lacksName && mayGuess ? this.exported(isActiveDirectory ? 'sAMAccountName' : 'uid') : [];
    const [username] = [...this.ownColumn('username'), ...this.configured('accountSshUserName', usualUsername)];
    this.of = {
      login: isOpen ? usualLogin : login,
      key,
      username: columns.username ?? compact([username]),
      email: columns.email ?? this.configured('accountEmailAddress', ...ADDRESSES),
      name: columns.name ?? this.configured('accountFullName', ...FULL_NAMES),
      'old-login': columns['old-login'] ?? this.ownColumn('old-login'),
      'external-id': columns['external-id'] ?? this.ownColumn('external-id'),
    };
    this.otherAddresses = columns.email?.length === 0 ? [] : this.exported(...OTHER_ADDRESSES);
    const isOff = logins.asksDirectory && !columns.email && this.setting('accountEmailAddress') === '';
    this.emailFormat = isOff ? (settings.emailFormat ?? '') : undefined;
    if (!this.hasLogins && !this.isOfClients) throw this.refusalWithoutLogin();
  }

  /** Unlike for other settings, Gerrit takes the first value. */
  setting(name: string): string | undefined {
    const values = this.settings.directory?.everyValue('ldap', name) ?? [];
    return values.length > 0 ? (values[0] ?? '') : undefined;
  }

  get hasLogins(): boolean {
    return this.goesByPattern || this.of.login.length + this.of.key.length > 0;
  }

  /** What the file calls the sources of each field that has any. */
  get names(): Partial<Record<Field, string[]>> {
    const fromPattern = this.goesByPattern ? this.exported(...(this.pattern?.nameAttributes ?? [])) : [];
    const all = {
      ...this.of,
      login: [...fromPattern, ...this.of.login],
      email: [...this.of.email, ...this.otherAddresses],
      name: this.of.name.slice(0, 1),
    };
    const namesOf = (sources: Template[]): string[] =>
      uniq(sources.map(({ text }) => this.file.attributes.get(plainName(text)) ?? text));
    return Object.fromEntries(FIELDS.flatMap((field) => (all[field].length > 0 ? [[field, namesOf(all[field])]] : [])));
  }

  private get isOfClients(): boolean {
    return this.of.username.length > 0 && this.of.email.length === 0 && this.file.format === 'CSV';
  }

  private isExported({ attributes }: Template): boolean {
    return attributes.every((attribute) => this.file.attributes.has(attribute));
  }

  private exported(...texts: string[]): Template[] {
    return texts.map(template).filter((source) => this.isExported(source));
  }

  /** A column that is named like the field says what it holds, whatever the settings are. */
  private ownColumn(field: Field): Template[] {
    return this.file.format === 'CSV' ? this.exported(field) : [];
  }

  private configured(name: string, ...usual: string[]): Template[] {
    const text = this.setting(name);
    const own = this.exported(...compact([text]));
    if (text && own.length === 0 && name !== 'accountFullName') this.unexported.push(text);
    return own.length > 0 ? own : this.exported(...usual);
  }

  private get listed(): string {
    const kind = this.file.format === 'CSV' ? 'columns' : 'attributes';
    return `Its ${kind} are ${listSome([...this.file.attributes.values()], quote, 40) || 'none'}`;
  }

  private requireExported(source: Template): void {
    if (!this.isExported(source))
      throw new CannotRun(`--column names ${quote(source.text)}, which is not in the file. ${this.listed}`);
  }

  private refusalWithoutLogin(): CannotRun {
    const { logins } = this.settings;
    const wanted = uniq(this.pattern?.nameAttributes ?? ['uid', 'sAMAccountName']);
    const [likely] = compact(LIKELY_LOGINS.map((name) => this.file.attributes.get(plainName(name))));
    const option =
      logins.web === 'provider'
        ? keyOption(logins, likely ?? 'COLUMN')
        : `--column ${shellWord(`login=${likely ?? 'COLUMN'}`)}`;
    return new CannotRun(
      `the file has no ${wanted.map(quote).join(' or ')}, so the login names are not known. ${this.listed}. Say which of them a login sends, with an option such as`,
      option,
    );
  }
}
