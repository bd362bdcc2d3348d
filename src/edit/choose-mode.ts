import { Advice } from '../base/advice.js';
import { isMixedCaseName } from '../gerrit/key.js';
import { MODES, type Mode, SETTLED_MODES, type SettledMode } from '../gerrit/mode.js';
import { ModeEvidence } from '../gerrit/mode-evidence.js';
import type { NoteIndex } from '../site/index/note-index.js';
import { gerritState } from '../site/running.js';
import type { Site } from '../site/site.js';
import type { Tip } from '../site/tip.js';
import type { Action } from './action.js';
import type { Draft, Loaded } from './draft.js';
import { publishedBase } from './push-outlook.js';
import { Refusal } from './result.js';
import { runActions } from './run-actions.js';

/** Note ids are hashes, so the first names of a tree are a fair sample. */
const NAMES_SAMPLED = 200;

export interface ModeChoice {
  /** Undefined if nobody set it and the tree does not tell. */
  mode: Mode | undefined;
  notice?: Advice;
}

/** The mode that is set, or else the one for which the tree's mixed-case names are filed. What is not pushed yet may be the very slip. */
export async function chooseMode(site: Site, tip: Tip, { reader }: NoteIndex): Promise<ModeChoice> {
  if (site.settings.mode.source !== 'default') return { mode: site.mode };
  const { tree } = (await publishedBase(site, tip)) ?? tip.commit;
  const evidence = new ModeEvidence();
  for await (const notes of reader.scan(tree, ({ content }) => isMixedCaseName(content.key ?? ''))) {
    for (const note of notes) evidence.observe(note);
    if (evidence.total >= NAMES_SAMPLED) break;
  }
  const { mode } = evidence;
  return { mode, notice: mode && new Advice(`no mode is set, so this goes by the tree: ${evidence.describe(mode)}`) };
}

export const modeRefusal = (): Refusal =>
  new Refusal(
    `the result depends on the site's mode, which is not set, and the tree does not tell it. Give --mode with one of ${MODES.join(', ')}, or set idguard.mode`,
  );

/** Where the mode is unknown, an edit goes ahead only if it comes to the same in either. */
export function runInEitherMode(loaded: Loaded, actions: Action[]): Draft {
  const drafts = SETTLED_MODES.map((mode) => runActions(loaded, actions, mode));
  const results = drafts.map(({ histories }) =>
    histories.map(({ stored, latest }) => `${stored?.entry.path} ${latest?.entry.id} ${latest?.entry.oid}`).join(),
  );
  if (results[0] !== results[1]) throw modeRefusal();
  return drafts[0] as Draft;
}

/** The way there and the way back both need Gerrit to take either id while it runs. */
export function requireReadyFor(to: SettledMode, { gerrit, isServed }: Site, isDryRun: boolean): Advice[] {
  if (!gerrit || !isServed || gerrit.mode === 'migration' || gerrit.mode === to) return [];
  const state = gerritState(gerrit.dir);
  const harm = `${gerrit.modeSource} has the site ${gerrit.mode}, so everyone with a mixed-case name would be locked out`;
  const refusal = `Gerrit is running, and ${harm}. Stop Gerrit first, or restart it in migration mode`;
  if (state === 'running' && isDryRun) return [new Advice(`without --dry-run this is refused for now: ${refusal}`)];
  if (state === 'running') throw new Refusal(refusal);
  return state === 'unknown'
    ? [new Advice(`it cannot be told whether Gerrit is running. If it is, stop it now: ${harm}`)]
    : [];
}
