import { gitCommandIn } from '../../advice/git.js';
import { Advice } from '../../base/messages.js';
import { isMixedCaseName, MODES } from '../../gerrit/key.js';
import { ModeEvidence } from '../../gerrit/mode-evidence.js';
import { NotesReader } from '../../site/notes/reader.js';
import type { Site } from '../../site/site.js';
import { publishedBase, type Tip } from '../../site/tip.js';
import { Refusal } from '../refusal.js';
import { inMode, type ModeChoice, type OpenSite } from './open.js';

/** Note IDs are hashes, so the first names in a tree are a random sample. */
const NAMES_SAMPLED = 200;

export const MODE_IS_NEEDED = `the result depends on whether the site's usernames are case-sensitive. No mode is set, and the stored external IDs do not show it. Add --mode with one of ${MODES.join(', ')}, or set idguard.mode`;

/** Samples the stored notes for their mode. Unpushed commits are ignored, because they may have the wrong note IDs. */
export async function modeEvidenceAt(tip: Tip): Promise<ModeEvidence> {
  const { tree } = (await publishedBase(tip)) ?? tip.commit;
  const evidence = new ModeEvidence();
  const reader = new NotesReader(tip.site.repository.objects, tip.site.options.onProgress);
  for await (const notes of reader.scan(tree, ({ content }) => isMixedCaseName(content.key ?? ''))) {
    for (const note of notes) evidence.observe(note);
    if (evidence.total >= NAMES_SAMPLED) break;
  }
  return evidence;
}

/** Refuses an edit of a site's own repository if a saved or given mode contradicts the site's gerrit.config. */
export function requireModeOfSite(site: Site): void {
  const { servingGerrit: gerrit, options, settings } = site;
  if (!gerrit) return;
  const fact = `but ${gerrit.modeSource} says that the site is ${gerrit.mode}`;
  if ((options.mode ?? gerrit.mode) !== gerrit.mode)
    throw new Refusal(`--mode is ${options.mode}, ${fact}. Leave the option out`);
  if ((settings.savedMode ?? gerrit.mode) !== gerrit.mode)
    throw new Refusal(
      `idguard.mode is ${settings.savedMode}, ${fact}. If gerrit.config is right, remove the setting`,
      gitCommandIn(site, 'config', '--unset', 'idguard.mode'),
    );
}

/**
 * Chooses the mode to edit in: the mode that is set, or else the one that the note IDs of mixed-case names show. The
 * notes are only searched for that if `dependsOnMode` returns true.
 */
export async function chooseMode(opened: OpenSite, dependsOnMode = async () => true): Promise<ModeChoice> {
  const { site, migratesTo: target } = opened;
  const { servingGerrit: gerrit, config, settings } = site;
  if (opened.isAllProjects) return inMode(site.mode);
  const isSet = settings.mode.source !== 'default';
  // --gerrit-config may have future settings. The site's Gerrit would not find notes that were stored for those.
  const actualMode = gerrit && settings.mode.source === config?.modeSource ? gerrit.mode : site.mode;
  if (target) return { ...inMode('migration'), beforeEdit: isSet && actualMode !== target ? actualMode : 'migration' };
  const forCurrentMode = `external IDs are stored for the site's current mode, ${actualMode}, and not for the mode in --gerrit-config`;
  if (actualMode !== site.mode) return { ...inMode(actualMode), notice: new Advice(forCurrentMode) };
  if (isSet || !(await dependsOnMode())) return inMode(site.mode);

  const evidence = await modeEvidenceAt(opened.branches[0]);
  const { mode } = evidence;
  if (!mode) return { ...inMode('migration'), forActions: undefined };
  const notice = new Advice(`no mode is set, so idguard assumes ${mode}: ${evidence.describe(mode)}`);
  return { ...inMode(mode), notice };
}
