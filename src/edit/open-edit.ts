import { flatMap } from '../base/collections.js';
import { Findings } from '../check/findings.js';
import { createNotesCheck } from '../check/notes-check.js';
import { isInternalGroup } from '../gerrit/group.js';
import { isMixedCaseName, type Mode } from '../gerrit/key.js';
import { linkOfAccount, linksOf } from '../gerrit/site-state.js';
import type { Fault } from '../rules/table.js';
import { groupsIn } from '../site/accounts/groups.js';
import type { Site } from '../site/site.js';
import { type StoredState, whenLoaded } from '../site/stored-state.js';
import type { Tip } from '../site/tip.js';
import { Draft, type DraftContext } from './draft/draft.js';
import type { ComparedEdit } from './effects/comparison.js';
import { localRefOf } from './open/branch.js';
import { chooseMode, inMode, MODE_IS_NEEDED, requireModeOfSite } from './open/mode.js';
import { draftContextOf, entriesOf, type OpenSite, openSite, readUnpushed } from './open/open.js';
import { accountsChangedSince } from './open/plan-base.js';
import { type Portion, portionsOf } from './open/portions.js';
import { NOT_SCANNED, scanTree } from './open/scan.js';
import { Refusal } from './refusal.js';
import { type EditRequest, type Extension, migrationOf } from './request.js';
import { checkOverwrites, runSteps } from './run-steps.js';
import { accountsNamedBy, isOnWholeTree, isRepair, migrationIn } from './step.js';
import { involvedIn, prepareUndo, type Undo } from './undo/undo.js';

/** For an edit with more steps or accounts than this, one scan of the site is faster than their lookups. */
const MOST_LOOKED_UP = 5000;
const PORTION_SIZE = 30;

/** An edit that is ready to run. */
export interface OpenEdit extends OpenSite, ComparedEdit {
  request: EditRequest;
  undo: Undo | undefined;
  extension: Extension | undefined;
  context: DraftContext;
  portions: Portion[];
  /** All the faults that the notes have, if they were scanned and are few. */
  oldFaults: Fault[] | undefined;
}

export type DraftRun = { draft: Draft; refusals: Refusal[] };

/** Loads what the portion is known to need, which saves running it again. Returns the function that runs it. */
async function prepare(state: StoredState | undefined, undo: Undo | undefined, { steps, undone, scope }: Portion) {
  const prepared = undo && prepareUndo(undo, undone);
  const involved = undo && !state?.all ? undone.map((id) => involvedIn(undo, id)) : [];
  await state?.loadAround(
    flatMap(involved, ({ notes, accounts }) => [...flatMap(notes, linksOf), ...accounts.map(linkOfAccount)]),
    prepared?.settingsOf ??
      flatMap(steps, (step) => (step.kind === 'merge' || step.kind === 'close' ? accountsNamedBy(step) : [])),
  );
  return (context: DraftContext, mode: Mode): DraftRun => {
    const draft = new Draft({ ...context, mode, scope });
    prepared?.apply(draft);
    return { draft, refusals: prepared ? checkOverwrites(draft, true) : runSteps(draft, steps) };
  };
}

const fingerprintOf = ({ histories }: Draft): string =>
  histories.map(({ original, latest }) => `${original?.entry.path} ${latest?.entry.id} ${latest?.entry.oid}`).join();

/** Where the mode is unknown, an edit goes ahead only if it has the same result in both modes. */
export async function runPortion(edit: OpenEdit, portion: Portion, isFirst: boolean): Promise<DraftRun> {
  const { serviceUsers } = edit;
  const mode = edit.mode.forActions;
  // Only the first portion has to do with any entry, so the others are saved parsing the file.
  const isEmptied = !isFirst && entriesOf(serviceUsers).length > 0;
  const context = isEmptied
    ? { ...edit.context, serviceUsers: { ...serviceUsers, bytes: Buffer.alloc(0) } }
    : edit.context;
  const run = await prepare(edit.notes, edit.undo, portion);
  const first = await whenLoaded(() => run(context, mode ?? 'case-insensitive'));
  if (mode || first.refusals.length > 0) return first;
  const other = await whenLoaded(() => run(context, 'case-sensitive'));
  const differs = other.refusals.length === 0 && fingerprintOf(first.draft) !== fingerprintOf(other.draft);
  const refusals = differs ? [new Refusal(MODE_IS_NEEDED)] : other.refusals;
  // Only the refusals of the earliest stage are reported. The second run comes after every stage of the first, and the
  // comparison of the two comes last.
  const stagesBefore = differs ? 20 : 10;
  return { ...first, refusals: refusals.map((each) => each.with({ stage: stagesBefore + (each.stage ?? 0) })) };
}

/** False if no name that the edit touches has a capital letter, so that the note IDs are the same in every mode. */
async function dependsOnMode(opened: OpenSite, request: EditRequest): Promise<boolean> {
  const context = draftContextOf(opened, opened.site.mode);
  const [whole] = portionsOf(opened, request, NOT_SCANNED);
  const run = await prepare(opened.notes, request.undo, whole as Portion);
  return whenLoaded(() => {
    const { removed, added } = run(context, context.mode).draft.changes;
    const related = context.base.related(flatMap([...removed, ...added], linksOf));
    return [...related, ...added].some(({ content }) => isMixedCaseName(content.key ?? ''));
  });
}

export async function openEdit(site: Site, tip: Tip, request: EditRequest): Promise<OpenEdit> {
  const { steps, undo, amend, planBase } = request;
  if (amend && !site.isClone)
    throw new Refusal('--amend only works in a clone. On the server it would rewrite published history');
  requireModeOfSite(site);
  const opened = await openSite(site, tip);
  const { notes } = opened;
  const [branch] = opened.branches;
  await localRefOf(branch);
  const changedSincePlan =
    notes && planBase ? await accountsChangedSince(site, notes.index, planBase, steps) : undefined;
  const extension = await request.extend?.(opened);
  const isLarge = steps.length + (undo?.restoredAccounts.length ?? 0) > MOST_LOOKED_UP;
  const { portionSize = isLarge || extension?.links ? PORTION_SIZE : undefined } = request;
  if (portionSize) await notes?.loadAll();

  const migratesTo = migrationOf(request);
  const isModeNeeded = async (): Promise<boolean> => isLarge || isRepair(steps) || dependsOnMode(opened, request);
  const mode = notes ? await chooseMode(site, tip, migratesTo, isModeNeeded) : inMode(site.mode);
  const check = notes && createNotesCheck(new Findings(site), notes.index, notes.reader, mode.forActions);
  const scanned =
    notes && check && steps.some(isOnWholeTree) ? await scanTree(check, notes, migrationIn(steps)?.to) : NOT_SCANNED;
  const unpushed = amend && notes ? await readUnpushed(branch, notes) : undefined;
  const namesGroup = steps.some((step) => step.kind === 'register' && step.owner && !isInternalGroup(step.owner));
  const allUsers = namesGroup && (notes ? site : await site.sibling('allUsers'));
  const groups = allUsers && !('unavailable' in allUsers) ? await groupsIn(allUsers).named() : [];
  return {
    ...opened,
    ...{ request, undo, extension, mode, migratesTo, unpushed },
    context: { ...draftContextOf(opened, mode.forRules, scanned), groups, changedSincePlan },
    portions: portionsOf(opened, request, scanned, unpushed ? undefined : portionSize, extension?.links),
    hasNotesToMigrate: scanned.notesToMigrate.length > 0,
    oldFaults: scanned.faults,
  };
}
