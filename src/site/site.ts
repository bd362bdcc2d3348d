// src/site opens repositories and their settings, and reads external IDs, accounts and the index.

import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { memoize, once } from 'es-toolkit';
import { gitCommand } from '../advice/git.js';
import { isOwnerOf } from '../base/files.js';
import { Advice, CannotRun, MissingObject, ReaderFailed } from '../base/messages.js';
import { FINAL_MODES, type FinalMode, isMixedCaseName, type Mode } from '../gerrit/key.js';
import { LoginSettings } from '../gerrit/login/settings.js';
import type { Note } from '../gerrit/note.js';
import { EXTERNAL_IDS_REF } from '../gerrit/refs.js';
import type { Git } from '../git/command.js';
import { type Location, repositoryAt, topDirectory } from '../git/location.js';
import type { ObjectStore } from '../git/objects.js';
import { openRepository } from '../git/open.js';
import { isWorkingClone, type Repository, remoteOf } from '../git/repository.js';
import type { RuleName } from '../rules/names.js';
import type { RuleContext } from '../rules/rule.js';
import type { Fault, Level } from '../rules/table.js';
import { Accounts } from './accounts/accounts.js';
import { type IndexOptions, NoteIndex } from './index/note-index.js';
import { NotesReader } from './notes/reader.js';
import { DEFAULT_PROJECTS, GerritConfig, projectUnder, type SpecialProject } from './settings/gerrit-config.js';
import { GerritSettings } from './settings/gerrit-settings.js';
import { loginSettingsIn, settingsSwitchOf } from './settings/login-settings.js';
import { type Overrides, readSettings, type Settings } from './settings/settings.js';

export interface SiteOptions extends Overrides {
  gerritSite?: string;
  /** The directory of a Gerrit site that is only used if it serves the repository. */
  likelySite?: string;
  /** When the index is saved after a scan. By default it is not saved, so nothing is written to the repository. */
  savesIndex?: 'always' | 'if owner';
  buildIndexInBackground?: IndexOptions['buildInBackground'];
  onProgress?: (activity: string) => void;
}

export interface Unavailable {
  unavailable: string;
}

/** An open repository, with all the settings that affect its checks. Every command and hook starts by opening one. */
export class Site {
  readonly gerrit: GerritConfig | undefined;
  /** The same as `gerrit`, but only set if this is the repository that Gerrit itself uses, and not a copy. */
  readonly servingGerrit: GerritConfig | undefined;
  readonly isServed: boolean;
  /** The Gerrit settings that checks use: those of --gerrit-config if it is given, and otherwise the site's own. */
  readonly config: GerritSettings | undefined;
  readonly logins: LoginSettings;
  readonly settings: Settings;
  readonly accounts: Accounts;
  readonly settingsSwitch = once(() => this.gerrit && this.config && settingsSwitchOf(this.gerrit, this.config));
  private readonly allowedTlds: string[];
  private readonly siblings = new Map<SpecialProject, Promise<Site | Unavailable>>();
  private readonly indexes: NoteIndex[] = [];
  /** Opens All-Users or All-Projects, once. The project is closed when this site is closed. */
  readonly sibling = memoize((project: SpecialProject) => this.openSibling(project), { cache: this.siblings });

  private constructor(
    readonly repository: Repository,
    readonly options: SiteOptions,
  ) {
    const { gerritSite, gerritConfig, likelySite } = options;
    const { gitDir } = repository.location;
    this.gerrit = gerritSite === undefined ? GerritConfig.serving(gitDir, likelySite) : new GerritConfig(gerritSite);
    this.isServed = this.gerrit?.serves(gitDir) ?? false;
    this.servingGerrit = this.isServed ? this.gerrit : undefined;
    const destination = this.gerrit && dirname(this.gerrit.path);
    this.config = gerritConfig === undefined ? this.gerrit : new GerritSettings(gerritConfig, destination);
    this.logins = this.config ? loginSettingsIn(this.config) : new LoginSettings();
    this.settings = readSettings(repository, this.config, options, this.isServed);
    this.accounts = new Accounts(this);
    this.allowedTlds = this.config?.list('sendemail', 'allowTLD').map((tld) => tld.toLowerCase()) ?? [];
  }

  static async open(location: Location, options: SiteOptions): Promise<Site> {
    const repository = await openRepository(location);
    try {
      return new Site(repository, options);
    } catch (error) {
      await repository.close();
      throw error;
    }
  }

  get dir(): string {
    return topDirectory(this.repository.location);
  }

  get mode(): Mode {
    return this.settings.mode.value;
  }

  /** True if a commit in this repository has to be pushed to reach the server. */
  get isClone(): boolean {
    return !this.isServed && (isWorkingClone(this.repository) || remoteOf(this.repository) !== undefined);
  }

  get takesDirectWrites(): boolean {
    return !this.isClone && !this.servingGerrit?.hasGlobalRefDatabase;
  }

  /** The mode of --gerrit-config, if the site has to be migrated to that mode. */
  get pendingMigrationMode(): FinalMode | undefined {
    const { servingGerrit: gerrit, config, settings } = this;
    const usesNewSettings = gerrit && config !== gerrit && settings.mode.source === config?.modeSource;
    return FINAL_MODES.find((mode) => usesNewSettings && mode === config?.mode && mode !== gerrit?.mode);
  }

