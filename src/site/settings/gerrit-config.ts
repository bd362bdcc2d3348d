import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { uniq } from 'es-toolkit';
import { ifPresent, pathAndAncestors, realPath } from '../../base/files.js';
import { CannotRun } from '../../base/messages.js';
import { readConfigFile } from '../../config/file.js';
import { parseBoolean, valuesOf } from '../../config/values.js';
import { GerritSettings } from './gerrit-settings.js';
import { GERRIT_HOOK_SETTINGS, type GerritHook } from './hook-kinds.js';

export const DEFAULT_PROJECTS = { allUsers: 'All-Users', allProjects: 'All-Projects' } as const;
export type SpecialProject = keyof typeof DEFAULT_PROJECTS;
export const PROJECTS = Object.keys(DEFAULT_PROJECTS) as SpecialProject[];

const configPathOf = (dir: string): string => join(dir, 'etc', 'gerrit.config');

export const isGerritSite = (dir: string): boolean => existsSync(configPathOf(dir));

/** Returns a project's directory under `basePath`. Gerrit accepts it with or without the suffix `.git`. */
export function projectUnder(basePath: string, name: string): string {
  const plain = join(basePath, name);
  return !existsSync(`${plain}.git`) && existsSync(plain) ? plain : `${plain}.git`;
}

/** A Gerrit site's settings, and the paths of its projects, hooks and plugins. */
export class GerritConfig extends GerritSettings {
  readonly dir: string;

  constructor(dir: string) {
    super(configPathOf(resolve(dir)), undefined, `${resolve(dir)} is not a Gerrit site: it has no etc/gerrit.config`);
    this.dir = resolve(dir);
  }

  /** The site that serves a repository: the one in GERRIT_SITE, or one in a directory above. */
  static serving(gitDir: string, likelyDir = process.env.GERRIT_SITE): GerritConfig | undefined {
    const above = [gitDir, realPath(gitDir)].flatMap((start) => pathAndAncestors(dirname(start)));
    const candidates = likelyDir ? [likelyDir, ...above] : above;
    for (const candidate of uniq(candidates).filter(isGerritSite)) {
      const config = new GerritConfig(candidate);
      if (config.serves(gitDir)) return config;
    }
    return undefined;
  }

  projectName(project: SpecialProject): string {
    return this.get('gerrit', project) || DEFAULT_PROJECTS[project];
  }

  /** Of the `[repository]` sections that match the name, the longest decides. */
  projectDir(project: SpecialProject): string {
    const name = this.projectName(project);
    const [pattern] = this.subsections('repository')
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
    const name = this.get('hooks', GERRIT_HOOK_SETTINGS[hook]) || hook;
    return resolve(this.dir, this.get('hooks', 'path') || 'hooks', name);
  }

  /** Reads a setting from another file in etc/, such as jgit.config, which JGit uses as the system's git config. */
  settingIn(file: string, section: string, name: string): string | undefined {
    return valuesOf(readConfigFile(join(this.dir, 'etc', file)) ?? [], section, undefined, name).at(-1);
  }

  /** `container.slave` is the older name of the setting. */
  get isReplica(): boolean {
    return this.isOn('container', 'replica') || this.isOn('container', 'slave');
  }

  /** The names of the jars in a directory of the site. */
  jarsIn(directory: string): string[] {
    return (ifPresent(() => readdirSync(join(this.dir, directory))) ?? []).filter((name) => name.endsWith('.jar'));
  }

  hasPlugin(name: string): boolean {
    return this.jarsIn('plugins').some((jar) => jar === `${name}.jar` || jar.startsWith(`${name}-`));
  }

  hasDbModule(pattern: RegExp): boolean {
    return this.list('gerrit', 'installDbModule').some((name) => pattern.test(name));
  }

  /** With a global ref database, Gerrit can no longer write a ref that was moved on disk. */
  get hasGlobalRefDatabase(): boolean {
    const isEnabledIn = (file: string, byDefault: boolean): boolean =>
      parseBoolean(this.settingIn(file, 'ref-database', 'enabled') ?? String(byDefault)) !== false;
    return (
      (this.hasDbModule(/\bmultisite\.GitModule$/) && isEnabledIn('multi-site.config', true)) ||
      (this.hasDbModule(/\bhighavailability\.ValidationModule$/) && isEnabledIn('high-availability.config', false))
    );
  }

  /** The directories that hold the site's projects. */
  get basePaths(): string[] {
    const others = this.subsections('repository').flatMap(
      (pattern) => this.get('repository', 'basePath', pattern) ?? [],
    );
    return uniq([this.basePath, ...others.map((path) => resolve(this.dir, path))]);
  }

  private get basePath(): string {
    return resolve(this.dir, this.get('gerrit', 'basePath') || 'git');
  }
}

/** Returns the site for a command without a repository: the site that it runs in, or the one in GERRIT_SITE. */
export function impliedSite(workingDir: string): string | undefined {
  const cwdSite = pathAndAncestors(resolve(workingDir)).find(isGerritSite);
  if (!process.env.GERRIT_SITE) return cwdSite;
  const envSite = resolve(process.env.GERRIT_SITE);
  if (!isGerritSite(envSite))
    throw new CannotRun(`GERRIT_SITE is ${envSite}, but that directory has no etc/gerrit.config`);
  if (cwdSite === undefined || realPath(cwdSite) === realPath(envSite)) return envSite;
  throw new CannotRun(
    `the current directory is in the site ${cwdSite}, but GERRIT_SITE is ${envSite}. Choose one with --gerrit-site`,
  );
}
