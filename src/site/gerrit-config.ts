import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { uniq } from 'es-toolkit';
import { CannotRun, hasCode } from '../base/errors.js';
import { ifPresent, realPath } from '../base/files.js';
import { quote } from '../base/text.js';
import { readConfigFile } from '../config/file.js';
import type { Section } from '../config/syntax.js';
import { parseBoolean, subsectionsOf, valuesOf } from '../config/values.js';
import { NAME_SCHEMES, type NameScheme } from '../gerrit/key.js';
import type { Mode } from '../gerrit/mode.js';
import { GERRIT_HOOK_SETTINGS, type GerritHook } from './hook-kinds.js';

export const DEFAULT_PROJECTS = { allUsers: 'All-Users', allProjects: 'All-Projects' } as const;
export type Project = keyof typeof DEFAULT_PROJECTS;
export const PROJECTS = Object.keys(DEFAULT_PROJECTS) as Project[];

const configPathOf = (dir: string): string => join(dir, 'etc', 'gerrit.config');

export const isGerritSite = (dir: string): boolean => existsSync(configPathOf(dir));

/** Where a project lies under a directory. Gerrit takes it with or without the suffix. */
export function projectUnder(basePath: string, name: string): string {
  const plain = join(basePath, name);
  return !existsSync(`${plain}.git`) && existsSync(plain) ? plain : `${plain}.git`;
}

/** A site's gerrit.config, with its secure.config laid over it. */
export class GerritConfig {
  readonly dir: string;
  readonly path: string;
  readonly mode: Mode;
  /** The file that decides the mode. */
  readonly modeSource: string;
  readonly notices: string[] = [];
  /** The one that wins comes first. */
  private readonly files: { path: string; sections: Section[] }[];

  constructor(dir: string) {
    this.dir = resolve(dir);
    this.path = configPathOf(this.dir);
    const sections = readConfigFile(this.path);
    if (!sections) throw new CannotRun(`${this.dir} is not a Gerrit site: it has no etc/gerrit.config`);
    this.files = [this.readSecureConfig(), { path: this.path, sections }];
    this.mode = 'case-sensitive';
    if (this.isOn('auth', 'userNameCaseInsensitive')) {
      this.mode = this.isOn('auth', 'userNameCaseInsensitiveMigrationMode') ? 'migration' : 'case-insensitive';
    }
    this.modeSource = this.sourceOf('auth', 'userNameCaseInsensitive');
  }

  list(section: string, name: string, subsection?: string): string[] {
    const values = this.files.map(({ sections }) => valuesOf(sections, section, subsection, name));
    return (values.find((some) => some.length > 0) ?? []).filter((value) => value !== undefined);
  }

  get(section: string, name: string, subsection?: string): string | undefined {
    return this.list(section, name, subsection).at(-1);
  }

  get lowerCasedSchemes(): NameScheme[] {
    const authType = this.get('auth', 'type')?.toUpperCase() ?? '';
    const lowersUsernames = this.isOn('auth', 'userNameToLowerCase');
    const lowersWebLogins =
      (lowersUsernames && authType.startsWith('HTTP')) ||
      (authType.includes('LDAP') && this.isOn('ldap', 'localUsernameToLowerCase'));
    return NAME_SCHEMES.filter((scheme) => (scheme === 'username' ? lowersUsernames : lowersWebLogins));
  }

  projectName(project: Project): string {
    return this.get('gerrit', project) || DEFAULT_PROJECTS[project];
  }

  /** Of the `[repository]` sections that match the name, the longest decides. */
  projectDir(project: Project): string {
    const name = this.projectName(project);
    const [pattern] = this.files
      .flatMap(({ sections }) => subsectionsOf(sections, 'repository'))
      .filter((each) => each === name || (each.endsWith('*') && name.startsWith(each.slice(0, -1))))
      .sort((left, right) => right.length - left.length);
    const ownPath = pattern && this.get('repository', 'basePath', pattern);
    return projectUnder(ownPath ? resolve(this.dir, ownPath) : this.basePath, name);
  }

  /** True if this is one of the site's own repositories. */
  serves(gitDir: string): boolean {
    const real = realPath(gitDir);
    return (
      real.startsWith(realPath(this.basePath) + sep) ||
      PROJECTS.some((each) => realPath(this.projectDir(each)) === real)
    );
  }

  hookPath(hook: GerritHook): string {
    return resolve(
      this.dir,
      this.get('hooks', 'path') || 'hooks',
      this.get('hooks', GERRIT_HOOK_SETTINGS[hook]) || hook,
    );
  }

  hasPlugin(name: string): boolean {
    const jars = ifPresent(() => readdirSync(join(this.dir, 'plugins'))) ?? [];
    return jars.some((jar) => jar === `${name}.jar` || (jar.startsWith(`${name}-`) && jar.endsWith('.jar')));
  }

  private get basePath(): string {
    return resolve(this.dir, this.get('gerrit', 'basePath') || 'git');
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
    const path = join(this.dir, 'etc', 'secure.config');
    try {
      return { path, sections: readConfigFile(path) ?? [] };
    } catch (error) {
      if (!hasCode(error, 'EACCES')) throw error;
      this.notices.push(`this user may not read ${path}, whose settings would override those of gerrit.config`);
      return { path, sections: [] };
    }
  }
}

/** The site that serves a repository: the one in GERRIT_SITE, or one in a directory above. */
export function findGerritConfig(gitDir: string, likelyDir = process.env.GERRIT_SITE): GerritConfig | undefined {
  const candidates = likelyDir ? [likelyDir] : [];
  for (const start of [gitDir, realPath(gitDir)]) {
    for (let dir = start; dir !== dirname(dir); dir = dirname(dir)) candidates.push(dirname(dir));
  }
  for (const candidate of uniq(candidates).filter(isGerritSite)) {
    const config = new GerritConfig(candidate);
    if (config.serves(gitDir)) return config;
  }
  return undefined;
}