  requireGit(subject = 'edits need'): Git {
    if (this.repository.git) return this.repository.git;
    const advice = 'Install git, or work in a clone on another host';
    throw new CannotRun(`${subject} the git program, which is not on the PATH. ${advice}`);
  }

  showProgress(activity: string): void {
    this.options.onProgress?.(activity);
  }

  isOn(rule: RuleName): boolean {
    return this.settings.rules[rule].value !== 'off';
  }

  /**
   * True if the note's ID depends on the mode, nobody has set the mode, and the tree does not confirm the default.
   * Moving the note to another note ID could then lock its owner out.
   */
  isModeInDoubt(note: Note | undefined, modeOfTree?: Mode): boolean {
    return (
      this.settings.mode.source === 'default' && modeOfTree !== this.mode && isMixedCaseName(note?.content.key ?? '')
    );
  }

  ruleContext(mode: Mode, accountExists: RuleContext['accountExists']): RuleContext {
    return { mode, allowedTlds: this.allowedTlds, logins: this.logins, accountExists };
  }

  severityOf(fault: Fault): Level {
    const { value, source } = this.settings.rules[fault.rule];
    return fault.isError && source === 'default' ? 'error' : value;
  }

  /** Returns where a project should be: where the settings say, in the Gerrit site, or else beside this repository. */
  projectDir(project: SpecialProject): string {
    const beside = projectUnder(dirname(this.dir), this.gerrit?.projectName(project) ?? DEFAULT_PROJECTS[project]);
    const configuredDir = project === 'allUsers' ? this.settings.allUsers.value : undefined;
    const prefersBeside = project === 'allProjects' && !this.isServed && existsSync(beside);
    return configuredDir ?? (prefersBeside ? undefined : this.gerrit?.projectDir(project)) ?? beside;
  }

  /** Opens the notes with an index of `tree`. The index is only saved if the repository has accepted that tree. */
  openNotes(tree: string, state: 'accepted' | 'proposed', store: ObjectStore = this.repository.objects): NoteIndex {
    const { location } = this.repository;
    const { savesIndex, buildIndexInBackground, onProgress } = this.options;
    const isAllowed =
      savesIndex === 'always' || (savesIndex === 'if owner' && isOwnerOf(join(location.commonDir, 'objects')));
    const options = { location, maySave: state === 'accepted' && isAllowed, buildInBackground: buildIndexInBackground };
    const index = new NoteIndex(new NotesReader(store, onProgress), tree, options);
    this.indexes.push(index);
    return index;
  }

  async close(): Promise<void> {
    for (const index of this.indexes) index.close();
    for (const sibling of await Promise.allSettled(this.siblings.values())) {
      if (sibling.status === 'fulfilled' && sibling.value instanceof Site) await sibling.value.close();
    }
    await this.repository.close();
  }

  private async openSibling(project: SpecialProject): Promise<Site | Unavailable> {
    const dir = this.projectDir(project);
    const location = repositoryAt(dir);
    if (location) return Site.open(location, { ...this.options, likelySite: this.gerrit?.dir });
    if (project === 'allProjects') return { unavailable: `All-Projects is not at ${dir}` };
    if (this.settings.allUsers.source === 'flag') throw new CannotRun(`${dir} is not a git repository`);
    return { unavailable: `All-Users is not at ${dir}. Name it with --all-users or the setting idguard.allUsers` };
  }
}

/** Returns notices about settings that conflict with each other or cannot be read. */
export function siteNotices({ config, settings: { mode, savedMode } }: Site): Advice[] {
  const notices = config?.notices.map((text) => new Advice(text)) ?? [];
  if (!config || mode.source === 'flag' || (savedMode ?? config.mode) === config.mode) return notices;
  const text = `idguard.mode is ${savedMode}, but ${config.modeSource} says that the site is ${config.mode}. idguard uses ${mode.value}`;
  return [...notices, new Advice(text)];
}

/** Git would fetch the missing objects of a partial clone one by one, but idguard turns that off. */
function explainPartialClone(site: Site, error: unknown): unknown {
  const remote = site.repository.configEntries
    .map(([name]) => /^remote\.(.+)\.partialclonefilter$/.exec(name)?.[1])
    .find(Boolean);
  if (!remote || !(error instanceof MissingObject || error instanceof ReaderFailed)) return error;
  return new CannotRun(
    `${site.dir} is a partial clone, and lacks files that idguard has to read. To fetch them all, run`,
    gitCommand(site, 'config', '--unset', `remote.${remote}.partialclonefilter`),
    gitCommand(site, 'fetch', '--refetch', remote, EXTERNAL_IDS_REF),
  );
}

export async function withSite<T>(
  location: Location,
  options: SiteOptions,
  work: (site: Site) => Promise<T>,
): Promise<T> {
  const site = await Site.open(location, options);
  try {
    return await work(site);
  } catch (error) {
    throw explainPartialClone(site, error);
  } finally {
    await site.close();
  }
}
