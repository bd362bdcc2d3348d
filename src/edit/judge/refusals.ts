// The reasons for which the result of an edit is refused.

import { compact, uniq } from 'es-toolkit';
import { idguardCommand } from '../../advice/idguard.js';
import type { Advice } from '../../base/advice.js';
import { formatNumber, listSome } from '../../base/text.js';
import { Findings } from '../../check/findings.js';
import { auditSettings, settingsNotices } from '../../check/settings.js';
import type { Effect } from '../../gerrit/login/effects.js';
import { describeAt } from '../../gerrit/note.js';
import type { Harm } from '../../harm/harm.js';
import type { Fault } from '../../rules/faults.js';
import type { Site } from '../../site/site.js';
import type { CombinedDrafts } from '../act/combined-drafts.js';
import { conditionRefusal } from '../act/stale-plan.js';
import { type Intent, migrationOf } from '../needs.js';
import { combineBatchRefusals, Refusal } from '../refusal.js';
import type { EditRequest } from '../request.js';

/** The main commit's message names every changed account ref, and must stay within the size that the hook reads. */
const MAX_ACCOUNT_CONFIGS = 100_000;

export function requireAccountConfigLimit({ accounts }: CombinedDrafts): void {
  if (accounts.size <= MAX_ACCOUNT_CONFIGS) return;
  throw new Refusal(
    `one edit can change the account.config of at most ${formatNumber(MAX_ACCOUNT_CONFIGS)} accounts, and this one changes more. Split the plan, and apply each part`,
  );
}

/** Returns a refusal for each line of a plan that causes an error, or a single refusal if no line is known. */
export function verdictRefusals(verdict: Findings, edited: CombinedDrafts): Refusal[] {
  const errors = verdict.listed.filter(({ severity }) => severity === 'error');
  if (errors.length === 0) return [];
  const lineAt = new Map(edited.added.map(({ path, line }) => [path, line]));
  const refusals = errors.map(({ fault }) => {
    const lines = uniq(compact((fault.group ?? fault.notes).map(({ entry }) => lineAt.get(entry.path))));
    const [line, ...otherLines] = lines.sort((left, right) => right - left);
    const cause = line === undefined ? '' : `: ${fault.message}`;
    return new Refusal(`the hook would reject the result${cause}`).with({ findings: verdict, line, otherLines });
  });
  return combineBatchRefusals(refusals);
}

/**
 * Refuses a plan whose migration leaves notes that Gerrit cannot find. The change of mode that follows the migration
 * would lock their owners out.
 */
export function unmigratedRefusals(site: Site, actions: Intent[], faultsLeft: Fault[]): Refusal[] {
  const line = actions.find((action) => migrationOf([action]))?.line;
  const lost = faultsLeft.filter(({ rule }) => rule === 'note-id-mismatch' || rule === 'hidden-note');
  if (line === undefined || lost.length === 0) return [];
  const noteList = listSome(
    lost.flatMap(({ notes }) => notes),
    describeAt,
    3,
  );
  const text = `after the migration, Gerrit would not find ${noteList}. Add the line "fix" to the plan, or make a new plan`;
  return [new Refusal(text, idguardCommand(site, { kind: 'plan', to: migrationOf(actions) })).with({ line })];
}

export function lossRefusals(actions: Pick<Intent, 'conditions' | 'line'>[], effects: Effect[]): Refusal[] {
  if (actions.length === 0) return [];
  const effectOn = new Map(effects.toReversed().map((effect) => [effect.account, effect]));
  return actions.flatMap(({ conditions = [], line }) =>
    conditions.flatMap((condition) => {
      const effect = condition.holds === 'loses nothing' ? effectOn.get(condition.account) : undefined;
      return effect ? conditionRefusal(condition, `that is no longer true: ${effect.message}`).with({ line }) : [];
    }),
  );
}

/**
 * Checks the settings in the file of --gerrit-config. If an export is given, the settings are assumed not to be in force
 * yet. The findings are only for a refusal, because the notices have the same facts.
 */
export async function judgeSettings(
  site: Site,
  { people }: EditRequest,
): Promise<{ harms: Harm[]; findings: Findings; notices: Advice[] }> {
  const findings = new Findings(site);
  if (site.options.gerritConfig === undefined)
    return { harms: [], findings, notices: people ? settingsNotices(site) : [] };
  const harms = await auditSettings(findings, people ? 'rehearsal' : 'edit');
  return { harms, findings, notices: [...settingsNotices(site), ...findings.notices] };
}

/** Refuses an export that shows its own flaw, because people missing from it would be locked out without warning. */
export function requireUsableExport({ people }: EditRequest): void {
  if (people?.exportProblem) throw new Refusal(people.exportProblem);
}
