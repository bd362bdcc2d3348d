import { gitCommandIn } from '../../advice/git.js';
import { Advice } from '../../base/advice.js';
import { readGroups } from '../../check/notes-check.js';
import { isMixedCaseName } from '../../gerrit/key.js';
import { type FinalMode, MODES, type Mode } from '../../gerrit/mode.js';
import { ModeEvidence } from '../../gerrit/mode-evidence.js';
import { groupHashes } from '../../site/index/hashes.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import { NotesReader } from '../../site/notes/reader.js';
import { publishedBase } from '../../site/published.js';
import type { Site } from '../../site/site.js';
import type { Tip } from '../../site/tip.js';
import { type ActionList, actionsOfAllItems } from '../action.js';
import { isRepair } from '../needs.js';
import { Refusal } from '../refusal.js';
import { loadNamed } from './notes.js';

/** Note IDs are hashes, so the first names in a tree are a random sample. */
const NAMES_SAMPLED = 200;

export interface ModeChoice {
  /** The mode that the actions run in. Undefined if no mode is set, and the stored notes do not show one. */
  forActions: Mode | undefined;
  /** The mode that the rules use. If `forActions` is unknown, this is `migration`, which accepts either note ID. */
  forRules: Mode;
  /** The mode in which people log in before the edit. If that is not known, this is `migration` too. */
  beforeEdit: Mode;
  notices: Advice[];
}

export const inMode = (mode: Mode, ...notices: Advice[]): ModeChoice => ({
  forActions: mode,
  forRules: mode,
  beforeEdit: mode,
  notices,
});

export const MODE_IS_NEEDED = `the result depends on whether the site's usernames are case-sensitive. No mode is set, and the stored external IDs do not show it. Add --mode with one of ${MODES.join(', ')}, or set idguard.mode`;

/** An edit with more items is assumed to depend on the mode, because checking would take longer than sampling. */
const MAX_ITEMS_EXAMINED = 1000;

/** False if no name that the actions touch has a capital letter, so that the note IDs are the same in every mode. */
export async function dependsOnMode(index: NoteIndex, actions: ActionList): Promise<boolean> {
  if (actions.itemCount > MAX_ITEMS_EXAMINED || isRepair(actions.common)) return true;
  const needs = actionsOfAllItems(actions).map((action) => action.needs);
  if (needs.some(({ keys = [] }) => keys.some(isMixedCaseName))) return true;
  const named = await loadNamed(index, needs);
  const { notes: related } = await readGroups(index, index.tree, groupHashes(named));
  return [...named, ...related].some(({ content }) => isMixedCaseName(content.key ?? ''));
}

/** Samples the stored notes for their mode. Unpushed commits are ignored, because they may have the wrong note IDs. */
export async function modeEvidenceAt(site: Site, tip: Tip): Promise<ModeEvidence> {
  const { tree } = (await publishedBase(site, tip)) ?? tip.commit;
  const evidence = new ModeEvidence();
  const reader = new NotesReader(site.repository.objects, site.options.onProgress);
  for await (const notes of reader.scan(tree, ({ content }) => isMixedCaseName(content.key ?? ''))) {
    for (const note of notes) evidence.observe(note);
    if (evidence.total >= NAMES_SAMPLED) break;
  }
  return evidence;
}

async function modeOfTree(site: Site, tip: Tip): Promise<ModeChoice> {
  const evidence = await modeEvidenceAt(site, tip);
  const { mode } = evidence;
  if (!mode) return { forActions: undefined, forRules: 'migration', beforeEdit: 'migration', notices: [] };
  return inMode(mode, new Advice(`no mode is set, so idguard assumes ${mode}: ${evidence.describe(mode)}`));
}

/** Refuses an edit of a site's own repository if a saved or given mode contradicts the site's gerrit.config. */
export function requireModeOfSite(site: Site): void {
  const { gerrit, options, settings } = site;
  if (!gerrit || !site.isServed) return;
  const fact = `but ${gerrit.modeSource} says that the site is ${gerrit.mode}`;
  if ((options.mode ?? gerrit.mode) !== gerrit.mode)
    throw new Refusal(`--mode is ${options.mode}, ${fact}. Leave the option out`);
  if ((settings.savedMode ?? gerrit.mode) !== gerrit.mode)
    throw new Refusal(
      `idguard.mode is ${settings.savedMode}, ${fact}. If gerrit.config is right, remove the setting`,
      gitCommandIn(site, 'config', '--unset', 'idguard.mode'),
    );
}

export interface ModeQuestion {
  migratesTo: FinalMode | undefined;
  /** Only called if no mode is set. If it returns false, the stored notes are not searched for one. */
  dependsOnMode(index: NoteIndex): Promise<boolean>;
}

/** Chooses the mode to edit in: the mode that is set, or else the one that the note IDs of mixed-case names show. */
export async function chooseMode(site: Site, tip: Tip, index: NoteIndex, question: ModeQuestion): Promise<ModeChoice> {
  const { gerrit, config, settings } = site;
  const isSet = settings.mode.source !== 'default';
  // --gerrit-config may have future settings. The site's Gerrit would not find notes that were stored for those.
  const actualMode = gerrit && site.isServed && settings.mode.source === config?.modeSource ? gerrit.mode : site.mode;
  const target = question.migratesTo;
  if (target) return { ...inMode('migration'), beforeEdit: isSet && actualMode !== target ? actualMode : 'migration' };
  if (actualMode !== site.mode)
    return inMode(
      actualMode,
      new Advice(
        `external IDs are stored for the site's current mode, ${actualMode}, and not for the mode in --gerrit-config`,
      ),
    );
  return isSet || !(await question.dependsOnMode(index)) ? inMode(site.mode) : modeOfTree(site, tip);
}
