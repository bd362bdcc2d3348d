import { flatMap } from '../base/collections.js';
import { Findings } from '../check/findings.js';
import { isInternalGroup } from '../gerrit/group.js';
import { isMixedCaseName, type Mode } from '../gerrit/key.js';
import { ServiceUsers } from '../gerrit/service-user-db.js';
import { linkOfAccount, linksOf } from '../gerrit/site-state.js';
import { groupsIn } from '../site/accounts/groups.js';
import { Site } from '../site/site.js';
import { whenLoaded } from '../site/stored-state.js';
import type { Tip } from '../site/tip.js';
import { Draft } from './draft/draft.js';
import { localRefOf } from './open/branch.js';
import { chooseMode, MODE_IS_NEEDED, requireModeOfSite } from './open/mode.js';
import { openSite, readUnpushed } from './open/open.js';
import { accountsChangedSince } from './open/plan-base.js';
import { type Portion, portionsOf } from './open/portions.js';
import { scanTree } from './open/scan.js';
import { Refusal } from './refusal.js';
import { type EditRequest, migrationOf, type OpenEdit } from './request.js';
import { checkOverwrites, runSteps } from './run-steps.js';
import { accountsNamedBy, isOnWholeTree, isRepair } from './step.js';
import { accountsWithSettings, involvedIn, runUndo } from './undo/undo.js';

/** For an edit with more steps or accounts than this, one scan of the site is faster than their lookups. */
const MOST_LOOKED_UP = 5000;
const PORTION_SIZE = 30;

export type DraftRun = { draft: Draft; refusals: Refusal[] };

/** Loads what the portion is known to need, which saves running it again. */
async function preload({ notes: state, undo }: OpenEdit, { steps, undone }: Portion): Promise<void> {
  const involved = undo && !state?.all ? undone.map((id) => involvedIn(undo, id)) : [];
  const closing = steps.filter(({ kind }) => kind === 'merge' || kind === 'close');
  await state?.loadAround(
    flatMap(involved, ({ notes, accounts }) => [...flatMap(notes, linksOf), ...accounts.map(linkOfAccount)]),
    undo ? accountsWithSettings(undo, undone) : flatMap(closing, accountsNamedBy),
  );
}

function runOnDraft(edit: OpenEdit, { steps, undone, scope }: Portion, mode: Mode): DraftRun {
  const draft = new Draft(edit, mode, scope);
  if (edit.undo) runUndo(draft, edit.undo, undone);
  return { draft, refusals: edit.undo ? checkOverwrites(draft, true) : runSteps(draft, steps) };
}

const fingerprintOf = ({ histories }: Draft): string =>
  histories.map(({ original, latest }) => `${original?.entry.path} ${latest?.entry.id} ${latest?.entry.oid}`).join();

/** Where the mode is unknown, an edit goes ahead only if it has the same result in both modes. */
export async function runPortion(edit: OpenEdit, portion: Portion, isFirst: boolean): Promise<DraftRun> {
  const mode = edit.mode.forActions;
  // Only the first portion can change serviceuser.db. The others get an empty one, to avoid copying its entries.
  const context = isFirst || edit.serviceUsers.whyUnread ? edit : { ...edit, serviceUsers: new ServiceUsers() };
  await preload(edit, portion);
  const first = await whenLoaded(() => runOnDraft(context, portion, mode ?? 'case-insensitive'));
  if (mode || first.refusals.length > 0) return first;
  const other = await whenLoaded(() => runOnDraft(context, portion, 'case-sensitive'));
  const differs = other.refusals.length === 0 && fingerprintOf(first.draft) !== fingerprintOf(other.draft);
  const refusals = differs ? [new Refusal(MODE_IS_NEEDED)] : other.refusals;
  // Only the refusals of the earliest stage are reported. The second run comes after every stage of the first, and the
  // comparison of the two comes last.
  const stagesBefore = differs ? 20 : 10;
  return { ...first, refusals: refusals.map((each) => each.with({ stage: stagesBefore + (each.stage ?? 0) })) };
}

/** False if no name that the edit touches has a capital letter, so that the note IDs are the same in every mode. */
async function dependsOnMode(edit: OpenEdit): Promise<boolean> {
  const [whole] = portionsOf({ ...edit, portionSize: undefined, extension: undefined }) as [Portion];
  await preload(edit, whole);
  return whenLoaded(() => {
    const { removed, added } = runOnDraft(edit, whole, edit.site.mode).draft.changes;
    const related = edit.base.related(flatMap([...removed, ...added], linksOf));
    return [...related, ...added].some(({ content }) => isMixedCaseName(content.key ?? ''));
  });
}

export async function openEdit(tip: Tip, request: EditRequest): Promise<OpenEdit> {
  const { site } = tip;
  const { steps, undo, amend } = request;
  if (amend && !site.isClone)
    throw new Refusal('--amend only works in a clone. On the server it would rewrite published history');
  requireModeOfSite(site);
  const opened = await openSite(tip);
  const edit: OpenEdit = { ...request, ...opened, undo, extension: undefined, migratesTo: migrationOf(request) };
  const { notes } = edit;
  await localRefOf(edit.branches[0]);
  edit.changedSincePlan = await accountsChangedSince(edit);
  edit.extension = await request.extend?.(edit);
  const isLarge = steps.length + (undo?.restoredAccounts.length ?? 0) > MOST_LOOKED_UP;
  if (isLarge || edit.extension?.people) edit.portionSize ??= PORTION_SIZE;
  if (edit.portionSize) await notes?.loadAll();

  edit.mode = await chooseMode(edit, async () => isLarge || isRepair(steps) || dependsOnMode(edit));
  if (steps.some(isOnWholeTree)) Object.assign(edit, await scanTree(edit, new Findings(site)));
  if (amend && notes) edit.unpushed = await readUnpushed(tip, notes);
  const namesGroup = steps.some((step) => step.kind === 'register' && step.owner && !isInternalGroup(step.owner));
  if (namesGroup && edit.allUsers instanceof Site) edit.groups = await groupsIn(edit.allUsers).named();
  return edit;
}
