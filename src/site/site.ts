import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Advice } from '../base/advice.js';
import { CannotRun } from '../base/errors.js';
import { isOwnerOf } from '../base/files.js';
import { isMixedCaseName } from '../gerrit/key.js';
import { ASSUMED_LOGINS, type LoginSettings } from '../gerrit/login/settings.js';
import type { Mode } from '../gerrit/mode.js';
import type { Note } from '../gerrit/note.js';
import { type Location, repositoryAt, topDirectory } from '../git/location.js';
import type { ObjectStore } from '../git/objects.js';
import { openRepository } from '../git/open.js';
import { isWorkingClone, type Repository, remoteOf } from '../git/repository.js';
import type { Fault } from '../rules/faults.js';
import type { Level, RuleName } from '../rules/table.js';
import { type IndexOptions, NoteIndex } from './index/note-index.js';
import { NotesReader } from './notes/reader.js';
import {
  DEFAULT_PROJECTS,
  findGerritConfig,
  GerritConfig,
  projectUnder,
  type SpecialProject,
} from './settings/gerrit-config.js';
import { GerritSettings } from './settings/gerrit-settings.js';
import { loginSettingsIn } from './settings/login-settings.js';
import { type Overrides, readSettings, type Settings } from './settings/settings.js';

export interface SiteOptions extends Overrides {
  gerritSite?: string;
  /** A site to go by only if it serves the repository. */
  likelySite?: string;
  /** Who keeps the index of a scan. By default nobody, and the repository stays untouched. */
  savesIndex?: 'always' | 'if owner';
  buildIndexApart?: IndexOptions['buildApart'];
  onProgress?: (activity: string) => void;
}

export interface Unavailable {
  unavailable: string;
}

/** An open repository, with everything that bears on its verdicts. Every command and hook starts from one. */
export class Site {
  readonly gerrit: GerritConfig | undefined;
  /** The settings that verdicts go by: the site's own, unless others are given. */
  readonly config: GerritSettings | undefined;
  readonly logins: LoginSettings;
  readonly settings: Settings;
  private readonly siblings = new Map<SpecialProject, Promise<Site | Unavailable>>();
  private readonly indexes: NoteIndex[] = [];

  private constructor(
    readonly repository: Repository,
    readonly options: SiteOptions,
  ) {
    const { gerritSite, gerritConfig, likelySite } = options;
    this.gerrit =
      gerritSite === undefined
        ? findGerritConfig(repository.location.gitDir, likelySite)
        : new GerritConfig(gerritSite);
    const destination = this.gerrit && dirname(this.gerrit.path);
    this.config = gerritConfig === undefined ? this.gerrit : new GerritSettings(gerritConfig, { destination });
    this.logins = this.config ? loginSettingsIn(this.config) : ASSUMED_LOGINS;
    this.settings = readSettings(repository, this.config, options);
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

  /** True of the very repository that Gerrit uses. */
  get isServed(): boolean {
    return this.gerrit?.serves(this.repository.location.gitDir) ?? false;
  }

  /** True where a commit reaches the server only by a push. */
  get isClone(): boolean {
    return !this.isServed && (isWorkingClone(this.repository) || remoteOf(this.repository) !== undefined);
  }

  showProgress(activity: string): void {
    this.options.onProgress?.(activity);
  }

  isOn(rule: RuleName): boolean {
    return this.settings.rules[rule].value !== 'off';
  }

  /** Refiling a mixed-case name by a mode that nobody set, and that the tree does not bear out, could lock its owner out. */
  isModeInDoubt(note: Note | undefined, modeOfTree?: Mode): boolean {
    return (
      this.settings.mode.source === 'default' && modeOfTree !== this.mode && isMixedCaseName(note?.content.key ?? '')
    );
  }

  severityOf(fault: Fault): Level {
    const { value, source } = this.settings.rules[fault.rule];
    return fault.isError && source === 'default' ? 'error' : value;
  }

  /** Where one of the two projects should be: where the settings say, in the site, or else beside this repository. */
  projectDir(project: SpecialProject): string {
    const beside = projectUnder(dirname(this.dir), this.gerrit?.projectName(project) ?? DEFAULT_PROJECTS[project]);
    const named = project === 'allUsers' ? this.settings.allUsers.value : undefined;
    const prefersBeside = project === 'allProjects' && !this.isServed && existsSync(beside);
    return named ?? (prefersBeside ? undefined : this.gerrit?.projectDir(project)) ?? beside;
  }

  /** The other project. It is closed with this one. */
  sibling(project: SpecialProject): Promise<Site | Unavailable> {
    const sibling = this.siblings.get(project) ?? this.openSibling(project);
    this.siblings.set(project, sibling);
    return sibling;
  }

  /** Reads notes, with the help of an index of `tree`. Only the index of a tree that the repository has accepted is saved. */
  openNotes(tree: string, state: 'accepted' | 'proposed', store: ObjectStore = this.repository.objects): NoteIndex {
    const { location } = this.repository;
    const { savesIndex, buildIndexApart, onProgress } = this.options;
    const isAllowed =
      savesIndex === 'always' || (savesIndex === 'if owner' && isOwnerOf(join(location.commonDir, 'objects')));
    const options = { location, maySave: state === 'accepted' && isAllowed, buildApart: buildIndexApart };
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

/** What there is to say about where the settings come from. */
export function siteNotices({ config: gerrit, settings: { mode } }: Site): Advice[] {
  const notices = gerrit?.notices.map((text) => new Advice(text)) ?? [];
  if (!gerrit || mode.source !== 'git config' || mode.value === gerrit.mode) return notices;
  return [
    ...notices,
    new Advice(
      `idguard.mode is ${mode.value}. That overrides ${gerrit.modeSource}, which says that the site is ${gerrit.mode}`,
    ),
  ];
}
