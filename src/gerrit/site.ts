import { existsSync } from 'node:fs';
import { dirname, join, resolve, sep } from 'node:path';
import { CannotRun } from '../errors.js';
import { realPath } from '../files.js';
import { quote } from '../text.js';
import { readConfigFile } from './config-file.js';
import { parseBoolean, valuesOf } from './config-values.js';
import type { Mode } from './mode.js';

const HOOK_SETTINGS = {
  'ref-update': 'refUpdateHook',
  'commit-received': 'commitReceivedHook',
  submit: 'submitHook',
} as const;

export type GerritHook = keyof typeof HOOK_SETTINGS;
export const GERRIT_HOOKS = Object.keys(HOOK_SETTINGS) as GerritHook[];

export const DEFAULT_PROJECTS = { allUsers: 'All-Users', allProjects: 'All-Projects' } as const;
export type Project = keyof typeof DEFAULT_PROJECTS;

export interface Site {
  dir: string;
  configPath: string;
  mode: Mode;
  allowedTlds: string[];
  basePath: string;
  allUsers: string;
  allProjects: string;
  hookPath: (hook: GerritHook) => string;
}

const configPathOf = (dir: string): string => join(dir, 'etc', 'gerrit.config');

export const isSite = (dir: string): boolean => existsSync(configPathOf(dir));

export function readSite(siteDir: string): Site {
  const dir = resolve(siteDir);
  const configPath = configPathOf(dir);
  const sections = readConfigFile(configPath);
  if (!sections) throw new CannotRun(`${dir} is not a Gerrit site: it has no etc/gerrit.config`);

  const setting = (section: string, name: string): string | undefined =>
    valuesOf(sections, section, undefined, name).at(-1);
  const isOn = (name: string): boolean => {
    const value = setting('auth', name) ?? 'false';
    const flag = parseBoolean(value);
    if (flag === undefined)
      throw new CannotRun(`${configPath}: auth.${name} is ${quote(value)}; expected true or false`);
    return flag;
  };

  let mode: Mode = 'case-sensitive';
  if (isOn('userNameCaseInsensitive')) {
    mode = isOn('userNameCaseInsensitiveMigrationMode') ? 'migration' : 'case-insensitive';
  }
  const hooksDir = resolve(dir, setting('hooks', 'path') || 'hooks');
  return {
    dir,
    configPath,
    mode,
    allowedTlds: valuesOf(sections, 'sendemail', undefined, 'allowTLD').flatMap((tld) => tld?.toLowerCase() ?? []),
    basePath: resolve(dir, setting('gerrit', 'basePath') || 'git'),
    allUsers: setting('gerrit', 'allUsers') || DEFAULT_PROJECTS.allUsers,
    allProjects: setting('gerrit', 'allProjects') || DEFAULT_PROJECTS.allProjects,
    hookPath: (hook) => resolve(hooksDir, setting('hooks', HOOK_SETTINGS[hook]) || hook),
  };
}

/** Where a project lies under a directory. Gerrit takes it with or without the suffix. */
export function projectDir(basePath: string, project: string): string {
  const plain = join(basePath, project);
  return !existsSync(`${plain}.git`) && existsSync(plain) ? plain : `${plain}.git`;
}

/** The site that serves a repository: the one in GERRIT_SITE, or one in a directory above. */
export function findSite(gitDir: string): Site | undefined {
  const candidates = process.env.GERRIT_SITE ? [process.env.GERRIT_SITE] : [];
  for (let dir = gitDir; dir !== dirname(dir); dir = dirname(dir)) candidates.push(dirname(dir));
  for (const candidate of candidates.filter(isSite)) {
    const site = readSite(candidate);
    if (realPath(gitDir).startsWith(realPath(site.basePath) + sep)) return site;
  }
  return undefined;
}
