// What the result of an edit can be refused for.

import { compact, uniq } from 'es-toolkit';
import { idguardCommand } from '../../advice/idguard.js';
import type { Advice } from '../../base/advice.js';
import { formatNumber, listSome } from '../../base/text.js';
import { Findings } from '../../check/findings.js';
import { auditSettings, settingsNotices } from '../../check/settings.js';
import type { Effect } from '../../gerrit/login/effects.js';
import { describeAt } from '../../gerrit/note.js';
import type { Fault } from '../../rules/faults.js';
import type { Site } from '../../site/site.js';
import type { Edited } from '../act/edited.js';
import { conditionRefusal } from '../act/stale-plan.js';
import { type Intent, migrationOf } from '../needs.js';
import { asFromOneBatch, Refusal } from '../refusal.js';
import type { EditRequest } from '../request.js';

/** The main commit names them all, and must stay within the size that the hook reads. */
const MOST_CONFIGS = 100_000;

export function requireFewConfigs({ accounts }: Edited): void {
  if (accounts.size <= MOST_CONFIGS) return;
  throw new Refusal(
    `one edit can change the account.config of at most ${formatNumber(MOST_CONFIGS)} accounts, and this one changes more. Split the plan, and apply each part`,
  );
}

/** A refusal for each line of a plan that is to blame, or one for all. */
export function verdictRefusals(verdict: Findings, edited: Edited): Refusal[] {
  const errors = verdict.listed.filter(({ severity }) => severity === 'error');
  if (errors.length === 0 || edited.undone.size > 0) return [];
  const lineAt = new Map(edited.added.map(({ path, line }) => [path, line]));
  const refusals = errors.map(({ fault }) => {
    const lines = uniq(compact((fault.group ?? fault.notes).map(({ entry }) => lineAt.get(entry.path))));
    const [line, ...otherLines] = lines.sort((left, right) => right - left);
    const cause = line === undefined ? '' : `: ${fault.message}`;
    return new Refusal(`the hook would reject the result${cause}`).with({ findings: verdict, line, otherLines });
  });
  return asFromOneBatch(refusals);
}

/** A plan's migration is followed by a change of mode, which would shut out whoever it leaves behind. */
export function unmigratedRefusals(site: Site, actions: Intent[], faultsLeft: Fault[]): Refusal[] {
  const line = actions.find((action) => migrationOf([action]))?.line;
  const lost = faultsLeft.filter(({ rule }) => rule === 'note-id-mismatch' || rule === 'hidden-note');
  if (line === undefined || lost.length === 0) return [];
  const which = listSome(
    lost.flatMap(({ notes }) => notes),
    describeAt,
    3,
  );
  const text = `after the migration, Gerrit would not find ${which}. Add the line "fix" to the plan, or make a new plan`;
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

/** Refuses unsafe settings that are to come, and returns the warnings of others. A file of people tells of a change. */
export async function requireSafeSettings(site: Site, { people }: EditRequest): Promise<Advice[]> {
  if (site.options.gerritConfig === undefined) return people ? settingsNotices(site) : [];
  const findings = new Findings(site);
  await auditSettings(findings, people ? 'to come' : 'in force');
  if (!findings.isOk) throw new Refusal('the settings in the file of --gerrit-config are unsafe').with({ findings });
  return [...settingsNotices(site), ...findings.notices];
}

/** Whoever is missing from an export would be locked out without a word, so a real run is refused too. */
export function requireUsableExport({ people }: EditRequest): void {
  if (people?.flaw) throw new Refusal(people.flaw);
}
