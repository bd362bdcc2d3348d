import { Advice } from '../../base/advice.js';
import { readGroups } from '../../check/notes-check.js';
import { isMixedCaseName } from '../../gerrit/key.js';
import { MODES, type Mode } from '../../gerrit/mode.js';
import { ModeEvidence } from '../../gerrit/mode-evidence.js';
import { groupHashes } from '../../site/index/hashes.js';
import type { NoteIndex } from '../../site/index/note-index.js';
import { publishedBase } from '../../site/published.js';
import type { Site } from '../../site/site.js';
import type { Tip } from '../../site/tip.js';
import { actionsOfAllItems } from '../action.js';
import { isRepair, migrationOf } from '../needs.js';
import type { EditRequest } from '../request.js';
import { loadNamed } from './notes.js';

/** Note ids are hashes, so the first names of a tree are a fair sample. */
const NAMES_SAMPLED = 200;

export interface ModeChoice {
  /** Undefined if nobody set it and the tree does not tell. */
  mode: Mode | undefined;
  /** Where the mode is unknown, either id passes. */
  judgedBy: Mode;
  /** The mode in which people log in before the edit. */
  current: Mode;
  notices: Advice[];
}

export const inMode = (mode: Mode, ...notices: Advice[]): ModeChoice => ({
  mode,
  judgedBy: mode,
  current: mode,
  notices,
});

export const MODE_IS_NEEDED = `the result depends on whether the site's usernames are case-sensitive. No mode is set, and the stored external IDs do not show it. Add --mode with one of ${MODES.join(', ')}, or set idguard.mode`;

/** An edit with more items is taken to depend on the mode, because finding out would take longer than the sample. */
const MOST_ITEMS_EXAMINED = 1000;

async function dependsOnMode(index: NoteIndex, { actions }: EditRequest): Promise<boolean> {
  if (actions.items > MOST_ITEMS_EXAMINED || isRepair(actions.common)) return true;
  const needs = actionsOfAllItems(actions).map((action) => action.needs);
  if (needs.some(({ keys = [] }) => keys.some(isMixedCaseName))) return true;
  const named = await loadNamed(index, needs);
  const near = await readGroups({ index }, index.tree, groupHashes(named));
  return [...named, ...near].some(({ content }) => isMixedCaseName(content.key ?? ''));
}

/** What is not pushed yet may be the very slip, and does not count. */
async function modeOfTree(site: Site, tip: Tip, { reader }: NoteIndex): Promise<ModeChoice> {
  const { tree } = (await publishedBase(site, tip)) ?? tip.commit;
  const evidence = new ModeEvidence();
  for await (const notes of reader.scan(tree, ({ content }) => isMixedCaseName(content.key ?? ''))) {
    for (const note of notes) evidence.observe(note);
    if (evidence.total >= NAMES_SAMPLED) break;
  }
  const { mode } = evidence;
  if (!mode) return { mode, judgedBy: 'migration', current: 'migration', notices: [] };
  return inMode(mode, new Advice(`no mode is set, so idguard assumes ${mode}: ${evidence.describe(mode)}`));
}

/** The mode in which notes are edited: the one that is set, or else the one for which mixed-case names are filed. */
export async function chooseMode(site: Site, tip: Tip, index: NoteIndex, request: EditRequest): Promise<ModeChoice> {
  const { gerrit, config, settings } = site;
  const isSet = settings.mode.source !== 'default';
  // Notes that were filed for the settings to come would be lost to the Gerrit that is there.
  const real = gerrit && site.isServed && settings.mode.source === config?.modeSource ? gerrit.mode : site.mode;
  const target = migrationOf(request.actions.common);
  if (target) return { ...inMode('migration'), current: isSet && real !== target ? real : 'migration' };
  if (real !== site.mode)
    return inMode(
      real,
      new Advice(
        `external IDs are stored for the site's current mode, ${real}, and not for the mode in --gerrit-config`,
      ),
    );
  return isSet || !(await dependsOnMode(index, request)) ? inMode(site.mode) : modeOfTree(site, tip, index);
}
