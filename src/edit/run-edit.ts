// The one way of every edit: load, act, judge, write.

import { flatMap } from '../base/collections.js';
import { Findings } from '../check/findings.js';
import type { Site } from '../site/site.js';
import { rivalNotices } from '../site/tip.js';
import { act } from './act/act.js';
import type { EditedAlone } from './alone/result.js';
import { editAlone } from './alone/run.js';
import { judge } from './judge/judge.js';
import { requireSafeSettings } from './judge/refusals.js';
import { rehearseResult } from './judge/rehearse-result.js';
import { aloneIn, load } from './load/load.js';
import { tipToEdit } from './load/tip-to-edit.js';
import { migrationOf } from './needs.js';
import type { Change, Changes, EditOutcome } from './outcome.js';
import { Refusal } from './refusal.js';
import type { EditRequest } from './request.js';
import { adviceIfUnfinished } from './unfinished.js';
import { commitParts, subjectOf } from './write/commits.js';
import { write } from './write/write.js';

const NOTHING_DONE = { changes: [], effects: [], sharedLosses: [], memberships: [], edits: [], reindex: [] };

function withAlone(changes: Change[], alone: EditedAlone | undefined): Changes & { toJSON?(): Change[] } {
  if (!alone) return changes;
  const length = changes.length + alone.changeCount;
  function slice(_: 0, end: number): Change[] {
    const first = changes.slice(0, end);
    for (const change of first.length < end ? (alone?.changes() ?? []) : []) if (first.push(change) >= end) break;
    return first;
  }
  return { length, slice, toJSON: () => slice(0, length) };
}

export async function runEdit(site: Site, request: EditRequest): Promise<EditOutcome> {
  const tip = await tipToEdit(site, request);
  const { dryRun = false, actions, people } = request;
  const asked = { site, tip, dryRun, migratedTo: migrationOf(actions), read: people?.read };
  const unfinished = await adviceIfUnfinished(site);
  let mode = site.mode;
  try {
    const warnings = requireSafeSettings(site, request);
    const loaded = await load(site, tip, request, editAlone);
    if (loaded.mode.judgedBy !== 'migration') mode = loaded.mode.judgedBy;
    const acted = await act(loaded);
    const judged = await judge(site, loaded, acted, request);
    const rehearsal = dryRun ? await rehearseResult(site, loaded, acted.draft) : undefined;
    const edits = await commitParts(request, loaded, judged.parts);

    const { parts, ...verdict } = judged;
    const outcome: EditOutcome = {
      ...asked,
      ...verdict,
      mode,
      changes: withAlone(
        flatMap(parts, ({ changes }) => changes),
        aloneIn(loaded),
      ),
      rehearsal,
      notices: [
        ...rivalNotices(tip),
        ...warnings,
        ...loaded.notices,
        ...judged.notices,
        ...acted.draft.notices,
        ...parts.flatMap(({ notices }) => notices),
      ],
      edits,
      unfinished: loaded.stored.serviceUsers.isResumed && !request.dryRun ? undefined : unfinished,
      hasHiddenNotes: parts.some(({ hidesNotes }) => hidesNotes),
    };
    if (!dryRun) await write(edits, judged, subjectOf(request), () => request.beforeRefsMove?.(outcome));
    return outcome;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    const [findings, notices] = [error.findings ?? new Findings(site), rivalNotices(tip)];
    return { ...asked, ...NOTHING_DONE, refusal: error, mode, findings, notices, unfinished, hasHiddenNotes: false };
  }
}
