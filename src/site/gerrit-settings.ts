import { dirname, join } from 'node:path';
import { uniq } from 'es-toolkit';
import { CannotRun, hasCode } from '../base/errors.js';
import { quote } from '../base/text.js';
import { readConfigFile } from '../config/file.js';
import type { Section } from '../config/syntax.js';
import { parseBoolean, subsectionsOf, valuesOf } from '../config/values.js';
import { HTTP_POLICIES, type LoginSettings } from '../gerrit/login/settings.js';
import type { Mode } from '../gerrit/mode.js';

const WEB_LOGINS: Record<string, LoginSettings['web']> = {
  LDAP: 'form',
  LDAP_BIND: 'form',
  CLIENT_SSL_CERT_LDAP: 'form',
  HTTP: 'header',
  HTTP_LDAP: 'header',
  OAUTH: 'provider',
  OPENID: 'provider',
  OPENID_SSO: 'provider',
};
const USUAL_HTTP_POLICIES: Record<string, string> = { LDAP: 'LDAP', LDAP_BIND: 'LDAP', OAUTH: 'OAUTH' };
const LOGIN_ATTRIBUTE = /^(\$\{)?(uid|sAMAccountName)\}?$/i;

/** A gerrit.config, with the secure.config beside it laid over it. */
export class GerritSettings {
  readonly mode: Mode;
  /** The file that decides the mode. */
  readonly modeSource: string;
  readonly notices: string[] = [];
  /** The one that wins comes first. */
  private readonly files: { path: string; sections: Section[] }[];

  constructor(
    readonly path: string,
    whyMissing = `there is no file ${path}`,
  ) {
    const sections = readConfigFile(path);
    if (!sections) throw new CannotRun(whyMissing);
    this.files = [this.readSecureConfig(), { path, sections }];
    this.mode = 'case-sensitive';
    if (this.isOn('auth', 'userNameCaseInsensitive')) {
      this.mode = this.isOn('auth', 'userNameCaseInsensitiveMigrationMode') ? 'migration' : 'case-insensitive';
    }
    this.modeSource = this.sourceOf('auth', 'userNameCaseInsensitive');
    for (const name of ['userNameCaseInsensitive', 'userNameCaseInsensitiveMigrationMode']) {
      const own = parseBoolean(valuesOf(sections, 'auth', undefined, name).at(-1) ?? 'false');
      if (this.sourceOf('auth', name) !== path && own !== this.isOn('auth', name))
        this.notices.push(
          `secure.config and gerrit.config differ on auth.${name}. Gerrit 3.14 and idguard go by secure.config, and Gerrit 3.5 does not. Set it in gerrit.config only`,
        );
    }
  }

  list(section: string, name: string, subsection?: string): string[] {
    const values = this.files.map(({ sections }) => valuesOf(sections, section, subsection, name));
    return (values.find((some) => some.length > 0) ?? []).filter((value) => value !== undefined);
  }

  get(section: string, name: string, subsection?: string): string | undefined {
    return this.list(section, name, subsection).at(-1);
  }

  subsections(section: string): string[] {
    return this.files.flatMap(({ sections }) => subsectionsOf(sections, section));
  }

  get logins(): LoginSettings {
    const type = this.enumValue('type') ?? '';
    const asksDirectory = type.includes('LDAP');
    const policy = this.enumValue('gitBasicAuthPolicy') ?? USUAL_HTTP_POLICIES[type];
    return {
      web: WEB_LOGINS[type] ?? 'header',
      isAssumed: WEB_LOGINS[type] === undefined,
      asksDirectory,
      httpPolicy: HTTP_POLICIES.find((each) => each === policy) ?? 'HTTP',
      lowerCasesNames: this.isOn('auth', 'userNameToLowerCase'),
      lowerCasesDirectoryNames: asksDirectory && this.isOn('ldap', 'localUsernameToLowerCase'),
      directoryUsername: asksDirectory ? this.directoryUsername : 'login name',
      activatesAccounts: asksDirectory && this.isOn('auth', 'autoUpdateAccountActiveStatus'),
      providerSchemes: uniq(this.subsections('plugin').flatMap((name) => /[a-z\d]+-oauth$/.exec(name)?.[0] ?? [])),
    };
  }

  private get directoryUsername(): LoginSettings['directoryUsername'] {
    // Unlike for other settings, Gerrit takes the first value. `name =` has one that is undefined here.
    const values = this.files.flatMap(({ sections }) => valuesOf(sections, 'ldap', undefined, 'accountSshUserName'));
    if (values.length === 0 || LOGIN_ATTRIBUTE.test(values[0] ?? '')) return 'login name';
    return values[0] ? 'other attribute' : 'none';
  }

  private enumValue(name: string): string | undefined {
    return this.get('auth', name)?.toUpperCase().replace(/[ -]/g, '_');
  }

  private sourceOf(section: string, name: string): string {
    return (
      this.files.find(({ sections }) => valuesOf(sections, section, undefined, name).length > 0)?.path ?? this.path
    );
  }

  private isOn(section: string, name: string): boolean {
    const value = this.get(section, name) ?? 'false';
    const flag = parseBoolean(value);
    if (flag !== undefined) return flag;
    throw new CannotRun(
      `${this.sourceOf(section, name)}: ${section}.${name} is ${quote(value)}; expected true or false`,
    );
  }

  private readSecureConfig(): { path: string; sections: Section[] } {
    const path = join(dirname(this.path), 'secure.config');
    try {
      return { path, sections: readConfigFile(path) ?? [] };
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
      this.notices.push(`this user may not read ${path}, whose settings would override those of gerrit.config`);
      return { path, sections: [] };
    }
  }
}
