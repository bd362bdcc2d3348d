import { statSync } from 'node:fs';
import { isEqual } from 'es-toolkit';
import { CannotRun, hasCode, quote } from '../../base/messages.js';
import { readConfigFile, resolveConfigPath } from '../../config/file.js';
import type { Section } from '../../config/syntax.js';
import { parseBoolean, sectionsNamed, subsectionsOf, valuesOf } from '../../config/values.js';
import type { Mode } from '../../gerrit/key.js';

const MODE_SETTINGS = ['userNameCaseInsensitive', 'userNameCaseInsensitiveMigrationMode'];

type ConfigFile = { path: string; sections: Section[] };

/** The settings of a gerrit.config. Those in the secure.config beside it take precedence. */
export class GerritSettings {
  readonly mode: Mode;
  /** The file that decides the mode. */
  readonly modeSource: string;
  readonly notices: string[] = [];
  /** The file that takes precedence comes first. */
  private readonly files: ConfigFile[];

  constructor(
    readonly path: string,
    /** The directory that the file will be copied to. Its includes and secure.config are looked for there too. */
    destination?: string,
    whyMissing = `there is no file ${path}`,
  ) {
    const sections = readConfigFile(path, destination);
    if (!sections) throw new CannotRun(whyMissing);
    this.files = [this.readSecureConfig(destination), { path, sections }];
    this.mode = 'case-sensitive';
    if (this.isOn('auth', 'userNameCaseInsensitive')) {
      this.mode = this.isOn('auth', 'userNameCaseInsensitiveMigrationMode') ? 'migration' : 'case-insensitive';
    }
    this.modeSource = this.sourceOf('auth', 'userNameCaseInsensitive');
    for (const name of MODE_SETTINGS) {
      const inGerritConfig = parseBoolean(valuesOf(sections, 'auth', undefined, name).at(-1) ?? 'false');
      if (this.sourceOf('auth', name) !== path && inGerritConfig !== this.isOn('auth', name))
        this.notices.push(
          `secure.config and gerrit.config disagree about auth.${name}. Gerrit 3.14 and idguard use the value in secure.config, but Gerrit 3.5 does not. Set it only in gerrit.config`,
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

  differsFrom(other: GerritSettings, section: string, name: string): boolean {
    return !isEqual(this.list(section, name), other.list(section, name));
  }

  subsections(section: string): string[] {
    return this.files.flatMap(({ sections }) => subsectionsOf(sections, section));
  }

  /** The names of the variables in a section that has no subsection, in lower case. */
  namesIn(section: string): string[] {
    const matching = this.files.flatMap(({ sections }) => sectionsNamed(sections, section));
    return [...new Set(matching.flatMap(({ variables }) => variables.map(({ name }) => name)))];
  }

  /** The values of both files, the empty ones included. */
  everyValue(section: string, name: string): (string | undefined)[] {
    return this.files.flatMap(({ sections }) => valuesOf(sections, section, undefined, name));
  }

  /** Of a pattern or an attribute that is repeated under `[ldap]`, Gerrit takes the first value and not the last. */
  ldapValue(name: string): string | undefined {
    return this.everyValue('ldap', name).map((value) => value ?? '')[0];
  }

  /** The file that decides a setting. */
  sourceOf(section: string, name: string): string {
    const file = this.files.find(({ sections }) => valuesOf(sections, section, undefined, name).length > 0);
    return file?.path ?? this.path;
  }

  isOn(section: string, name: string): boolean {
    const value = this.get(section, name) ?? 'false';
    const flag = parseBoolean(value);
    if (flag !== undefined) return flag;
    throw new CannotRun(
      `${this.sourceOf(section, name)}: ${section}.${name} is ${quote(value)}; expected true or false`,
    );
  }

  /** When a file that decides the mode was last changed, in milliseconds since 1970. */
  get changedAt(): number {
    const paths = [this.path, ...MODE_SETTINGS.map((name) => this.sourceOf('auth', name))];
    return Math.max(...paths.map((path) => statSync(path).mtimeMs));
  }

  private readSecureConfig(destination: string | undefined): ConfigFile {
    const path = resolveConfigPath(this.path, 'secure.config', destination);
    try {
      return { path, sections: readConfigFile(path) ?? [] };
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
      this.notices.push(
        `you do not have permission to read ${path}. Any settings in it would override those of gerrit.config`,
      );
      return { path, sections: [] };
    }
  }
}
