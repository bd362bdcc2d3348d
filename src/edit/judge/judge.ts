import { Advice } from '../../base/advice.js';
import { ascending } from '../../base/collections.js';
import { Findings, type FoundFault } from '../../check/findings.js';
import { singleStep } from '../../check/steps.js';
import { groupsIn } from '../../site/accounts/groups.js';
import { publishedBase } from '../../site/published.js';
import type { Site } from '../../site/site.js';
import type { Acted } from '../act/act.js';
import { changesTree, type Part } from '../act/parts.js';
import { aloneIn, type Loaded } from '../load/load.js';
import type { PushOutlook } from '../outcome.js';
import { refuseIfAny } from '../refusal.js';
import type { EditRequest } from '../request.js';
import { effectsOf } from './effects/effects.js';
import type { Losses } from './effects/losses.js';
import { notesRules } from './notes-rules.js';
import type { PartRules } from './part-rules.js';
import { pushOutlook } from './push-outlook.js';
import { unmigratedRefusals, verdictRefusals } from './refusals.js';
import { accountsToReindex } from './reindex.js';
import { serviceUsersRules } from './service-users-rules.js';
import { requireUndoable } from './undoable.js';

export interface JudgedPart extends Part {
  /** The errors that remain after a repair, and the warnings that the edit brings. */
  found: FoundFault[];
  hidesNotes: boolean;
  /** True if its commit takes the place of the tip. */
  isAmended: boolean;
  /** Only for a new commit in a clone. */
  outlook: PushOutlook | undefined;
  notices: Advice[];
}

/** An edit that may be written. */
export interface Judged extends Losses {
  parts: JudgedPart[];
  findings: Findings;
  reindex: number[];
}

function rulesFor(part: Part, loaded: Loaded, { parts, draft }: Acted): PartRules {
  if (part.branch.kind === 'notes') return notesRules(part.branch, part, loaded, draft);
  return serviceUsersRules(part.branch, parts.find(({ branch }) => branch.kind === 'notes')?.step.tree);
}

async function judgePart(part: Part, rules: PartRules, verdict: Findings, wantsAmend: boolean): Promise<JudgedPart> {
  const { site, tip } = part.branch;
  const isPushed = site.isClone && changesTree(part);
  const isPublished = wantsAmend && isPushed && (await publishedBase(site, tip))?.oid === tip.commit.oid;
  const isAmended = wantsAmend && !isPublished;
  return {
    ...part,
    hidesNotes: await rules.hidesNotes(),
    found: [...(await rules.errorsLeft()), ...verdict.listed],
    isAmended,
    outlook: isPushed ? await pushOutlook(part, rules, isAmended) : undefined,
    notices: isPublished ? [new Advice('the last commit is on the server already, so this makes a new one')] : [],
  };
}

/** Judges each part by the hook's rules, and refuses what the hook would reject. */
export async function judge(site: Site, loaded: Loaded, acted: Acted, { amend = false }: EditRequest): Promise<Judged> {
  site.showProgress('judging the result');
  const { draft, failures } = acted;
  if (draft.noteEdits.some(({ action }) => action === 'remove')) groupsIn(site).readAhead();
  const verdicts: { part: Part; rules: PartRules; verdict: Findings }[] = [];
  for (const part of acted.parts) {
    const rules = rulesFor(part, loaded, acted);
    verdicts.push({ part, rules, verdict: await rules.verdictOn(singleStep(part.branch.tip.commit.tree, part.step)) });
  }
  await requireUndoable(
    loaded,
    draft,
    verdicts.map(({ verdict }) => verdict),
  );
  refuseIfAny([...failures, ...verdicts.flatMap(({ verdict }) => verdictRefusals(verdict, draft))]);

  const parts: JudgedPart[] = [];
  for (const { part, rules, verdict } of verdicts) {
    refuseIfAny(unmigratedRefusals(site, loaded.actions, await rules.faultsLeft()));
    parts.push(await judgePart(part, rules, verdict, amend && part.branch.site === site));
  }
  const effects = await effectsOf(site, loaded, draft);
  const findings = new Findings(site);
  for (const found of parts.flatMap((part) => part.found)) findings.add(found, found.fault);
  return {
    ...effects,
    parts,
    findings,
    reindex: ascending(accountsToReindex(draft).concat(aloneIn(loaded)?.reindex ?? [])),
  };
}
